import math
from unittest import mock

import pytest
from hypothesis import assume, given, settings

import wfsa
from determinize import determinize
from determinize._unweighted import learning, minimal_dfa, subsets
from determinize._unweighted.minimal import STRATEGIES
from semiring import BOOLEAN, BudgetExceeded
from semiring._runtime import Limits, finish
from tests.determinize.unweighted.languages import (
    languages,
    shortest_slices,
    trim_machine,
)
from tests.support import contents
from wfsa import EPSILON, WFSA, concat, minimize, reverse, union
from wfsa._core import acceptor, machine_of
from wfsa.families import kth_from_end


def smallest(a, budget=math.inf, **limits):
    return acceptor(minimal_dfa(machine_of(a, "minimal"), budget, Limits(**limits)))


def assert_strategy_is_right(strategy, a):
    """Arc by arc, so the numbering is the same too."""
    assume((machine := trim_machine(a)).num_states)
    d = acceptor(finish(strategy(machine, math.inf, Limits())))
    assert contents(minimize(d)) == contents(minimize(determinize(a)))
    assert strategy is subsets.by_subsets or d.num_states == minimize(d).num_states


def everything():
    return WFSA(BOOLEAN, [(0, "a", 0), (0, "b", 0)], [0], [0])


def hard_both_ways(k):
    """All words, by an automaton with 2^k subsets in either direction."""
    return union(kth_from_end(k), reverse(kth_from_end(k)), everything())


@given(languages())
def test_the_race_gives_the_minimized_determinization(a):
    assert contents(smallest(a)) == contents(minimize(determinize(a)))


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(a=languages())
def test_each_strategy_alone(strategy, a):
    assert_strategy_is_right(strategy, a)


@pytest.mark.usefixtures("each_mode")
@pytest.mark.parametrize("cost", [0, 300, math.inf], ids=["at once", "midway", "never"])
@settings(max_examples=25)
@given(a=languages())
def test_guessing_in_short_slices_with_a_simulation(cost, a):
    with mock.patch.multiple(learning, slices=shortest_slices, simulation_cost=lambda a: cost):
        assert_strategy_is_right(learning.by_learning, a)


def test_very_many_subsets_are_thinned_by_simulation(monkeypatch):
    a = union(kth_from_end(9), concat(everything(), WFSA.from_words(BOOLEAN, ["a"]), everything()))
    plain = determinize(a)
    assert (
        finish(subsets.by_subsets(trim_machine(a), math.inf, Limits())).num_states
        == plain.num_states
    )
    monkeypatch.setattr(subsets, "MANY_SUBSETS", 1)
    thinned = acceptor(finish(subsets.by_subsets(trim_machine(a), math.inf, Limits())))
    assert thinned.num_states < 10 < 500 < plain.num_states
    assert contents(minimize(thinned)) == contents(minimize(plain))


def test_an_automaton_that_explodes_in_both_directions():
    assert contents(smallest(hard_both_ways(60), timeout=60)) == contents(everything())


def test_letters_that_behave_alike_and_unused_ones():
    arcs = (
        [(0, x, 1) for x in "aceg"]
        + [(0, x, 0) for x in "abcd"]
        + [(1, EPSILON, 2), (2, "b", 0), (2, "d", 0)]
    )
    a = WFSA(BOOLEAN, arcs, [0], [2], alphabet="abcdefg")
    assert contents(smallest(a)) == contents(minimize(determinize(a)))
    assert smallest(a).alphabet == a.alphabet


def test_no_words_and_the_empty_word():
    assert smallest(WFSA(BOOLEAN)).num_states == 0
    assert smallest(WFSA(BOOLEAN, [(0, "a", 1)], [0], [])).num_states == 0
    assert contents(smallest(WFSA(BOOLEAN, [], [0], [0]))) == ([0], [], {0: True}, {0: True})


def test_the_budget_need_only_hold_the_result():
    assert smallest(hard_both_ways(12), budget=1).num_states == 1
    assert smallest(kth_from_end(4), budget=16).num_states == 16
    with pytest.raises(BudgetExceeded, match="larger `budget`"):
        smallest(kth_from_end(4), budget=15)


@pytest.mark.parametrize("limit", [{"timeout": 0.2}, {"max_memory": "100K"}])
def test_a_result_out_of_reach_meets_the_limits(limit):
    with pytest.raises(BudgetExceeded) as caught:
        smallest(kth_from_end(40), **limit)
    assert caught.value.limit in limit


@pytest.mark.parametrize(
    ("name", "published"), [("agrees", 122), ("threepseudovtm", 179), ("abelcubeinf", 21)]
)
def test_published_sizes(corpus, name, published):
    d = smallest(wfsa.read(corpus / "walnut" / f"{name}.ba.gz"))
    has_sink = d.num_arcs < d.num_states * len(d.alphabet)
    assert d.num_states + has_sink == published
