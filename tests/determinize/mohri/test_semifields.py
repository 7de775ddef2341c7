"""Semifields and weights that break the habits of the built-in ones."""

import itertools
import math
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from determinize import (
    BudgetExceeded,
    NonTerminating,
    analyze,
    best_words,
    determinize,
    lazy,
    twins,
)
from determinize._mohri.algorithm import DictTable, normalized_start
from determinize._mohri.kernels.tables import ArrayTable
from semiring import LOG, MAX_PLUS, REAL, TROPICAL
from semiring._runtime import Limits
from tests.determinize.mohri.test_eager import explored
from tests.support import Likeliest, att
from tests.zoo import (
    Affine,
    Bits,
    CompiledExpectation,
    Lexicographic,
    Log10,
    Numbers,
    Quaternion,
    Quaternions,
)
from wfsa import WFSA, convert, families
from wfsa._core import machine_of

ONE, I, J = (Quaternion(*map(Fraction, row)) for row in np.eye(4, dtype=int).tolist()[:3])  # noqa: E741


def two_loops(ring, x, y):
    arcs = [(0, "a", 1), (0, "a", 2), (1, "a", 1, x), (2, "a", 2, y), (1, "b", 3), (2, "c", 3)]
    return WFSA(ring, arcs, [0], [3])


def test_residuals_are_divided_on_the_left():
    arcs = [(0, "a", 1, I), (0, "a", 2, J), (1, "b", 3), (2, "c", 3)]
    a = WFSA(Quaternions(Fraction), arcs, [0], [3])
    for d in determinize(a), lazy(a):
        assert (d.weight("ab"), d.weight("ac")) == (I, J)
    d = determinize(a)
    assert a.semiring.times(next(d.arcs(0))[3], d.residuals(1)[2]) == J


def test_equal_loops_that_do_not_commute_with_the_residuals():
    ring = Quaternions(Fraction)
    turn = Quaternion(*map(Fraction, (3, 4, 0, 0)))
    arcs = [(q, "a", q, turn) for q in (0, 1)]
    a = WFSA(ring, arcs, {0: ONE, 1: J}, [0, 1])
    with pytest.raises(BudgetExceeded, match="No proof was found"):
        determinize(a, budget=20)
    for refused in lambda: twins(a), lambda: determinize(a, budget="monoid"):
        with pytest.raises(TypeError, match="commutative"):
            refused()
    assert analyze(a, timeout=0.1).verdict == "unknown"


def test_a_beam_in_an_ordered_group_that_does_not_commute():
    ring, width = Affine(), (Fraction(4), Fraction(3))
    weights = [(Fraction(a), Fraction(b)) for a, b in [(2, 0), (2, 1), (2, 2), (1, 0)]]
    arcs = [(q, x, q + 1, w) for q in range(2) for x, w in zip("abcd", weights, strict=True)]
    a = WFSA(ring, arcs, [0], [2])
    d = determinize(a, beam=width)
    ranked = sorted((a.weight(word), word) for word in itertools.product("abcd", repeat=2))
    assert all(d.weight(word) == weight for weight, word in ranked if weight <= width)
    assert [weight for _, weight in best_words(a, 16)] == [weight for weight, _ in ranked]


def test_weights_of_which_neither_is_better_are_refused():
    class Both(Lexicographic):
        def plus(self, x, y):
            return min(x[0], y[0]), min(x[1], y[1])

    weights = {"a": (0.0, 0.0), "b": (1.0, 2.0), "c": (2.0, 1.0)}
    a = WFSA(Both(), [(0, x, x, w) for x, w in weights.items()], [0], weights.keys())
    assert determinize(a).weight("b") == (1, 2)
    for refused in lambda: best_words(a, 2), lambda: determinize(a, beam=(5.0, 5.0)):
        with pytest.raises(TypeError, match="picks one"):
            refused()


class Ranked(Likeliest):
    def cost(self, x):
        return 1 - x


class Exactly(Likeliest):
    zero, one = Fraction(0), Fraction(1)

    def cost(self, x):
        return -math.log2(x)


@pytest.mark.parametrize(
    ("ring", "x", "y"),
    [
        (Log10(), -1.0, -2.0),
        (Bits(), 1.0, 2.0),
        (Numbers(Decimal), Decimal("0.5"), Decimal("0.25")),
        (Numbers(complex), 0.5j, 0.25 + 0j),
        (Exactly(), Fraction(1, 2), Fraction(1, 3)),
    ],
    ids=lambda x: type(x).__name__,
)
def test_a_certificate_has_the_users_own_weights(ring, x, y, interpreted):
    with pytest.raises(NonTerminating) as caught:
        determinize(two_loops(ring, x, y), budget=50)
    assert [*map(complex, caught.value.rates)] == pytest.approx([complex(x), complex(y)])
    assert caught.value.verify()


class Unsigned:
    """The reals, with no word of their signs."""

    zero, one = 0.0, 1.0
    plus, times, inverse = Numbers.plus, Numbers.times, Numbers.inverse

    def cost(self, x):
        return -math.log(abs(x))


@pytest.mark.parametrize(
    ("ring", "weights"),
    [
        (Ranked(), [0.1, 0.6, 0.2, 0.3]),
        (Exactly(), [Fraction(1, n) for n in (10, 21, 14, 15)]),
        (Unsigned(), [1.0, 1.0, 1.0, -1.0]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_no_claim_of_divergence_for_a_run_that_ends(ring, weights):
    cycles = zip([0, 1, 2, 3], "aaaa", [1, 0, 3, 2], weights, strict=True)
    a = WFSA(ring, cycles, [0, 2], range(4))
    with pytest.raises(BudgetExceeded) as caught:
        determinize(a, budget=1)
    assert not isinstance(caught.value, NonTerminating)
    assert twins(a).terminates is not False
    assert determinize(a).num_states <= 4


def test_signs_that_cancel_a_faster_loop_give_no_certificate():
    arcs = [(0, "a", 0, 3.0), (0, "a", 1, -3.0), (1, "a", 0, 1.0), (1, "a", 1, -1.0)]
    a = WFSA(Unsigned(), [*arcs, (2, "a", 2, 2.0), (3, "a", 0, 1.0)], [0, 1, 2, 3], range(4))
    with pytest.raises(BudgetExceeded) as caught:
        determinize(a, budget=1)
    assert not isinstance(caught.value, NonTerminating)


def test_both_tables_agree_on_pairs():
    weights = [(0.5, 0.3), (-0.5, -0.3), (0.3, 0.0), (2.0, 1.0)]
    for seed in range(8):
        a = families.random(
            6,
            0.3,
            semiring=CompiledExpectation(),
            seed=seed,
            weight=lambda g: weights[g.integers(4)],
        )
        a = machine_of(a, "test")
        arguments = a, normalized_start(a, 1e-9), 1e-9, Limits()
        assert explored(ArrayTable(*arguments), 40) == explored(DictTable(*arguments), 40)


def test_quantize_holds_beside_a_dtype(each_mode):
    class Coarse(Bits):
        def quantize(self, x, tolerance):
            return round(x)

    arcs = [(0, x, q, 0.01 * x * (q == 2)) for x in range(9) for q in (1, 2)]
    assert determinize(WFSA(Coarse(), arcs, [0], [1, 2])).num_states == 2


@pytest.mark.parametrize("ring", [TROPICAL, MAX_PLUS, LOG], ids=str)
@pytest.mark.parametrize(("now", "later"), [(0.25, 0), (0, 0.25)])
def test_a_vast_gain_swallows_no_cost(ring, now, later, interpreted):
    gain = 1e17 if ring is MAX_PLUS else -1e17
    a = att(f"0 1 a {gain}; 0 2 a {now}; 1 3 b; 2 3 c {later}; 3", ring)
    with pytest.raises(FloatingPointError, match="beyond the digits"):
        determinize(a)
    assert lazy(a).weight("ac") == pytest.approx(0.25)
    assert ring is LOG or best_words(a, 2) == [(("a", "b"), gain), (("a", "c"), 0.25)]


def test_a_vast_gain_that_loses_nothing_is_no_error(each_mode):
    assert determinize(att("0 1 a -1e11; 0 2 a 1; 1 3 b; 2 3 c 2; 3")).weight("ac") == 3
    assert determinize(att("0 1 a -1e30; 0 2 a -1e30; 1 3 b; 2 3 c; 3")).weight("ac") == -1e30


def test_large_costs_that_cancel_keep_the_small_ones_between_them():
    a = att("0 1 a; 0 2 a 1e30; 2 3 b 1; 3 4 c -1e30; 1 5 b 2; 5; 4")
    for d in determinize(a), determinize(a, beam=5), lazy(a):
        assert (d.weight("abc"), d.weight("ab")) == (1, 2)
    assert best_words(a, 2) == [(tuple("abc"), 1), (tuple("ab"), 2)]


@pytest.mark.parametrize("ending", ["1 3 b 8e307; 2 3 b -1.5e308; 3", "1 8e307; 2 -1.5e308"])
def test_a_sum_that_overflows_is_an_error(ending, each_mode):
    with pytest.raises(FloatingPointError, match="overflows"):
        determinize(att(f"0 1 a 2; 0 2 a -1; {ending}", REAL))


@pytest.mark.parametrize(
    "text",
    [
        "0 1 a; 0 3 a; 1 2 a 1e30; 2 5 a 1; 5 1 a -1e30; 3 4 a; 4 6 a; 6 3 a; 1; 3",
        "0 1 a; 0 3 a; 1 2 a 1000000000.1; 2 1 a 0.2; 3 4 a 1000000000.3; 4 3 a; 1; 3",
    ],
)
def test_twins_are_undecided_within_the_rounding_of_large_costs(text):
    assert twins(att(text)).verdict == "undecided"


def test_a_beam_ends_on_a_free_cycle(each_mode):
    d = determinize(two_loops(TROPICAL, 0, 1), beam=4)
    assert d.num_states <= 8
    assert [d.weight("a" * 99 + "b"), d.weight("aaaaac"), d.weight("aaaaaac")] == [0, 4, math.inf]


def test_a_beam_is_not_advised_to_one_who_has_it():
    with pytest.raises(BudgetExceeded, match=r"its budget. No proof .* narrower `beam`"):
        determinize(two_loops(TROPICAL, 0, 1), beam=40, budget=9)


def test_determinizing_again_and_again_nests_nothing():
    a = att("0 0 a 1; 0")
    for _ in range(1100):
        a = determinize(a)
    assert pickle.loads(pickle.dumps(a)).residuals(0) == {0: 0}


class Heavy:
    """Costs that each drag 30 kB along."""

    zero, one = (math.inf, b""), (0.0, b"")

    def plus(self, x, y):
        return min(x, y, key=lambda weight: weight[0])

    def times(self, x, y):
        return x[0] + y[0], bytes(30_000)

    def inverse(self, x):
        return -x[0], x[1]

    def quantize(self, x, tolerance):
        return x[0]


@pytest.mark.parametrize(
    "run",
    [determinize, lambda a, **limit: best_words(a, 10**6, **limit)],
    ids=["determinize", "best_words"],
)
def test_heavy_weights_count_as_memory(run):
    a = convert(families.kth_from_end(12), Heavy(), lambda _: (1.0, b""))
    tracemalloc.start()
    try:
        with pytest.raises(BudgetExceeded, match="max_memory"):
            run(a, max_memory="10M")
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()


def test_a_lazy_cache_stays_within_its_memory():
    d = lazy(two_loops(TROPICAL, 1, 2), max_memory="100K")
    assert d.weight("a" * 2001 + "c") == 4000
    assert len(d._cache) < 100
    with pytest.raises(BudgetExceeded, match="timeout"):
        lazy(att("0 0 a; 0"), timeout=0.05).weight(itertools.repeat("a"))


def test_residuals_and_verify_take_the_limits(interpreted):
    d = determinize(WFSA.from_words(TROPICAL, ["a" * 2000]))
    with pytest.raises(NonTerminating) as caught:
        determinize(two_loops(TROPICAL, 1, 2), budget=9)
    for limit in {"timeout": 0}, {"max_memory": 100}:
        for call in lambda **limit: d.residuals(2000, **limit), caught.value.verify:
            with pytest.raises(BudgetExceeded, match=next(iter(limit))):
                call(**limit)
    assert d.residuals(2000) == {2000: 0}


def test_errors_point_to_minimal_where_it_may_help(interpreted):
    for a, helps in (families.moore(9), True), (two_loops(LOG, 1, 2), False):
        with pytest.raises(BudgetExceeded) as caught:
            determinize(a, budget=9)
        assert ("`minimal`" in str(caught.value)) == helps
