"""`equivalent` and `counterexample` are right for any semifield, at any scale."""

import math
import operator
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, counterexample, determinize, equivalent
from semiring import (
    BOOLEAN,
    COUNTING,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    finite_field,
)
from tests.determinize.comparing.semirings import DIAMOND, SEMIFIELDS, over
from tests.support import SAMPLES, SEMIRINGS, Languages, att, automata, brute_weight, close, words
from tests.zoo import Lexicographic
from wfsa import BACKOFF, WFSA, closure, convert, families, minimize, push, reverse

DIVERGENT = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3"
LOOPS = "0 1 a .5; 0 2 a .1; 1 1 a .2; 2 2 a .7; 1 3 b .3; 2 3 c .9; 3"
ENTANGLED = "0 0 a .3; 0 1 a .2; 1 0 b .4; 1 1 a .1; 1 1 b .35; 0 0 b .15; 0 1 b .05; 0 .5; 1 .7"
each_semifield = pytest.mark.parametrize(("ring", "weight"), SEMIFIELDS.values(), ids=SEMIFIELDS)


def renumbered(a):
    return WFSA(a.semiring, a.arcs(), a.initial, a.final, states=a.states[::-1])


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@settings(max_examples=20)
@given(data=st.data())
def test_a_counterexample_is_a_shortest_one(ring, data):
    a = data.draw(automata(ring, acyclic=True, epsilon=True))
    arcs = list(a.arcs())
    if arcs and data.draw(st.booleans()):
        arcs[-1] = (*arcs[-1][:3], data.draw(st.sampled_from([ring.zero, *SAMPLES[ring]])))
    b = WFSA(ring, arcs, a.initial, a.final)
    b = b if ring is COUNTING else determinize(b)
    differing = [w for w in words("ab", 3) if not close(brute_weight(a, w), brute_weight(b, w))]
    word = counterexample(a, b)
    assert equivalent(a, b) == (not differing)
    assert word is None or (word in differing and len(word) == len(differing[0]))


@pytest.mark.parametrize("ring", [RATIONAL, REAL, COUNTING, finite_field(7)], ids=str)
def test_fields_need_no_determinization(ring):
    a = att("0 1 a; 0 2 a; 1 1 a 2; 2 2 a 3; 1; 2", ring)
    assert equivalent(a, att("0 1 a; 1 1 a 2; 1 2 a; 2 2 a 3; 1 2; 2", ring))
    assert counterexample(a, att("0 1 a 2; 1 2 a 3; 1; 2", ring)) == ("a", "a")


def test_tiny_probabilities_still_differ():
    a, b = (att(f"0 1 a 1; 0 2 b {w}; 2 1 b {w}; 1", REAL) for w in ("1e-30", "2e-30"))
    assert counterexample(a, b) == ("b", "b")


def test_a_boolean_difference_is_found_on_the_fly():
    a = families.kth_from_end(50)
    assert counterexample(a, a | WFSA.from_words(BOOLEAN, ["bab"])) == tuple("bab")
    small = families.moore(9)
    assert equivalent(small, reverse(minimize(determinize(reverse(small)))))


def test_a_difference_within_the_budget_is_found(each_mode):
    other = att(DIVERGENT) | WFSA.from_words(TROPICAL, ["aa"])
    assert counterexample(att(DIVERGENT), other, budget=20) == ("a", "a")


@each_semifield
def test_an_automaton_against_its_determinization(ring, weight):
    d = determinize(over(ring, weight, DIAMOND))
    assert equivalent(over(ring, weight, DIAMOND), d)
    assert counterexample(over(ring, weight, DIAMOND.replace(".9", ".901")), d) == ("a", "c")


@each_semifield
def test_unambiguous_automata_need_not_be_determinizable(ring, weight):
    a = over(ring, weight, LOOPS)
    assert equivalent(a, renumbered(a), budget=50)
    other = over(ring, weight, LOOPS.replace("a .7", "a .701"))
    assert counterexample(a, other, budget=50) == ("a", "a", "c")


@each_semifield
def test_moving_weights_changes_nothing(ring, weight):
    a, potential = over(ring, weight, ENTANGLED), weight(0.3)
    into, out_of = [ring.one, potential], [ring.one, ring.inverse(potential)]
    arcs = [(p, x, q, ring.times(ring.times(out_of[p], w), into[q])) for p, x, q, w in a.arcs()]
    final = {q: ring.times(out_of[q], w) for q, w in a.final.items()}
    assert equivalent(a, WFSA(ring, arcs, a.initial, final), budget=1)
    assert counterexample(a, WFSA(ring, arcs, a.initial, a.final), budget=50) is not None


@pytest.mark.parametrize(
    "name", ["real", "log", "log10", "decimal", "complex", "mpf", "float32", "exact quaternions"]
)
def test_linear_algebra_decides_any_pair(name):
    a = over(*SEMIFIELDS[name], ENTANGLED)
    assert equivalent(a, renumbered(a), budget=20)
    late = WFSA.from_words(a.semiring, ["abbaabab"])
    assert counterexample(a | late, renumbered(a), budget=20) == tuple("abbaabab")


@settings(max_examples=15)
@given(*[automata(RATIONAL, epsilon=True, max_states=3)] * 2)
def test_rounded_numbers_agree_with_exact_ones(a, b):
    for other in b, renumbered(a):
        differing = [w for w in words("ab", 5) if brute_weight(a, w) != brute_weight(other, w)]
        expected = differing[0] if differing else None
        assert counterexample(a, other) == expected
        assert counterexample(convert(a, REAL), convert(other, REAL)) == expected


def test_weights_need_no_division():
    naturals = SimpleNamespace(zero=0, one=1, plus=operator.add, times=operator.mul)
    twice = WFSA(naturals, [(0, "a", 0, 2)], [0], [0])
    assert equivalent(
        twice, WFSA(naturals, [(p, "a", q) for p in "xy" for q in "xy"], ["x"], [*"xy"])
    )
    x, y = frozenset("x"), frozenset("y")
    early, late, turned = (
        WFSA(Languages(), [(0, "a", 1, first)], [0], {1: last})
        for first, last in [(frozenset(["xy"]), Languages.one), (x, y), (y, x)]
    )
    assert (counterexample(early, late), counterexample(early, turned)) == (None, ("a",))


@pytest.mark.parametrize("ring", [TROPICAL, LOG, MAX_PLUS], ids=str)
@pytest.mark.parametrize("large", [1e9 + 0.1, -1e9 - 0.1, 3e12 + 0.7])
def test_large_costs(ring, large):
    sign = -1 if ring is MAX_PLUS else 1
    arcs = [(0, "a", 0, sign * 1.3), (0, "b", 1, 0.7), (0, "b", 2, 0.2), (1, "c", 2, 0.6)]
    for start, end in (large, 0.1), (0.1, large), (large, -large):
        a = WFSA(ring, arcs, {0: start}, {2: end})
        for pushed in push(a), push(a, toward="final"):
            assert equivalent(a, pushed)
            assert equivalent(a, renumbered(pushed), budget=100)
        other = WFSA(ring, [*arcs[:3], (1, "c", 2, 1.6)], {0: start}, {2: end})
        assert counterexample(a, other) == ("b", "c")


def test_large_costs_within_tuples():
    a = WFSA(Lexicographic(), [(0, "a", 1, (0.1, 0.2))], {0: (1e9 + 0.1, 0.0)}, [1])
    assert equivalent(a, renumbered(WFSA(a.semiring, [(0, "a", 1)], {0: (1e9 + 0.2, 0.2)}, [1])))


def test_a_huge_cost_hides_nothing_on_other_words():
    a, b = (att(f"0 1 x; 0 2 y; 1 3 b 1; 2 3 b {w}; 1 1e30; 2 1e30; 3") for w in (1, 2))
    assert counterexample(a, b) == ("y", "b")
    assert equivalent(a, renumbered(a))


def test_a_huge_gain_that_could_hide_a_difference_is_refused():
    a, b = (att(f"0 1 x -1e30; 1 2 b {w}; 2 3 c 1e30; 3") for w in (1, 2))
    with pytest.raises(FloatingPointError, match="rounding could hide"):
        equivalent(a, b)
    assert equivalent(a, a)


@pytest.mark.parametrize("ring", [REAL, SEMIFIELDS["complex"][0], VITERBI], ids=["R", "C", "V"])
def test_words_may_underflow(ring):
    def chain(last):
        arcs = [(q, "a", q + 1, 1e-200 * ring.one) for q in range(9)]
        return WFSA(ring, arcs, [0], {9: last * ring.one})

    assert equivalent(chain(1), renumbered(chain(1)))
    assert counterexample(chain(1), chain(2)) == ("a",) * 9


def test_what_cancels_does_not_hide_the_rest():
    a, b = (att(f"0 1 a 1e10; 0 2 a -1e10; 0 3 a {w}; 1; 2; 3", REAL) for w in (1, 2))
    assert counterexample(a, b) == ("a",)
    assert equivalent(att("0 1 a .1; 0 2 a .2; 0 3 a -.3; 1; 2; 3", REAL), WFSA(REAL))


def test_rounding_does_not_pass_for_a_new_direction(monkeypatch):
    """The vector of b is that of a but for its last digits, and only c can show the difference."""
    monkeypatch.setattr("determinize._comparing.linear._EXTRA_WORK", 0)
    a = "0 1 a .1; 0 2 a .3; 0 1 b .3; 0 2 b .9; 0 1 c; 1 3 d 3; 2 3 d 1; 3"
    b = "0 1 a .2; 0 1 b .6; 0 1 c 0; 1 2 d 3; 2"
    assert counterexample(att(a, REAL), att(b, REAL)) == ("c", "d")


def test_a_difference_that_grows_is_found():
    a = WFSA(REAL, [(0, "a", 0), (1, "a", 1, 2.0)], {0: 1, 1: 1e-30}, [0, 1])
    word = counterexample(a, att("0 0 a; 0", REAL))
    assert not math.isclose(a.weight(word), 1, rel_tol=1e-8)


def test_automata_that_diverge(each_mode):
    a = att(DIVERGENT)
    for same in a, push(a), renumbered(a), a | a:
        assert equivalent(a, same)
    assert counterexample(a, a | WFSA.from_words(TROPICAL, ["a" * 300])) == ("a",) * 300
    assert counterexample(WFSA(LOG), att("0", LOG)) == ()


def test_an_undecided_comparison_is_an_error():
    fewer = WFSA(
        TROPICAL, [(0, "a", 0, 1), (0, "b", 0), (1, "a", 1), (1, "b", 1, 1)], [0, 1], [0, 1]
    )
    with pytest.raises(BudgetExceeded, match="no word so far shows a difference"):
        equivalent(fewer, renumbered(fewer), budget=100)


@pytest.mark.parametrize("ring", [TROPICAL, RATIONAL, REAL], ids=str)
def test_epsilon_is_followed_on_demand(ring):
    """Removing it would make a million arcs."""
    a, b = (closure(WFSA.from_words(ring, [(i, -1) for i in range(n)])) for n in (1000, 999))
    assert equivalent(a, renumbered(a), max_memory="20M")
    assert counterexample(a, b, max_memory="20M") == (999, -1)


def test_backoff_is_refused():
    a = WFSA(BOOLEAN, [(0, BACKOFF, 1)], [0], [1])
    for pair in (a, WFSA(BOOLEAN)), (WFSA(BOOLEAN), a):
        with pytest.raises(ValueError, match="BACKOFF"):
            equivalent(*pair)
