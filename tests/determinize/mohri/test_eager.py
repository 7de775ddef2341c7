import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

from determinize import BudgetExceeded, determinize
from determinize._mohri.algorithm import DictTable, Pruning, normalized_start
from determinize._mohri.kernels.tables import ArrayTable, BitTable
from semiring import (
    BOOLEAN,
    COUNTING,
    LOG,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    finite_field,
    rational_functions,
)
from semiring._runtime.limits import Limits
from tests.support import (
    ORDERED,
    SAMPLES,
    SEMIFIELDS,
    Likeliest,
    P,
    all_paths,
    assert_same_weights,
    att,
    automata,
    brute_weight,
    close,
    contents,
    run_python,
    words,
)
from wfsa import WFSA, WFST, convert, families
from wfsa._core import machine_of

NUMERIC = [ring for ring in SEMIFIELDS if hasattr(ring, "dtype")]


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@given(data=st.data())
def test_against_path_enumeration(ring, data, each_mode):
    a = data.draw(automata(ring, max_states=5, acyclic=True, epsilon=True))
    d = determinize(a, trim=data.draw(st.booleans()), complete=data.draw(st.booleans()))
    assert d.is_deterministic
    assert_same_weights(d, a)


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@given(data=st.data())
def test_cyclic_input_against_path_enumeration(ring, data):
    a = data.draw(automata(ring, max_states=3, epsilon=True))
    try:
        d = determinize(a, budget=12 if ring is SEMIFIELDS[-1] else 150)
    except BudgetExceeded:
        assume(False)
    assert d.is_deterministic
    assert_same_weights(d, a)


def explored(table, limit):
    while table.num_expanded < table.num_states <= limit:
        table.advance(limit)
    first, labels, targets = (column.tolist() for column in table.graph())
    rows = min(len(first) - 1, limit // 8)
    weights, final = (column.tolist() for column in table.weights())
    arcs = list(zip(labels, targets, weights, strict=True))[: first[rows]]
    return first[:rows], arcs, final[:rows], [table.vector(state) for state in range(rows)]


@pytest.mark.parametrize("ring", NUMERIC, ids=str)
@pytest.mark.parametrize("tolerance", [1e-9, 1e-2, 0])
def test_all_tables_agree_to_the_last_bit(ring, tolerance):
    for seed in range(25):
        n, letters = 3 + seed * (4 if ring is BOOLEAN else 1), 2 + seed % 3
        a = families.random(
            n, 1.5 / n, letters, semiring=ring, seed=seed, weight=lambda g: g.choice(SAMPLES[ring])
        )
        a = machine_of(a, "test")
        arguments = a, normalized_start(a, tolerance), tolerance, Limits()
        expected = explored(DictTable(*arguments), 300)
        assert explored(ArrayTable(*arguments), 300) == expected
        if ring is BOOLEAN:
            assert explored(BitTable(a, Limits()), 300) == expected


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@given(data=st.data())
def test_residuals_are_what_is_still_owed(ring, data):
    a = data.draw(automata(ring, acyclic=True))
    d = pickle.loads(pickle.dumps(determinize(a, trim=False)))
    everywhere = WFSA(ring, d.arcs(), d.initial, d.states)
    for word, weight, states in all_paths(everywhere):
        residuals = d.residuals(states[-1])
        for q in a.states:
            owed = ring.times(weight, residuals.get(q, ring.zero))
            assert close(owed, brute_weight(WFSA(ring, a.arcs(), a.initial, [q]), word))


def test_a_dead_state_does_not_prevent_the_end():
    a = att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 3")
    assert determinize(a).num_states == 3
    with pytest.raises(BudgetExceeded):
        determinize(a, trim=False)


@pytest.mark.parametrize("ring", [RATIONAL, REAL], ids=str)
def test_weights_that_cancel(ring, each_mode):
    assert determinize(att("0 1 a 1; 0 2 a -1; 1 3 b 2; 2 3 b 5; 3", ring)).weight("ab") == -3
    nearly = att(
        "0 1 a 0.1; 0 2 a 0.2; 0 3 a -0.3; 1 4 b 2; 2 4 b 5; 3 4 b 1; 1 4 c; 2 4 c; 3 4 c; 4", ring
    )
    d = determinize(nearly)
    assert close(float(d.weight("ab")), 0.9)
    assert d.weight("ac") == 0
    assert max(map(abs, d.residuals(1).values())) < 10


def test_epsilon_is_never_a_letter():
    assert list(determinize(att("0 1 <eps>; 0 2 a 2; 1 2 a 1; 2")).arcs()) == [(0, "a", 1, 1.0)]


def test_the_start_is_normalized():
    d = determinize(WFSA(TROPICAL, [(0, "a", 0)], {0: 2}, [0]))
    assert (d.num_states, dict(d.initial), d.residuals(0)) == (1, {0: 2}, {0: 0})


def test_complete_adds_the_empty_subset_only_where_it_is_reached():
    d = determinize(att("0 1 a; 1 1 b; 1"), complete=True)
    assert (d.num_states, d.num_arcs, d.residuals(2)) == (3, 6, {})
    assert determinize(families.kth_from_end(3), complete=True).num_states == 8
    assert determinize(att("0 0 a"), complete=True).num_arcs == 1


def test_equal_symbolic_residuals_are_found_equal():
    arcs = [(0, "a", 1, P), (0, "a", 2, 1 - P), (0, "b", 1, P + P**2), (0, "b", 2, 1 - P**2)]
    d = determinize(WFSA(rational_functions("p"), arcs, [0], {1: 1, 2: 2}))
    assert d.num_states == 2
    assert sympy.expand(d.weight("b") - (2 + P - P**2)) == 0


def test_tolerance_is_relative_for_probabilities(each_mode):
    def fork(ring, x, y):
        arcs = [(0, "a", 1), (0, "b", 1), (0, "a", 2, x), (0, "b", 2, y), (2, "c", 1)]
        return WFSA(ring, arcs, [0], [1])

    assert determinize(fork(REAL, 1e-30, 1e-40)).num_states == 4
    assert determinize(fork(VITERBI, 1e-30, 1e-30 * (1 + 1e-12))).num_states == 3
    assert determinize(fork(TROPICAL, 5, 5 + 1e-10)).num_states == 3
    assert determinize(fork(TROPICAL, 5, 5 + 1e-8)).num_states == 4
    assert determinize(fork(TROPICAL, 5, 5.001), tolerance=0.01).weight("ac") == 5


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
def test_rounding_noise_does_not_multiply_states(ring, each_mode):
    generator = np.random.default_rng(0)
    costs, shifts = generator.uniform(0, 5e4, 200), generator.uniform(0, 5e4, 300)
    arcs = [
        (0, x, q + 1, shift + cost)
        for x, shift in enumerate(shifts)
        for q, cost in enumerate(costs)
    ]
    assert determinize(WFSA(ring, arcs, [0], range(1, 201))).num_states == 2


def test_a_residual_never_underflows_silently(each_mode):
    a = att("0 1 a; 0 2 a 1e-200; 1 3 b; 2 4 b 1e-200; 3; 4 5 c; 5", REAL)
    with pytest.raises(FloatingPointError, match='residual after "a" underflows'):
        determinize(a)
    assert determinize(convert(a, RATIONAL)).weight("abc") == Fraction(1, 10**400)


def test_options_that_suit_only_one_kind_of_machine():
    t = WFST(TROPICAL, [(0, "a", "X", 1, 1), (0, "a", "Y", 1, 2)], [0], [1])
    assert determinize(t, keep="best").weight("a", "X") == 1
    for option, value in ("trim", False), ("complete", True):
        with pytest.raises(TypeError, match=f"`{option}` for a WFSA only"):
            determinize(t, **{option: value})
    assert determinize(att("0 1 a 2; 1"), keep="best").weight("a") == 2
    with pytest.raises(ValueError, match="keep must be"):
        determinize(att("0"), keep="first")


def test_a_beam_over_counting_is_refused_with_the_reason():
    with pytest.raises(TypeError, match="COUNTING"):
        determinize(att("0", COUNTING), beam=2)


def test_a_large_finite_field_does_not_overflow(each_mode):
    for p in 2**31 - 1, 2**61 - 1:
        a = att(f"0 1 a {p - 2}; 0 2 a {p - 3}; 1 3 b {p - 5}; 2 3 b {p - 7}; 3", finite_field(p))
        assert determinize(a).weight("ab") == 31


class Tempered:
    """Log-sum-exp at a temperature: an attribute, a helper method and a static method."""

    dtype = float
    zero, one = math.inf, 0

    def __init__(self, temperature):
        self._temperature = temperature

    def plus(self, x, y):
        return min(x, y) - self._bonus(abs(x - y)) if min(x, y) < math.inf else x

    def _bonus(self, gap):
        return self._temperature * math.log1p(math.exp(-gap / self._temperature))

    def times(self, x, y):
        return x + y

    @staticmethod
    def inverse(x):
        return -x


def test_a_users_semifield_works_as_it_is():
    arcs = [(0, "a", 1, 0.5), (0, "a", 2, 0.3), (1, "a", 1, 0.1), (2, "a", 2, 0.1), (2, "b", 1, 3)]
    a = WFSA(Likeliest(), arcs, [0], [1])
    assert determinize(a).num_states == 3
    assert_same_weights(determinize(a), a)


@pytest.mark.parametrize("temperature", [0.5, 2.0])
def test_a_users_semifield_compiles(temperature, compiled):
    a = convert(att("0 1 a 1; 0 2 a 2; 1 3 b 1; 2 3 b 0.5; 3"), Tempered(temperature))
    assert_same_weights(determinize(a), a)


def test_small_inputs_never_load_the_heavy_libraries():
    code = """
        import sys
        import semiring, wfsa
        from determinize import determinize
        for _ in range(300):
            determinize(wfsa.convert(wfsa.families.moore(5), semiring.TROPICAL))
        determinize(wfsa.families.moore(10))
        print(sorted({"numba", "scipy", "sympy", "graphviz", "tqdm"} & set(sys.modules)))
        print(determinize(wfsa.families.moore(17)).num_states, "numba" in sys.modules)
    """
    assert run_python(code).splitlines() == ["[]", "131071 False"]


def test_progress_is_shown_on_request(capsys):
    determinize(families.moore(6), progress=True)
    assert "determinize" in capsys.readouterr().err


@pytest.mark.parametrize("ring", ORDERED, ids=str)
@given(data=st.data())
def test_a_beam_keeps_good_words_and_improves_none(ring, data, each_mode):
    a = data.draw(automata(ring, max_states=6, acyclic=True, epsilon=True))
    beam = data.draw(st.sampled_from([1, 2, 4]))
    d, width = determinize(a, beam=beam), math.log(beam) if ring is VITERBI else beam
    costs = {word: ring.cost(brute_weight(a, word)) for word in words("ab", 5)}
    assert d.is_deterministic
    for word, cost in costs.items():
        found = ring.cost(d.weight(word))
        assert close(found, cost) if cost <= min(costs.values()) + width else found >= cost - 1e-9


def test_a_beam_ends_a_run_that_would_not(each_mode):
    a = att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3")
    d = determinize(a, beam=10)
    assert [d.weight("a" * 11 + "b"), d.weight("a" * 6 + "c")] == [10, 10]
    assert d.weight("a" * 7 + "c") == math.inf
    assert contents(determinize(att("0 1 a; 0 1 b 9; 1"), beam=math.inf))[1][1] == (0, "b", 1, 9)
    with pytest.raises(TypeError, match="idempotent"):
        determinize(convert(a, RATIONAL), beam=1)


def test_floats_get_the_tolerance_though_zero_and_one_are_ints():
    class Plain(Likeliest):
        zero, one = 0, 1

    def fork(x, y):
        arcs = [(0, "a", 1), (0, "b", 1), (0, "a", 2, x), (0, "b", 2, y), (2, "c", 1)]
        return WFSA(ring, arcs, {0: type(x)(1)}, [1])

    ring = Plain()
    assert determinize(fork(0.1 + 0.2, 0.3)).num_states == 3
    assert determinize(fork(0.5, 0.5)).semiring is ring
    assert determinize(fork(Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**12))).num_states == 4


def test_instances_that_hold_their_operations_do_not_share_machine_code(compiled):
    class Choosing:
        dtype, one = float, 0.0

        def __init__(self, plus, zero):
            self.plus, self.zero = plus, zero

        def times(self, x, y):
            return x + y

        def inverse(self, x):
            return -x

    arcs = [(0, "a", 1, 1.0), (0, "a", 2, 2.0)]
    rings = Choosing(min, math.inf), Choosing(max, -math.inf)
    assert [determinize(WFSA(ring, arcs, [0], [1, 2])).weight("a") for ring in rings] == [1, 2]


def test_a_users_operations_may_index_from_the_end(compiled):
    signs = np.array([0.0, 1.0, -1.0])

    class Costs:
        dtype, zero, one, last = float, math.inf, 0.0, -1

        def plus(self, x, y):
            return min(x, y)

        def times(self, x, y):
            return x + y

        def inverse(self, x):
            return signs[self.last] * x

    a = WFSA(Costs(), [(0, "a", 1, 1.0), (0, "a", 2, 3.0), (2, "b", 1, 4.0)], [0], [1])
    assert determinize(a).weight("ab") == 7


def test_a_hub_in_every_subset_does_not_swell_a_batch(compiled):
    hub = [("hub", letter, "hub") for letter in range(20_000)]
    leaves = [(0, letter, q) for letter in range(100) for q in ("hub", letter + 1)]
    a = WFSA(TROPICAL, hub + leaves, [0], ["hub", *range(1, 101)])
    with pytest.raises(BudgetExceeded) as caught:
        determinize(a, budget=101, max_memory="20M")
    assert caught.value.limit == "budget"


def test_members_beyond_their_gaps_are_dropped_alike():
    for seed in range(15):
        a = families.random(8, 0.25, semiring=TROPICAL, seed=seed, weight=lambda g: g.integers(4))
        a, gaps = machine_of(a, "test"), np.array([0, 1, 2, 3, 3, 5, 5, np.inf])
        arguments = a, normalized_start(a, 1e-9), 1e-9, Limits(), Pruning(gaps=gaps)
        found = explored(DictTable(*arguments), 200)
        assert explored(ArrayTable(*arguments), 200) == found
        assert all(w <= gaps[q] for vector in found[3][1:] for q, w in vector.items())
