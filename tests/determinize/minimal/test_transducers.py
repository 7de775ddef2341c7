"""`minimal`, `disambiguate` and `equivalent` on transducers, against enumerated paths."""

import collections
import itertools
import random

import pytest

from determinize import (
    BudgetExceeded,
    NonTerminating,
    NotFunctional,
    counterexample,
    determinize,
    disambiguate,
    equivalent,
    minimal,
)
from semiring import RATIONAL, TROPICAL
from wfsa import EPSILON, WFST, closure, minimize, trim

EVEN_OR_ODD = [
    *[(0, "a", "x", 1), (1, "a", "x", 2), (2, "a", "x", 1)],
    *[(0, "a", "y", 3), (3, "a", "y", 4), (4, "a", "y", 3)],
]


def paths(t, length=4):
    """The output and weight of each accepting path, by input. No cycle reads nothing."""
    found, times = collections.defaultdict(list), t.semiring.times
    waiting = [(state, (), (), weight) for state, weight in t.initial.items()]
    for state, word, output, weight in waiting:
        if state in t.final:
            found[word].append((output, times(weight, t.final[state])))
        for _, x, y, target, factor in t.arcs(state):
            if len(longer := word + (x,) * (x is not EPSILON)) <= length:
                more = output + (y,) * (y is not EPSILON)
                waiting.append((target, longer, more, times(weight, factor)))
    return found


def relation(t):
    ring, sums = t.semiring, {}
    for word, ways in paths(t).items():
        for output, weight in ways:
            sums[word, output] = ring.plus(sums.get((word, output), ring.zero), weight)
    return {pair: weight for pair, weight in sums.items() if weight != ring.zero}


def random_transducers(ring, count):
    generator = random.Random(0)
    while count:
        arcs = []
        for _ in range(generator.randint(3, 7)):
            p, q = generator.choices(range(4), k=2)
            x = generator.choice(["a", "a", "b", EPSILON if p < q else "b"])
            arcs.append(
                (p, x, generator.choice(["x", "x", "y", EPSILON]), q, generator.randint(1, 2))
            )
        if (t := trim(WFST(ring, arcs, [0], [2, 3]))).num_arcs > 2:
            count -= 1
            yield t


def is_functional(t):
    return all(len({output for output, _ in ways}) == 1 for ways in paths(t, 6).values())


def test_output_moves_toward_the_start():
    arcs = [(0, "a", "x", 1), (1, "c", EPSILON, 3), (0, "b", EPSILON, 2), (2, "c", "x", 3)]
    d = minimal(t := WFST(TROPICAL, arcs, [0], [3]))
    assert (d.num_states, relation(d)) == (3, relation(t))


def test_output_is_handed_on_instead_of_filling_states_of_its_own():
    t = WFST.from_pairs(TROPICAL, [("abcd", "WXYZ"), ("axyz", "PQR")])
    assert minimal(t).num_states == 8
    assert relation(minimal(t)) == relation(t)


def test_a_dearer_loop_with_the_same_output_is_dropped():
    loops = [(0, "a", "x", 1), (0, "a", "x", 2), (1, "a", "x", 1, 1), (2, "a", "x", 2, 2)]
    d = minimal(t := WFST(TROPICAL, [*loops, (1, EPSILON, "y", 3), (2, EPSILON, "y", 3)], [0], [3]))
    assert relation(d) == relation(t)
    assert all(len(ways) == 1 for ways in paths(d).values())
    with pytest.raises(NonTerminating) as caught:
        minimal(WFST(TROPICAL, [*loops, (1, "b", "y", 3), (2, "c", "y", 3)], [0], [3]))
    assert caught.value.pair == (1, 2)


def test_no_pairs_and_only_the_empty_input():
    for t in WFST(TROPICAL), WFST.from_pairs(TROPICAL, [("", "xyz")]):
        for u in minimal(t), disambiguate(t | t):
            assert relation(u) == relation(t)
            assert equivalent(u, t)


def test_a_long_output_moves_only_so_far():
    t = WFST.from_pairs(TROPICAL, [("a" * 300, "xy" * 300)])
    assert minimal(t).weight("a" * 300, "xy" * 300) == 0
    assert minimal(t).num_states == 601


def test_a_cycle_that_writes_more_than_it_reads():
    t = closure(WFST.from_pairs(TROPICAL, [("a", "xyz"), ("b", "")]))
    assert (minimal(t).num_states, relation(minimal(t))) == (3, relation(t))


@pytest.mark.parametrize("ring", [TROPICAL, RATIONAL], ids=str)
def test_minimal_keeps_the_relation_and_never_adds_states(ring):
    count = 0
    for t in filter(is_functional, random_transducers(ring, 60)):
        try:
            d = minimal(t, budget=30)
        except BudgetExceeded:
            continue
        assert relation(d) == relation(t)
        assert d.num_states <= minimize(determinize(t)).num_states
        assert all(len(ways) == 1 for ways in paths(d).values())
        assert equivalent(d, t)
        count += 1
    assert count > 10


@pytest.mark.parametrize("ring", [TROPICAL, RATIONAL], ids=str)
def test_disambiguate_leaves_one_path_for_each_input_of_a_function(ring):
    count = 0
    for t in random_transducers(ring, 40):
        try:
            u = disambiguate(t | t, budget=30)
        except BudgetExceeded:
            continue
        assert relation(u) == relation(t | t)
        if is_functional(t):
            assert all(len(ways) == 1 for ways in paths(u).values())
            count += 1
    assert count > 10


def test_paths_that_align_their_output_differently_become_one():
    arcs = [(0, "a", "x", 1, 1), (1, "b", EPSILON, 3), (0, "a", EPSILON, 2, 2), (2, "b", "x", 3)]
    assert paths(disambiguate(WFST(TROPICAL, arcs, [0], [3]))) == {("a", "b"): [(("x",), 1)]}


def test_a_counterexample_is_an_input_that_shows_the_difference():
    functions = list(filter(is_functional, random_transducers(TROPICAL, 30)))
    for s, t in itertools.pairwise(functions):
        word = counterexample(s, t)
        assert word is not None
        assert sorted(paths(s, len(word))[word])[:1] != sorted(paths(t, len(word))[word])[:1]


def test_functions_that_have_no_deterministic_form_are_decided():
    t = WFST(TROPICAL, EVEN_OR_ODD, [0], [1, 4])
    late = [(p, x, EPSILON if (p, q) == (0, 1) else y, q) for p, x, y, q in EVEN_OR_ODD]
    assert equivalent(t, WFST(TROPICAL, [*late, (1, EPSILON, "x", 5)], [0], [5, 4]))
    assert counterexample(t, WFST(TROPICAL, [*late, (1, EPSILON, "y", 5)], [0], [5, 4])) is not None
    assert not equivalent(t, WFST(TROPICAL, EVEN_OR_ODD, [0], {1: 0, 4: 1}))


def test_relations_get_an_answer_or_an_explanation():
    t = WFST.from_pairs(TROPICAL, [("a", "x"), ("a", "y")])
    assert equivalent(t, t | t)
    assert not equivalent(t, WFST.from_pairs(TROPICAL, [("a", "x"), ("a", "z")]))
    late = [(0, "a", EPSILON, 1), (1, EPSILON, "x", 2), (1, EPSILON, "y", 2)]
    with pytest.raises(NotFunctional, match="No method decides") as caught:
        equivalent(t, WFST(TROPICAL, late, [0], [2]))
    assert caught.value.word == ("a",)


def test_outputs_whose_weights_cancel_are_not_taken_for_nothing():
    t = WFST.from_pairs(RATIONAL, [("a", "x"), ("a", "y")], weights=[1, -1])
    assert not equivalent(t, WFST(RATIONAL))
