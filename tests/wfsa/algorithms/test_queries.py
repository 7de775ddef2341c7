"""Shortest paths between other ends than an automaton's own, under a constraint, or loopless."""

import dataclasses
import functools
import gc
import itertools
import math
import pickle
import random
import re
import weakref
from concurrent.futures import ThreadPoolExecutor

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import BOOLEAN, LOG, REAL, TROPICAL, VITERBI, BudgetExceeded
from tests.support import ORDERED, Likeliest, all_paths, att, automata, close
from tests.zoo import Lexicographic
from wfsa import (
    EPSILON,
    WFSA,
    WFST,
    NegativeCycle,
    Path,
    convert,
    regex,
    relabel,
    shortest_distance,
    shortest_path,
    shortest_paths,
)

PATTERNS = [None, "a*b*", "[ab]*a[ab]*", "(a|a|b)(a|b|b)*b", "(ab)*", "", "a{3}|b"]


def grid(side, *, hills=0, costs=range(9)):
    """A grid for NetworkX and the same for us. Hills make arcs negative, but no cycle."""
    graph, generator = networkx.grid_2d_graph(side, side).to_directed(), random.Random(side)
    height = {node: generator.randint(0, hills) for node in graph}
    for p, q, edge in graph.edges(data=True):
        edge.update(weight=generator.choice(costs) + height[q] - height[p])
    return graph, WFSA(TROPICAL, [(p, "a", q, w) for p, q, w in graph.edges(data="weight")])


def loopless(a, pattern):
    """The arcs and weight of every accepting path that passes no state twice."""

    def extend(arcs, states, weight):
        word = "".join(arc[1] for arc in arcs if arc[1] is not EPSILON)
        if states[-1] in a.final and (pattern is None or re.fullmatch(pattern, word)):
            yield (states, arcs), weight + a.final[states[-1]]
        for arc in a.arcs(states[-1]):
            if arc[2] not in states:
                yield from extend((*arcs, arc), (*states, arc[2]), weight + arc[3])

    return dict(path for q, weight in a.initial.items() for path in extend((), (q,), weight))


@pytest.mark.parametrize("ring", ORDERED, ids=str)
@given(data=st.data(), pattern=st.sampled_from(PATTERNS))
def test_queries_against_path_enumeration(ring, data, pattern, interpreted):
    a, other = (data.draw(automata(ring, max_states=5, acyclic=True, epsilon=True)) for _ in "ab")
    ends = {
        role: {q: w for q, w in getattr(other, role).items() if q in a.states}
        for role in data.draw(st.sets(st.sampled_from(["initial", "final"])))
    }
    b = WFSA(ring, a.arcs(), **{"initial": a.initial, "final": a.final, **ends}, states=a.states)
    expected = [p for p in all_paths(b) if pattern is None or re.fullmatch(pattern, "".join(p[0]))]
    expected.sort(key=lambda path: ring.cost(path[1]))
    found = list(shortest_paths(a, **ends, matching=pattern))
    assert sorted((p.word, p.states) for p in found) == sorted((p[0], p[2]) for p in expected)
    assert all(close(p.weight, q[1]) for p, q in zip(found, expected, strict=True))
    best = shortest_path(a, **ends, matching=pattern)
    assert close(best.weight, expected[0][1]) if expected else best is None
    assert not expected or best.arcs in [p.arcs for p in found if close(p.weight, best.weight)]


@given(a=automata(TROPICAL, max_states=6, weights=[0.0, 1.0, 2.0, 5.0, -1.0]), data=st.data())
def test_cyclic_queries_against_networkx(a, data, each_mode):
    start, end = (data.draw(st.sampled_from(a.states)) for _ in range(2))
    graph = networkx.MultiDiGraph([(p, q, {"weight": w}) for p, _, q, w in a.arcs()])
    graph.add_nodes_from(a.states)
    onward = {start} | networkx.descendants(graph, start)
    useful = graph.subgraph(onward & ({end} | networkx.ancestors(graph, end))).copy()
    if end not in onward:
        assert shortest_path(a, initial=[start], final=[end]) is None
    elif networkx.negative_edge_cycle(useful):
        for search in shortest_path, shortest_paths:
            with pytest.raises(NegativeCycle):
                search(a, initial=[start], final=[end])
    else:
        best = networkx.bellman_ford_path_length(useful, start, end)
        assert shortest_path(a, initial=[start], final=[end]).weight == best
        assert next(shortest_paths(a, initial=[start], final=[end])).weight == best


@pytest.mark.parametrize("hills", [0, 50])
def test_a_grid_against_networkx(hills, each_mode):
    graph, a = grid(24, hills=hills)
    for start in (0, 0), (11, 12):
        lengths = networkx.single_source_bellman_ford_path_length(graph, start)
        back = networkx.single_source_bellman_ford_path_length(graph.reverse(), start)
        assert shortest_distance(a, initial=[start]) == lengths
        for bound in -10, 0, 25:
            near = shortest_distance(a, initial=[start], within=bound)
            assert near == {q: d for q, d in lengths.items() if d <= bound}
            near = shortest_distance(a, final=[start], reverse=True, within=bound)
            assert near == {q: d for q, d in back.items() if d <= bound}
        for end in (0, 0), (12, 12), (23, 20):
            path = shortest_path(a, initial=[start], final=[end])
            assert path.weight == networkx.path_weight(graph, path.states, "weight") == lengths[end]
            assert (path.states[0], path.states[-1]) == (start, end)


@pytest.mark.parametrize("costs", [range(9), [1], [0.1, 0.2]], ids=["zeros", "ties", "rounded"])
def test_loopless_paths_against_networkx(costs):
    graph, a = grid(24, costs=costs)
    theirs = networkx.shortest_simple_paths(graph, (10, 10), (12, 13), "weight")
    weights = [networkx.path_weight(graph, path, "weight") for path in itertools.islice(theirs, 25)]
    ours = shortest_paths(a, initial=[(10, 10)], final=[(12, 13)], simple=True)
    paths = list(itertools.islice(ours, 25))
    assert [path.weight for path in paths] == pytest.approx(weights)
    assert len({path.states for path in paths if networkx.is_simple_path(graph, path.states)}) == 25


@pytest.mark.parametrize("pattern", PATTERNS[:5])
@pytest.mark.parametrize("hills", [0, 4])
def test_loopless_paths_against_enumeration(pattern, hills):
    for seed in range(12):
        draw = random.Random(seed)
        height = [draw.randint(0, hills) for _ in range(6)]
        steps = {
            (draw.randrange(6), draw.choice([*"aabb", EPSILON]), draw.randrange(6))
            for _ in range(18)
        }
        steps = sorted(steps, key=str)
        arcs = [(p, x, q, draw.randrange(3) + height[q] - height[p]) for p, x, q in steps]
        a = WFSA(TROPICAL, arcs, {0: 0, 1: 1}, {5: 0, 4: 2}, states=range(6))
        for ends in {}, {"final": a.final}:
            found = list(shortest_paths(a, **ends, matching=pattern, simple=True))
            expected = loopless(a, pattern)
            assert {(path.states, path.arcs): path.weight for path in found} == expected
            assert [path.weight for path in found] == sorted(expected.values())


def test_a_listing_goes_on_beyond_the_first_search(each_mode):
    arcs = [(q, "a", q + 1, 1) for q in range(1500)] + [
        (q, "b", "end", 0) for q in range(0, 1500, 300)
    ]
    arcs += [(q + 1, "c", q, 1) for q in range(1500, 4000)] + [(1500, "b", "end", 0)]
    arcs += [(0, "d", q, 0) for q in range(1501, 4000, 250)]
    a = WFSA(TROPICAL, arcs, [0], ["end"])
    for simple in False, True:
        found = list(shortest_paths(a, final=["end"], simple=simple))
        assert found == list(shortest_paths(a))
        assert len(found) == 16


@pytest.mark.parametrize("hill", [0, 5])
def test_a_query_costs_what_it_touches(hill):
    size = 200_000
    states, costs = np.arange(size), np.tile([1 + hill, 1 - hill], size // 2)
    a = WFSA.from_arrays(
        TROPICAL, states, states * 0 + 1, (states + 1) % size, costs, initial=states, final=states
    )
    for options in {}, {"max_memory": "500k"}:
        assert shortest_path(a, initial=[10], final=[20], **options).weight == 10
        assert shortest_path(a, initial=[10], **options).weight == 0
        assert shortest_path(a, final=[11], **options).weight == 0
        assert len(shortest_distance(a, initial=[10], within=20.5, **options)) == 21 - 2 * (
            hill > 0
        )
        assert next(shortest_paths(a, initial=[10], final=[20], **options)).weight == 10


def test_a_dead_end_is_noticed_without_searching_the_rest():
    size = 100_000
    states = np.arange(size)
    sources, targets = np.append(states[:-1], states[1:]), np.append(states[1:], states[:-1])
    road = WFSA.from_arrays(TROPICAL, sources, sources * 0 + 1, targets, np.ones(len(sources)))
    shortest_path(road, initial=[0], final=[1])
    for start, end in (3, 0), (0, 3), (5, 2), (2, 5):
        paths = shortest_paths(road, initial=[start], final=[end], simple=True, max_memory="500k")
        assert [path.weight for path in paths] == [3]


def test_threads_share_a_graph(compiled):
    graph, a = grid(20, hills=20)
    lengths = networkx.single_source_bellman_ford_path_length(graph, (3, 4))

    def length(end):
        return shortest_path(a, initial=[(3, 4)], final=[end], matching="a*").weight

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(length, lengths)) == list(lengths.values())


def test_an_unweighted_grid(compiled):
    graph, a = grid(30)
    b = convert(a, BOOLEAN)
    assert networkx.is_path(graph, shortest_path(b, initial=[(0, 0)], final=[(29, 29)]).states)
    assert shortest_path(b, initial=[(0, 0)], final=[(29, 29)], matching="a(aa)*") is None


def test_what_is_prepared_goes_with_the_graph():
    _, a = grid(3)
    shortest_path(a, initial=[(0, 0)], final=[(1, 1)], matching="a*")
    machine = weakref.ref(vars(a)["_machine"])
    del a
    gc.collect()
    assert machine() is None


def test_a_constraint_may_force_a_loop_or_forbid_a_negative_cycle():
    a = att("0 0 a 1; 0 1 b 1; 1")
    assert shortest_path(a, matching="aaab").weight == 4
    assert not list(shortest_paths(a, matching="aaab", simple=True))
    gaining = att("0 0 a -1; 0 1 b 1; 1")
    assert [path.weight for path in shortest_paths(gaining, matching="a?a?b")] == [-1, 0, 1]
    assert [p.word for p in shortest_paths(gaining, matching="a?a?b", simple=True)] == [("b",)]
    assert (
        shortest_path(gaining, matching="c")
        is shortest_path(gaining, initial=[], matching="b")
        is None
    )
    with pytest.raises(NegativeCycle, match=r"0 -a/-1\.0-> 0"):
        shortest_path(gaining, matching="a*b")


def test_an_acceptor_constrains_any_labels():
    roads = WFSA(TROPICAL, [(0, "highway", 1, 5), (1, "ramp", 2, 1), (0, "lane", 2, 1)], [0], [2])
    with pytest.raises(ValueError, match="relabel"):
        shortest_path(roads, matching="h+r")
    rule = relabel(regex("h+r"), {"h": "highway", "r": "ramp"})
    assert shortest_path(roads, matching=rule).word == ("highway", "ramp")
    weighted = WFSA.from_words(TROPICAL, [["lane"], ["ferry"]], weights=[50, 0])
    assert shortest_path(roads, matching=weighted).weight == 1
    signed = WFSA.from_words(REAL, [["lane"], ["lane"]], weights=[1, -1])
    with pytest.raises(ValueError, match="BOOLEAN"):
        shortest_path(roads, matching=signed)
    assert shortest_path(roads, matching=convert(signed, BOOLEAN)).word == ("lane",)
    assert shortest_path(roads, matching=WFSA(BOOLEAN)) is None


def test_a_transducer_matches_by_its_input():
    t = WFST(TROPICAL, [(0, "a", "b", 1, 1), (0, "b", "a", 1, 2), (1, EPSILON, "c", 2)], [0], [2])
    path = shortest_path(t, matching="b")
    assert path == Path(("b",), 2, (0, 1, 2), ("a", "c"))
    assert path.arcs == ((0, "b", "a", 1, 2), (1, EPSILON, "c", 2, 0))


def test_arcs_are_no_part_of_a_paths_value():
    a = att("0 1 <eps> 1; 1 2 a 2; 2")
    for path in shortest_path(a), next(shortest_paths(a)), shortest_path(a, final=[2]):
        assert pickle.loads(pickle.dumps(path)).arcs == path.arcs == tuple(a.arcs())
        assert path == Path(("a",), 3, (0, 1, 2))
        assert repr(path) == "Path(word=('a',), weight=3.0, states=(0, 1, 2))"
        assert len(dataclasses.astuple(path)) == 4
    assert shortest_path(a, initial=[2]).arcs == ()


class Words:
    """The shortest and then the first string wins: ordered, but products do not commute."""

    zero, one = None, ""

    def plus(self, x, y):
        return min(x, y, key=lambda w: (math.inf, "") if w is None else (len(w), w))

    def times(self, x, y):
        return x + y


class Divisors:
    """gcd and lcm: no arc improves a path, but not all weights can be compared."""

    zero, one = 0, 1
    plus, times = staticmethod(math.gcd), staticmethod(math.lcm)


@pytest.mark.parametrize(
    ("ring", "weights"),
    [
        (BOOLEAN, [True]),
        (Words(), ["", "x", "y", "xy"]),
        (Likeliest(), [0.5, 1.0, 2.0]),
        (Lexicographic(), [(0.0, 1.0), (1.0, -1.0), (-1.0, 0.0)]),
    ],
    ids=["Boolean", "words", "likeliest", "lexicographic"],
)
@given(data=st.data())
def test_any_ordered_semiring(ring, weights, data, interpreted):
    a = data.draw(automata(ring, max_states=6, acyclic=True, weights=weights))
    expected = functools.reduce(ring.plus, [path[1] for path in all_paths(a)], ring.zero)
    best = shortest_path(a, initial=a.initial, final=a.final)
    assert (best.weight if best else ring.zero) == expected
    assert shortest_distance(a, final=a.final, reverse=True) == shortest_distance(a, reverse=True)


@given(a=automata(Divisors(), max_states=6, acyclic=True, weights=[1, 2, 3, 4, 6]))
def test_a_partial_order_gives_no_wrong_path(a):
    assert shortest_distance(a, initial=a.initial) == shortest_distance(a)
    try:
        best = shortest_path(a, initial=a.initial, final=a.final)
    except TypeError:
        with pytest.raises(TypeError):
            shortest_path(a)
    else:
        assert (best.weight if best else 0) == math.gcd(*[path[1] for path in all_paths(a)])


def test_floats_that_cancel_or_leave_their_range():
    a = att("0 1 a 1e30; 1 2 b 300; 2 3 c -1e30; 0 3 d 100; 3")
    assert shortest_path(a, initial=[0], final=[3]).word == ("d",)
    b = att("0 1 a 300; 0 1 b 100; 1")
    assert shortest_path(b, initial={0: 1e30}, final={1: -1e30}).weight == 100
    with pytest.raises(FloatingPointError):
        shortest_path(att("0 1 a 1e-200; 1 2 a 1e-200; 2", VITERBI), initial=[0], final=[2])


def test_sums_from_other_states():
    a = att("0 1 a .5; 1 1 a .5; 1", REAL)
    assert shortest_distance(a, initial={1: 3}) == {0: 0, 1: 6}
    with pytest.raises(TypeError, match="idempotent"):
        shortest_distance(convert(a, LOG), within=1)
    with pytest.raises(TypeError, match="`final` with reverse=True"):
        shortest_distance(a, initial=[1], reverse=True)
    assert shortest_distance(a, final=[1], reverse=True) == {0: 1, 1: 2}


@pytest.mark.parametrize("search", [shortest_path, shortest_paths, shortest_distance])
def test_bad_ends_are_named(search):
    a = att("0 1 a; 1")
    with pytest.raises(KeyError, match="no state 'nowhere'"):
        search(a, initial=["nowhere"])
    with pytest.raises(TypeError, match=r"such as \[0\]"):
        search(a, initial=0)
    with pytest.raises(ValueError, match="initial state 0"):
        search(a, initial={0: math.nan})


def test_ends_may_be_arrays_or_empty():
    a = att("0 1 a 1; 1 2 b 1; 2 3 c 1; 3")
    assert shortest_path(a, initial=np.array([1]), final=np.array([2, 3])).word == ("b",)
    assert shortest_path(a, initial=[]) is shortest_path(a, final={3: math.inf}) is None
    assert not list(shortest_paths(a, final=[]))


def test_limits_hold_for_a_query_and_a_listing():
    _, a = grid(8, costs=[1])
    ends = {"initial": [(0, 0)], "final": [(7, 7)]}
    with pytest.raises(BudgetExceeded):
        shortest_path(a, **ends, matching="a{100}", max_memory="60k")
    with pytest.raises(BudgetExceeded):  # there is none, but that is hard to tell
        next(shortest_paths(a, **ends, matching="a{64}", simple=True, timeout=0.2))
