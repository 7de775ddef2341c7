import functools
import itertools
import math
import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from determinize import determinize
from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    RATIONAL,
    REAL,
    TROPICAL,
    BudgetExceeded,
    indecomposability,
    is_irreducible,
)
from tests.support import SEMIRINGS, att, automata, contents, words
from wfsa import WFSA, ambiguity, convert, families, minimize, transition_monoid, tree_width, trim


def most_paths(a, length):
    """The most accepting paths of any word of each length."""
    counted = convert(a, COUNTING)
    matrices = [counted.matrix(letter) for letter in "ab"]
    vectors, most = {tuple(int(q in a.initial) for q in a.states)}, []
    for _ in range(length + 1):
        most.append(max(sum(v[q] for q in a.final) for v in vectors))
        vectors = {v @ m for v in vectors for m in matrices}
    return most


def growth_by_definition(a):
    """Weber and Seidl's criteria, tried on the path counts of every short word."""
    counted = convert(a, COUNTING)
    layer, matrices = {counted.matrix("a") ** 0}, []
    for _ in range(7):
        layer = {m @ counted.matrix(letter) for m in layer for letter in "ab"}
        matrices += layer
    states = range(a.num_states)
    if any(m[p, p] > 1 for m in matrices for p in states):
        return "exponential"
    pairs = list(itertools.permutations(states, 2))
    ladder = any(m[p, p] and m[p, q] and m[q, q] for m in matrices for p, q in pairs)
    return "polynomial" if ladder else "bounded"


@settings(max_examples=150)
@given(automata(BOOLEAN, max_states=3))
def test_ambiguity_and_tree_width_against_path_counts(a):
    expected = growth_by_definition(trim(a))
    if expected == "bounded":
        expected = "finite" if max(most_paths(a, 7)) > 1 else "unambiguous"
    assert ambiguity(a) == expected
    everywhere = WFSA(BOOLEAN, a.arcs(), a.initial, a.states, alphabet="ab")
    width = tree_width(a)
    assert width.growth == growth_by_definition(trim(everywhere))
    assert width == (max(most_paths(everywhere, 9)) if width.growth == "bounded" else math.inf)


def test_a_choice_on_a_cycle_can_have_finite_width():
    assert tree_width(att("0 0 a; 0 1 a")) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 a; 0 2 a; 1 3 b; 2 3 c; 3", "unambiguous"),
        ("0 1 a; 0 2 a; 1 1 a; 2 2 a; 1; 2", "finite"),
        ("0 0 a; 0 1 a; 1 1 a; 1", "polynomial"),
        ("0 0 a; 0 1 a; 1 0 a; 0", "exponential"),
    ],
)
def test_each_degree_of_ambiguity(text, expected, each_mode):
    assert ambiguity(att(text)) == expected


def test_the_exact_width_has_a_budget():
    with pytest.raises(BudgetExceeded, match="it is finite"):
        tree_width(families.bounded_tree_width(12, 5), budget=10)


@pytest.mark.parametrize(("n", "size"), [(2, 12), (3, 65), (4, 565), (5, 14_849)])
def test_moores_automaton(n, size):
    a = families.moore(n)
    assert len(transition_monoid(a)) == size
    assert determinize(a).num_states == 2**n - 1
    assert determinize(a, trim=False, complete=True).num_states == 2**n


@given(automata(BOOLEAN, max_states=3, epsilon=True))
def test_the_monoid_recognizes_the_language(a):
    monoid = transition_monoid(a)
    assert all((monoid.element(word) in monoid.accepting) == a.weight(word) for word in words())


@pytest.mark.parametrize(("n", "k"), [(3, 1), (6, 2), (8, 3), (7, 6)])
def test_the_tree_width_family(n, k):
    a = families.bounded_tree_width(n, k)
    assert tree_width(a) == k
    assert minimize(determinize(a)).num_states == 1 + sum(math.comb(n - 1, i + 1) for i in range(k))


def test_the_other_families():
    assert determinize(families.kth_from_end(6)).num_states == 64
    assert determinize(families.coprime_cycles([2, 3, 5])).num_states == 30
    x, y, z = map(families.commuting(7, 3).matrix, "abc")
    assert (x @ y, y @ z) == (y @ x, z @ y)
    assert all(map(is_irreducible, (x, y, z)))
    assert indecomposability(families.indecomposable(9, 3).matrix("b")) == 3
    with pytest.raises(ValueError, match="n must be at least 2"):
        families.moore(1)


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
def test_random_automata_are_seeded(ring):
    a, b, c = (families.random(10, 0.2, semiring=ring, seed=seed) for seed in (1, 1, 2))
    assert contents(a) == contents(b) != contents(c)
    assert a.num_arcs == 40


@pytest.mark.parametrize(
    ("ring", "text", "projective", "word"),
    [
        (TROPICAL, "0 0 a 0; 0 0 b 1; 0", False, "b"),
        (TROPICAL, "0 0 a 0; 0 1 a 0; 1 1 a 1; 1", True, "a"),  # no run from 0 shows this
        (TROPICAL, "0 1 a 1; 1 0 b 0; 0", False, "ab"),
        (TROPICAL, "0 1 a 1; 1 0 a 0; 0", False, "a"),
        (REAL, "0 0 a 0.5; 0", False, "a"),
        (LOG, "0 0 a 0; 0 1 a 0; 1 0 a 0; 0", False, "a"),
        (RATIONAL, "0 0 a 1; 0 1 a -1; 1 1 a 1; 0", True, "a"),
        (COUNTING, "0 0 a 1; 0 1 a 1; 1 1 a 1; 0", False, "a"),
    ],
)
def test_a_word_shows_the_monoid_infinite(ring, text, projective, word):
    with pytest.raises(BudgetExceeded, match="is infinite") as caught:
        transition_monoid(att(text, ring), projective=projective)
    assert caught.value.word == tuple(word)
    assert len(transition_monoid(convert(att(text, ring), BOOLEAN))) < 9  # as the error advises


def test_a_large_finite_monoid_is_not_called_infinite():
    assert len(transition_monoid(convert(families.moore(4), TROPICAL))) == 565


@pytest.mark.parametrize("ring", [EXACT_TROPICAL, RATIONAL], ids=str)
@given(data=st.data())
def test_the_powers_of_that_word_do_differ(ring, data):
    a = data.draw(automata(ring, max_states=3, weights=[-1, 0, 1]))
    try:
        transition_monoid(a, budget=20)
    except BudgetExceeded as error:
        if word := getattr(error, "word", None):
            matrix = functools.reduce(operator.matmul, map(a.matrix, word))
            assert len({matrix**k for k in range(30)}) == 30
