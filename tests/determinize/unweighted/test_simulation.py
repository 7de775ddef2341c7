import itertools

import pytest
from hypothesis import given

from determinize._unweighted.sets import entries, graph_of
from determinize._unweighted.simulation import simulation, with_simulation
from semiring import BOOLEAN
from semiring._runtime import Limits, finish
from tests.determinize.unweighted.languages import languages, trim_machine
from wfsa import WFSA


def simulated_pairs(a):
    """The pairs (q, p) where p simulates q, by the definition."""
    first, labels, targets, _ = a.arcs
    arcs = [[(labels[i], targets[i]) for i in range(*span)] for span in itertools.pairwise(first)]
    states = range(a.num_states)
    pairs = {(q, p) for q in states for p in states if a.final[q] <= a.final[p]}
    while lost := {
        (q, p)
        for q, p in pairs
        if not all(any(x == y and (r, s) in pairs for y, s in arcs[p]) for x, r in arcs[q])
    }:
        pairs -= lost
    return pairs


@pytest.mark.usefixtures("each_mode")
@given(languages(labels="aab").map(trim_machine).filter(lambda a: a.num_states))
def test_against_the_definition(a):
    pairs, states = simulated_pairs(a), range(a.num_states)
    assert set(zip(*entries(finish(simulation(a, Limits()))), strict=True)) == pairs
    leaders = [min(p for p in states if {(p, q), (q, p)} <= pairs) for q in states]
    order = {(leaders[q], leaders[p]) for q, p in pairs if leaders[q] != leaders[p]}
    nearest = {(q, p) for q, p in order if not any({(q, r), (r, p)} <= order for r in states)}
    graph = finish(with_simulation(a, Limits()))
    assert graph.targets.tolist() == [leaders[q] for q in a.arcs.targets]
    first = graph.first_below
    assert {(q, p) for p in states for q in graph.below[first[p] : first[p + 1]]} == nearest


def chain(size):
    return trim_machine(WFSA(BOOLEAN, [(q, "a", q + 1) for q in range(size - 1)], [0], range(size)))


@pytest.mark.usefixtures("each_mode")
@pytest.mark.parametrize("size", [64, 65])
def test_rows_of_more_than_one_word(size):
    graph = finish(with_simulation(chain(size), Limits()))
    assert graph.below.tolist() == list(range(1, size))
    assert graph.first_below.tolist() == [*range(size), size - 1, size - 1]


def test_a_relation_too_large_for_the_memory_is_done_without():
    a, limits = chain(5000), Limits("1M")
    graph = finish(with_simulation(a, limits))
    assert graph.below.tolist() == graph_of(a).below.tolist() == []
    assert limits.memory == 0
