"""`disambiguate` keeps every weight, and leaves one path for each word."""

import itertools
import pickle
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, NonTerminating, determinize, equivalent, minimal
from determinize._minimal import disambiguate
from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, REAL, TROPICAL, finite_field
from tests.determinize.comparing.semirings import DIAMOND, SEMIFIELDS, over
from tests.support import assert_same_weights, att, automata, contents, words
from wfsa import WFSA, ambiguity, convert, families


@pytest.mark.parametrize("ring", [BOOLEAN, TROPICAL, LOG, REAL, RATIONAL, finite_field(5)], ids=str)
@settings(max_examples=30)
@given(data=st.data())
def test_agrees_with_brute_force(ring, data):
    acyclic = ring not in (BOOLEAN, finite_field(5)) and data.draw(st.booleans())
    a = data.draw(automata(ring, epsilon=True, acyclic=acyclic))
    try:
        u = disambiguate(a, budget=60)
    except (BudgetExceeded, FloatingPointError):
        assume(False)
    assert_same_weights(u, a)
    paths = convert(convert(u, BOOLEAN), COUNTING)
    assert all(paths.weight(word) <= 1 for word in words("ab", 4))


@pytest.mark.parametrize(("ring", "weight"), SEMIFIELDS.values(), ids=SEMIFIELDS)
def test_users_semifields(ring, weight):
    a = over(ring, weight, DIAMOND)
    u = disambiguate(a)
    assert ambiguity(u) == "unambiguous"
    assert equivalent(u, a)


def test_a_leader_whose_paths_cancel_gives_way():
    a = att("0 1 a; 0 2 a -1; 0 4 a; 1 3 b; 2 3 b; 4 5 b 7; 3 6 c; 5 6 c; 6", RATIONAL)
    assert disambiguate(a).weight("abc") == 7


def test_initial_weights_that_cancel():
    a = WFSA(RATIONAL, [(0, "a", 1, 2), (2, "a", 1, 1)], {0: 1, 2: -1}, [1])
    assert disambiguate(a).weight("a") == 1


@pytest.mark.parametrize("ring", [RATIONAL, REAL, finite_field(2), finite_field(3)], ids=str)
def test_signed_weights_with_several_starts(ring):
    generator, count = random.Random(0), 0
    for _ in range(25):
        arcs = [
            (p, letter, q, generator.choice([1, -1]))
            for p, q in itertools.combinations(range(5), 2)
            for letter in "ab"
            if generator.random() < 0.4
        ]
        initial, final = ({q: generator.choice([1, -1]) for q in r} for r in (range(3), [1, 3, 4]))
        a = WFSA(ring, arcs, initial, final)
        for b in disambiguate(a), minimal(a):
            assert_same_weights(b, a)
            assert equivalent(a, b)
        count += equivalent(a, WFSA(ring, arcs, initial, {**final, 2: 1}))
    assert count < 25


def test_ends_where_determinization_does_not(each_mode):
    a = att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3")
    assert contents(disambiguate(a)) == contents(a)
    with pytest.raises(NonTerminating):
        determinize(a | a)
    u = disambiguate(a | a)
    assert (ambiguity(u), u.weight("a" * 100 + "c")) == ("unambiguous", 198)


def test_stays_small_where_determinization_explodes():
    assert disambiguate(families.kth_from_end(40) | families.kth_from_end(40)).num_states < 100


def test_divergence_is_told_in_the_users_names():
    arcs = [("s", "x", "p"), ("s", "x", "q"), ("p", "a", "p", 1), ("q", "a", "q", 2)]
    with pytest.raises(NonTerminating, match="Disambiguation never ends") as caught:
        disambiguate(WFSA(TROPICAL, arcs, ["s"], ["p", "q"]))
    proof = pickle.loads(pickle.dumps(caught.value))
    assert (proof.prefix[0], set(proof.loop), set(proof.pair)) == ("x", {"a"}, {"p", "q"})
    assert proof.verify()
