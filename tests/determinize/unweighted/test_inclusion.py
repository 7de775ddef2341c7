import collections
import math
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import determinize, includes
from determinize._unweighted import inclusion
from determinize._unweighted.inclusion import NONE, SMALLEST, Search, graph_of
from semiring import BOOLEAN, BudgetExceeded
from semiring._runtime import Limits, finish
from tests.determinize.unweighted.languages import (
    languages,
    shortest_slices,
    trim_machine,
)
from wfsa import EPSILON, WFSA, reverse, union
from wfsa._algorithms.rational import united
from wfsa.families import kth_from_end


def first_word(a, b, is_mutual):
    """By a breadth-first search of pairs of sets, on names."""

    arcs = collections.defaultdict(list)
    for x in a, b:
        for source, label, target, _ in x.arcs():
            arcs[id(x), source, label].append(target)

    def step(x, states, letter):
        return {target for q in states for target in arcs[id(x), q, letter]}

    def closed(x, states):
        more = step(x, states, EPSILON) - set(states)
        return closed(x, {*states, *more}) if more else frozenset(states)

    seen, queue = set(), [((), a.initial, b.initial)]
    for word, left, right in queue:
        if (pair := (closed(a, left), closed(b, right))) not in seen:
            seen.add(pair)
            in_a, in_b = bool(pair[0] & set(a.final)), bool(pair[1] & set(b.final))
            if in_a != in_b and (in_b or is_mutual):
                return word
            queue += [((*word, x), step(a, pair[0], x), step(b, pair[1], x)) for x in "abc"]
    return None


@st.composite
def near_pairs(draw):
    """Unrelated automata would nearly always differ on a word of one letter."""
    a = draw(languages())
    b = draw(st.sampled_from([a, determinize(a)]))
    arcs = [arc[:3] for arc in b.arcs()]
    if arcs and draw(st.integers(0, 3)):
        del arcs[-1 - draw(st.integers(0, len(arcs) - 1))]
    b = WFSA(BOOLEAN, arcs, list(b.initial), list(b.final), alphabet="abc")
    return draw(st.permutations([a, b]))


def never(limits):
    while True:
        yield


@pytest.mark.usefixtures("each_mode")
@pytest.mark.parametrize("cost", [0, math.inf], ids=["simulation", "plain"])
@given(pair=near_pairs(), is_mutual=st.booleans())
def test_either_direction_finds_the_first_shortest_word(cost, pair, is_mutual):
    a, b = map(trim_machine, pair)
    question = inclusion._Question(a, b, math.inf, is_mutual, wants_first=True)
    for strategy in question.forward, question.backward:
        with mock.patch.multiple(inclusion, slices=shortest_slices, simulation_cost=lambda a: cost):
            labels = finish(strategy(Limits()))
        word = None if labels is None else tuple(a.labels[label] for label in labels)
        assert word == first_word(*pair, is_mutual)


@given(st.one_of(near_pairs(), st.tuples(languages(3), languages(3))))
def test_the_verdicts(pair):
    a, b = map(trim_machine, pair)
    if a.start:
        question = inclusion._Question(a, b, math.inf, is_mutual=False, wants_first=False)
        labels = finish(question.after_subsets(Limits()))
        assert (labels is None) == (first_word(*pair, False) is None)
    assert inclusion.is_included(b, a, math.inf, Limits()) == (first_word(*pair, False) is None)
    is_same = inclusion.same_language(a, b, math.inf, Limits(), never)
    assert is_same == (first_word(*pair, True) is None)


@pytest.mark.parametrize("turned", [lambda a: a, reverse], ids=["forward", "backward"])
def test_automata_with_two_to_the_sixty_subsets(turned):
    a, b = turned(kth_from_end(60)), turned(kth_from_end(61))
    narrow, wide, limits = trim_machine(a), trim_machine(union(b, a)), Limits(timeout=60)
    assert inclusion.is_included(narrow, wide, math.inf, limits)
    assert not inclusion.is_included(wide, narrow, math.inf, limits)
    assert inclusion.same_language(wide, trim_machine(union(a, b, a)), math.inf, limits, never)
    labels = inclusion.first_difference(narrow, wide, math.inf, limits, never)
    word = [wide.labels[label] for label in labels]
    assert len(word) == 61
    assert (a.weight(word), b.weight(word)) == (False, True)


def test_the_budget_counts_sets():
    a = kth_from_end(300)
    with pytest.raises(BudgetExceeded, match="larger `budget`"):
        includes(a, a, budget=5)


@pytest.mark.usefixtures("compiled")
def test_word_lists_whose_antichains_are_quadratic():
    numbers = [f"{i:06}" for i in range(15_000)]
    wide, narrow = WFSA.from_words(BOOLEAN, numbers), WFSA.from_words(BOOLEAN, numbers[1:])
    assert includes(wide, narrow, max_memory="125M")
    assert not includes(narrow, wide, max_memory="125M")


def test_a_slice_ends_among_the_arcs_of_one_state(each_mode):
    a = trim_machine(WFSA.from_words(BOOLEAN, [("a", i) for i in range(200)]))
    both, start = united([a, a]), a.initial.nonzero()[0]
    search = Search(both, graph_of(both), [(start + a.num_states, start)], SMALLEST, Limits())
    search.advance(5_000)
    assert search.work < 6_000
    while not search.is_finished:
        assert search.advance(5_000) == NONE
