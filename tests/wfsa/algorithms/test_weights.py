import dataclasses
import itertools
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import BOOLEAN, LOG, RATIONAL, REAL, TROPICAL, VITERBI, BudgetExceeded
from semiring._algebra import alike
from tests.support import att, words
from tests.wfsa.algorithms.silent import silent_automata, weight_by_paths
from tests.zoo import ZOO, Expectation, Numbers, Probabilities
from wfsa import BACKOFF, EPSILON, WFSA, convert


@dataclasses.dataclass(frozen=True)
class Boxed:
    value: float

    def __add__(self, other):
        return Boxed(self.value + other.value)

    def __mul__(self, other):
        return Boxed(self.value * other.value)


class Boxes(Probabilities):
    zero, one = Boxed(0.0), Boxed(1.0)


class Rounding(Numbers):
    """Its operations cannot be made to work with more digits."""

    def times(self, x, y):
        return complex(x * y)


def parallel(ring, weights):
    """One path for the word "a" with each weight."""
    arcs = [(0, "a", i, weight) for i, weight in enumerate(weights, 1)]
    return WFSA(ring, arcs, [0], range(1, len(arcs) + 1))


def assert_weights_are_those_of_the_paths(a):
    tried, ring = [*words(length=2), "ac"], a._machine.ring
    for word, weight in zip(tried, a.weights(tried), strict=True):
        expected = weight_by_paths(a, word)
        assert alike(ring, weight, expected, 1e-4) or abs(weight - expected) < 1e-15


@pytest.mark.parametrize("ring", [REAL, BOOLEAN], ids=str)
@given(data=st.data())
def test_machine_code_against_the_paths(ring, data, compiled):
    assert_weights_are_those_of_the_paths(data.draw(silent_automata(ring)))


@pytest.mark.parametrize("animal", ZOO, ids=str)
@given(data=st.data())
@settings(max_examples=6)
def test_users_semirings_against_the_paths(animal, data, interpreted):
    assert_weights_are_those_of_the_paths(data.draw(silent_automata(animal.ring, animal.weights)))


def test_backing_off_is_not_epsilon():
    arcs = [(0, "a", 9, 5), (0, BACKOFF, 1, 1), (1, "a", 9, 2), (1, "b", 9, 3)]
    a = WFSA(TROPICAL, arcs, [0], {9: 0, 1: 7})
    assert a.weights(["a", "b", "", [EPSILON, "b"], [BACKOFF, "b"]]) == [5, 4, 8, 4, math.inf]
    assert pickle.loads(pickle.dumps(a)).weight("b") == 4


def test_an_arc_into_a_dead_state_prevents_backing_off():
    a = WFSA(TROPICAL, [(0, "a", 2), (0, BACKOFF, 1), (1, "a", 1)], [0], [1])
    assert a.weights(["a", ""]) == [math.inf, 0]


@pytest.mark.parametrize("ring", [REAL, VITERBI, Numbers(float), Numbers(complex)], ids=str)
def test_a_long_word_may_leave_the_range_of_floats_on_its_way(ring, interpreted):
    a = WFSA(ring, [(0, "a", 0, 0.6), (0, "b", 0, 2.0)], [0], [0])
    expected = pytest.approx(float(Fraction(0.6) ** 2000 * 2**1000), rel=1e-11, abs=0)
    assert a.weight("a" * 2000 + "b" * 1000) == expected
    assert a.weight("b" * 1100 + "a" * 2000) / 2**100 == expected
    for word in "a" * 2000, "b" * 2000:
        with pytest.raises(FloatingPointError, match="underflows or overflows"):
            a.weight(word)


def test_machine_code_scales_the_vector(compiled):
    arcs = [(0, "a", 0, 0.5), (0, "b", 0, 2), (1, "a", 1, 0.5), (1, "b", 1, 2), (1, "c", 1, 0.5)]
    a = WFSA(REAL, [*arcs, (0, "c", 0), (1, "d", 1)], [0, 1], [0, 1])
    there_and_back = "a" * 5000 + "b" * 5000
    drifting_apart = "c" * 2000 + "d" + "b" * 2000
    assert a.weights([there_and_back, there_and_back[::-1], drifting_apart]) == [2, 2, 1]
    with pytest.raises(FloatingPointError):
        a.weight("a" * 1_000_000)


@pytest.mark.parametrize(
    "kind", [float, complex, Decimal, mpmath.mpf, np.float32], ids=lambda k: k.__name__
)
def test_cancellation_spoils_no_number(kind):
    weight = parallel(Numbers(kind), [kind(x) for x in (1e35, 3.0, -1e35)]).weight("a")
    assert (weight, type(weight)) == (kind(3), kind)
    assert parallel(Numbers(kind), [kind(0.5), kind(-0.5)]).weight("a") == kind(0)


def test_cancellation_spoils_no_pair_or_cost():
    assert parallel(REAL, [1e17, 1, -1e17, 5]).weight("a") == 6
    pairs = [(1e17, 1e17), (1.0, 2.0), (-1e17, -1e17)]
    assert parallel(Expectation(), pairs).weight("a") == (1, 2)
    assert parallel(Boxes(), map(Boxed, [1e17, 1.0, -1e17])).weight("a") == Boxed(1)
    assert att("0 1 a 1e30; 1 2 b 1; 2 3 c -1e30; 3").weight("abc") == 1


def test_errors_that_grow_letter_by_letter_are_noticed():
    """The weights fall by the golden ratio, and their errors rise by it."""
    arcs = [(0, "a", 1, 1.0), (1, "a", 0, 1.0), (1, "a", 1, -1.0)]
    ends = {0: 1.0, 1: (math.sqrt(5) - 1) / 2}
    exact = convert(WFSA(REAL, arcs, ends, [0]), RATIONAL, weight=Fraction).weight("a" * 60)
    for ring in REAL, Numbers(complex):
        assert WFSA(ring, arcs, ends, [0]).weight("a" * 60) == pytest.approx(float(exact), rel=1e-9)


def test_what_cannot_be_computed_again_is_refused():
    assert parallel(Rounding(complex), [1, -0.75]).weight("a") == 0.25
    with pytest.raises(FloatingPointError, match="opposite signs cancel"):
        parallel(Rounding(complex), [1e17, 1, -1e17]).weight("a")


@pytest.mark.parametrize("ring", [REAL, Numbers(complex)], ids=str)
def test_a_sum_that_overflows_is_noticed(ring):
    assert parallel(ring, [1e308, 1e308, -1e308]).weight("a") == 1e308
    with pytest.raises(FloatingPointError):
        parallel(ring, [1e308, 1e308]).weight("a")


def test_ints_outgrow_machine_code(compiled):
    class Counts(Probabilities):
        dtype = int

    assert WFSA(Counts(), [(0, "a", 0, 3)], [0], [0]).weight("a" * 100) == 3**100


@pytest.mark.parametrize("size", [11, 12])
@pytest.mark.parametrize("is_triangular", [False, True])
def test_a_dense_model(size, is_triangular, interpreted):
    """In a triangular model the first states fall out of the range of floats."""
    random = np.random.default_rng(1)
    matrices = {x: random.random((size, size)) / 1000 for x in "ab"}
    if is_triangular:
        matrices = {x: np.triu(m) * np.geomspace(0.01, 1, size) for x, m in matrices.items()}
    word, vector, cost = random.choice(list("ab"), 300).tolist(), np.ones(size), 0
    for letter in word:
        vector = vector @ matrices[letter]
        cost, vector = cost - math.log(vector.sum()), vector / vector.sum()
    a = WFSA.from_matrices(REAL, matrices, np.ones(size), np.ones(size))
    costs = convert(a, LOG).weights([word, "c", ""])
    assert costs == pytest.approx([cost, math.inf, -math.log(size)], rel=1e-12)
    assert a.weight("ab") == pytest.approx((matrices["a"] @ matrices["b"]).sum())
    with pytest.raises(FloatingPointError):
        a.weight(word)


def test_limits_and_bad_arguments(interpreted):
    a = att("0 0 a 1; 0")
    with pytest.raises(BudgetExceeded, match="Weighing stopped"):
        a.weight("a" * 100_000, timeout=0)
    with pytest.raises(BudgetExceeded, match="max_memory"):
        a.weights(iter(str, None), max_memory="100k")
    with pytest.raises(BudgetExceeded, match="max_memory"):
        a.weight(itertools.repeat("a"), max_memory="10M")
    with pytest.raises(TypeError, match="a collection of words"):
        a.weights("aa")
    assert a.weights([]) == []


def test_cycles_that_are_too_large_to_sum_at_once_are_summed_for_each_word(interpreted):
    n, random = 500, np.random.default_rng(0)
    arcs = [(p, EPSILON, q, 0.125) for p in range(n) for q in random.integers(n, size=4).tolist()]
    a = WFSA(REAL, arcs + [(q, "a", q, 1.5) for q in range(n)], [0], range(n))
    assert a.weights(["", "a", "b"]) == pytest.approx([2, 6, 0])


def test_wide_numbers_leave_the_precision_of_mpmath_alone():
    seen = set()

    class Watching(Numbers):
        def plus(self, x, y):
            seen.add(mpmath.mp.prec)
            return x + y

    weights = [mpmath.mpf(x) for x in (1e35, 3, -1e35)]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda _: parallel(Watching(mpmath.mpf), weights).weight("a"), range(60))
    assert set(found) == {3}
    assert seen == {mpmath.mp.prec} == {53}


@pytest.mark.parametrize("ring", [TROPICAL, RATIONAL], ids=str)
def test_threads_share_an_automaton(ring):
    arcs = [(q, x, (q * 7 + ord(x)) % 50, 1 + q % 3) for q in range(50) for x in "ab"]
    arcs += [(q, EPSILON, q + 1, 2) for q in range(0, 49, 2)]
    tried = words(length=5)
    expected, a = WFSA(ring, arcs, [0], range(50)).weights(tried), WFSA(ring, arcs, [0], range(50))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(a.weight, tried * 4)) == expected * 4
    finally:
        sys.setswitchinterval(interval)


def test_a_timeout_holds_in_an_endless_word_of_epsilon():
    with pytest.raises(BudgetExceeded, match="timeout"):
        att("0 0 a 1; 0").weight(itertools.repeat(EPSILON), timeout=0.05)


@pytest.mark.parametrize("library", ["numpy.array", "pandas.Series", "torch.tensor"])
def test_a_word_may_be_any_array(library):
    module, _, name = library.partition(".")
    array = getattr(pytest.importorskip(module), name)
    a = WFSA(TROPICAL, [(0, 1, 0, 1.0), (0, 2, 0, 10.0)], [0], [0])
    assert a.weight(array([1, 2, 2])) == a.weight(list(array([1, 2, 2]))) == 21
    assert a.weight(array([1] * 70_000)) == 70_000
    assert a.weights([array([1]), array([3])]) == [1, math.inf]
    if module != "pandas":
        assert a.weights(array([[1, 2], [2, 2]])) == [11, 20]
