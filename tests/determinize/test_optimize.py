"""`optimize` against sums over paths."""

import itertools
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from determinize import optimize
from semiring import BOOLEAN, COUNTING, LOG, MAX_MIN, RATIONAL, TROPICAL, BudgetExceeded
from tests.support import Languages, assert_same_weights, att, automata, close, words
from wfsa import EPSILON, WFSA, WFST, closure, cross, regex, scale

SAMPLES = {
    BOOLEAN: None,
    TROPICAL: [0.0, 0.0, 1.0, 2.5, -1.0],
    LOG: [0.0, 0.0, 1.0, 0.1],
    RATIONAL: [1, 1, -1, Fraction(1, 2)],
    COUNTING: None,
    MAX_MIN: [MAX_MIN.one, 0.5, 2.0],
    Languages(): [frozenset([""]), frozenset("x"), frozenset(["y", "xy"])],
}


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("determinize._optimize._SPARE_STATES", 20)
    monkeypatch.setattr("determinize._optimize._SPARE_STATES_OF_OBJECTS", 20)
    monkeypatch.setattr("determinize._optimize._GROWTH", 1)


def choices(a, *, weights=False):
    """How many arcs have the source and labels, and perhaps the weight, of an earlier one."""
    keys = [(*arc[:-2], arc[-1] if weights else None) for arc in a.arcs()]
    return len(keys) - len(set(keys))


@pytest.mark.parametrize("ring", SAMPLES, ids=repr)
@given(data=st.data())
@settings(max_examples=25)
def test_keeps_every_weight(ring, data, small_budget):
    a = data.draw(automata(ring, epsilon=True, weights=SAMPLES[ring]))
    b = optimize(a)
    assert_same_weights(b, a, 3)
    assert all(label is not EPSILON for _, label, _, _ in b.arcs())


@pytest.mark.parametrize("ring", [TROPICAL, LOG, RATIONAL], ids=repr)
@given(data=st.data())
@settings(max_examples=20)
def test_keeps_the_weight_of_every_pair(ring, data):
    a = data.draw(automata(ring, epsilon=True, acyclic=True, weights=SAMPLES[ring]))
    pair = st.sampled_from([("a", "x"), ("a", "y"), ("a", EPSILON), (EPSILON, "x")])
    arcs = [(p, *((x, x) if x is EPSILON else data.draw(pair)), q, w) for p, x, q, w in a.arcs()]
    t = WFST(ring, arcs, a.initial, a.final)
    u = optimize(t)
    for x, y in itertools.product(words("a", 2), words("xy", 2)):
        assert close(u.weight(x, y), t.weight(x, y))
    assert not choices(u)


@given(automata(TROPICAL, epsilon=True, weights=[0.0, 1.0, 2.0]))
def test_arcs_differ_at_least_in_weight(a):
    b = optimize(a)
    assert not choices(b, weights=True)
    assert len(b.initial) <= 1


def test_a_relation_needs_no_function():
    assert optimize(WFST.from_pairs(TROPICAL, [("a", "x"), ("a", "y")])).num_states == 2
    assert optimize(cross("a", "x") | cross("a", "y")).num_states == 2


def test_cycles_that_are_no_twins_keep_their_weights():
    a = att("0 1 a 1; 0 2 a 2; 1 1 b 1; 2 2 b 2; 1 3 c; 2 3 d; 0 4 a 1; 4 4 b 1; 4 3 e; 3")
    b = optimize(a)
    assert b.num_states == 4
    assert_same_weights(b, a, 3)


def test_an_explosion_gives_the_input_without_epsilon(small_budget):
    a = regex("[ab]*a[ab]{30}") + ""
    b = optimize(a)
    assert b.num_states <= a.num_states
    assert b.weights(["a" * 31, "b" * 31]) == [True, False]


def test_limits():
    a = regex("[ab]*a[ab]{30}")
    assert optimize(a, max_memory="1M").num_states <= a.num_states
    with pytest.raises(BudgetExceeded, match="timeout"):
        optimize(a, timeout=0)


@pytest.mark.parametrize("repeats", [False, True], ids=["acyclic", "weighted cycle"])
def test_two_lexicons_in_turn_never_get_an_arc_for_each_pair_of_words(repeats):
    draw = random.Random(0)
    entries = ["".join(draw.choices("abcdefgh", k=4)) for _ in range(1200)]
    m = WFST.from_pairs(TROPICAL, {(word, word.upper()): 1.0 for word in entries})
    t = optimize(closure(m + m) if repeats else m + m, max_memory="12M")
    assert t.num_arcs < 4 * m.num_arcs
    assert not choices(t, weights=True)
    text = entries[0] + entries[1]
    assert t.weight(text, text.upper()) == 2


def test_paths_are_counted_where_cycles_carry_weights():
    loop = closure(WFSA.from_words(RATIONAL, {"ab": Fraction(1, 2)}))
    a = optimize(loop | loop | scale(loop, 3))
    assert (a.num_states, a.weight("abab")) == (2, Fraction(5, 4))
