import functools
import itertools
import math

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import COUNTING, LOG, MAX_PLUS, RATIONAL, REAL, TROPICAL, VITERBI, DivergentSum
from tests.support import ORDERED, SEMIRINGS, Languages, Likeliest, all_paths, att, automata, close
from tests.zoo import (
    CompiledLexicographic,
    Expectation,
    Lexicographic,
    Nothing,
    Probabilities,
    Quantized,
)
from wfsa import (
    WFSA,
    NegativeCycle,
    Path,
    convert,
    families,
    minimize,
    prune,
    shortest_distance,
    shortest_path,
    shortest_paths,
    total_weight,
    trim,
)


def path_sum(a, initial=None, final=None):
    b = WFSA(a.semiring, a.arcs(), initial or a.initial, final or a.final)
    weights = [weight for _, weight, _ in all_paths(b)]
    return functools.reduce(a.semiring.plus, weights, a.semiring.zero)


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(data=st.data())
def test_distances_against_path_enumeration(ring, data, each_mode):
    a = data.draw(automata(ring, max_states=5, acyclic=True, epsilon=True))
    forward, backward = shortest_distance(a), shortest_distance(a, reverse=True)
    assert close(total_weight(a), path_sum(a))
    for state in a.states:
        assert close(forward[state], path_sum(a, final=[state]))
        assert close(backward[state], path_sum(a, initial=[state]))


@given(a=automata(TROPICAL, max_states=6, weights=[0.0, 1.0, 2.0, 5.0, -1.0]))
def test_cycles_against_networkx(a, each_mode):
    b = trim(a)
    graph = networkx.MultiDiGraph([(p, q, {"weight": w}) for p, _, q, w in b.arcs()])
    graph.add_weighted_edges_from([("in", q, w) for q, w in b.initial.items()])
    graph.add_weighted_edges_from([(q, "out", w) for q, w in b.final.items()])
    if not b.num_states:
        assert shortest_path(a) is None
    elif networkx.negative_edge_cycle(graph):
        for search in shortest_path, shortest_paths, total_weight:
            with pytest.raises(NegativeCycle) as caught:
                search(a)
            cycle = caught.value.cycle
            assert set(cycle) <= set(a.arcs())
            assert [arc[2] for arc in cycle] == [arc[0] for arc in cycle[1:] + cycle[:1]]
            assert sum(arc[3] for arc in cycle) == caught.value.weight < 0
    else:
        best = networkx.bellman_ford_path_length(graph, "in", "out")
        assert shortest_path(a).weight == next(shortest_paths(a)).weight == best
        assert a.weight(shortest_path(a).word) == total_weight(a) == best


@pytest.mark.parametrize("n", [6, 150])
def test_cyclic_sums_against_a_dense_solve(n):
    a = families.random(n, 3 / n, semiring=REAL, weight=lambda g: g.integers(1, 10) / 100)
    matrix = a.matrix("a").to_numpy() + a.matrix("b").to_numpy()
    star = np.linalg.inv(np.eye(n) - matrix)
    ends = star[:, list(a.final)].sum(axis=1)
    assert np.allclose(list(shortest_distance(a).values()), star[0], atol=0)
    assert np.allclose(list(shortest_distance(a, reverse=True).values()), ends, atol=0)
    assert total_weight(convert(a, LOG)) == pytest.approx(-math.log(ends[0]))
    if n < 10:
        assert float(total_weight(convert(a, RATIONAL))) == pytest.approx(ends[0])


@pytest.mark.parametrize("ring", [LOG, REAL, RATIONAL, COUNTING], ids=str)
def test_a_divergent_sum_matters_only_on_an_accepting_path(ring):
    with pytest.raises(DivergentSum, match="state 1"):
        total_weight(att("0 1 a; 1 1 a; 1", ring))
    assert total_weight(att("0 1 a; 0 2 a; 2 2 a; 1", ring)) == ring.one


def test_products_keep_their_order():
    x, y, z = (frozenset(c) for c in "xyz")
    a = WFSA(Languages(), [(0, "a", 1, x), (0, "b", 1, y), (1, "a", 2, z)], [0], [2])
    assert total_weight(a) == shortest_distance(a, reverse=True)[0] == {"xz", "yz"}
    with pytest.raises(TypeError, match="picks one of its arguments"):
        shortest_path(a)


@pytest.mark.parametrize("ring", ORDERED, ids=str)
@given(data=st.data())
def test_all_paths_come_best_first(ring, data):
    a = data.draw(automata(ring, max_states=5, acyclic=True, epsilon=True))
    found, expected = list(shortest_paths(a)), sorted(all_paths(a), key=lambda p: ring.cost(p[1]))
    assert sorted((p.word, p.states) for p in found) == sorted((p[0], p[2]) for p in expected)
    assert all(close(p.weight, q[1]) for p, q in zip(found, expected, strict=True))
    best = shortest_path(a)
    assert close(best.weight, expected[0][1]) if expected else best is None


def test_two_best_paths_may_spell_one_word():
    paths = shortest_paths(att("0 1 a 1; 0 2 a 2; 0 1 b 3; 1; 2"))
    assert list(itertools.islice(paths, 2)) == [Path(("a",), 1, (0, 1)), Path(("a",), 2, (0, 2))]


def test_free_cycles_do_not_stall_the_listing():
    paths = list(itertools.islice(shortest_paths(att("0 0 a; 0 0 b; 0 1 c 1; 1")), 500))
    assert len({path.word for path in paths}) == 500
    assert {path.weight for path in paths} == {1}


def test_negative_cycles():
    with pytest.raises(NegativeCycle, match=r"0 -a/-1\.0-> 0"):
        shortest_path(att("0 0 a -1; 0 1 b; 1"))
    assert shortest_path(att("0 1 a -1; 0 2 b; 2 2 b -1; 1")).weight == -1
    rounded = att("0 1 a 0.3; 1 2 a -0.1; 2 0 a -0.2; 0")
    assert shortest_path(rounded).weight == pytest.approx(0)


def test_a_long_negative_cycle_is_shown_in_part():
    arcs = [(q, "a", (q + 1) % 40, 1.5) for q in range(40)]
    with pytest.raises(NegativeCycle, match=r"cycle 0 -a.* 6 \.\.\.\(28 more arcs") as caught:
        shortest_path(WFSA(Likeliest(), arcs, [7], [0]))
    assert caught.value.cycle == tuple(arcs)
    assert shortest_path(WFSA(Likeliest(), arcs[1:], [7], [0])).states[-1] == 0


def test_an_unordered_semiring_has_no_best_path():
    with pytest.raises(TypeError, match="idempotent"):
        shortest_path(att("0", LOG))
    own = WFSA(Likeliest(), [(0, "a", 1, 0.2), (0, "b", 1, 0.7), (1, "a", 0, 0.9)], [0], [1])
    assert [path.word for path in itertools.islice(shortest_paths(own), 2)] == [
        ("b",),
        tuple("bab"),
    ]


def test_an_underflow_is_no_missing_path():
    with pytest.raises(FloatingPointError):
        shortest_path(att("0 1 a 1e-200; 1 2 a 1e-200; 2", VITERBI))


@given(
    a=automata(TROPICAL, max_states=5, acyclic=True), beam=st.sampled_from([0, 1, 2.5, math.inf])
)
def test_prune_keeps_just_the_arcs_of_good_paths(a, beam, each_mode):
    paths = all_paths(a)
    best = min((weight for _, weight, _ in paths), default=0)
    good = [path for path in paths if path[1] <= best + beam + 1e-9]
    steps = {
        step for word, _, states in good for step in zip(states, word, states[1:], strict=False)
    }
    assert {arc[:3] for arc in prune(a, beam).arcs()} == steps
    assert set(prune(a, beam).final) == {states[-1] for _, _, states in good}


@pytest.mark.parametrize(("ring", "sign"), [(TROPICAL, 1), (MAX_PLUS, -1)], ids=str)
def test_rounding_does_not_prune_a_best_path_whose_costs_cancel(ring, sign):
    for noise in np.random.default_rng(0).random((30, 4)):
        costs = [*enumerate(noise + np.array([1e6, 0, -1e6, 0]))]
        arcs = [(q, "a", q + 1, sign * cost) for q, cost in costs]
        detours = [(1, "b", 2, sign * (noise[1] + 0.001)), (0, "c", 5, sign * 1e15), (5, "c", 4, 0)]
        a = WFSA(ring, arcs + detours, [0], [4])
        assert list(prune(a, 0).arcs()) == arcs


@pytest.mark.parametrize(("ring", "beam"), [(MAX_PLUS, 0.5), (VITERBI, 0.4), (VITERBI, 2.5)])
def test_a_beam_for_scores_and_probabilities(ring, beam):
    a = att("0 1 a 1; 0 1 b 0.5; 0 1 c 0.25; 1", ring)
    assert [arc[1] for arc in prune(a, beam).arcs()] == ["a", "b"]


@pytest.mark.parametrize(("ring", "ordered"), [(LOG, TROPICAL), (REAL, VITERBI)], ids=str)
@given(data=st.data())
def test_probabilities_are_pruned_path_by_path(ring, ordered, data):
    a = data.draw(automata(ring, max_states=5, acyclic=True, weights=[0.25, 0.5, 1.0, 3.0]))
    kept, expected = prune(a, 2), prune(WFSA(ordered, a.arcs(), a.initial, a.final), 2)
    assert kept.semiring is ring
    assert (set(kept.arcs()), kept.final) == (set(expected.arcs()), expected.final)


def test_what_a_beam_keeps_is_still_summed():
    a = att("0 1 a .3; 0 2 a .3; 0 3 b .4; 0 4 a .01; 1; 2; 3; 4", REAL)
    assert prune(a, 2).weight("a") == pytest.approx(0.6)
    assert prune(a, 1.2).weight("a") == 0
    signed = att("0 1 a -.5; 0 1 b .1; 1", REAL)
    with pytest.raises(ValueError, match=r"convert\(a, REAL, abs\)"):
        prune(signed, 2)
    assert prune(convert(signed, REAL, abs), 2).num_arcs == 1


def test_a_component_whose_costs_are_far_beyond_a_floats_probabilities():
    n = 5_000
    arcs = [(q, "a", (q + step) % n, 50.0) for q in range(n) for step in (1, -1)]
    distances = shortest_distance(WFSA(LOG, arcs, [0], [0]))
    assert distances[n // 2] == pytest.approx(50 * n / 2 - math.log(2))


@pytest.mark.parametrize("ring", [Lexicographic(), Quantized(), CompiledLexicographic()], ids=type)
@pytest.mark.parametrize("second", [0.0, 5.0])
def test_rounding_makes_no_negative_cycle_of_pairs(ring, second):
    arcs = [(q, "a", (q + 1) % 3, (cost, second)) for q, cost in enumerate([0.3, -0.1, -0.2])]
    a = WFSA(ring, arcs, [0], [1])
    assert shortest_path(a).word == ("a",)
    assert minimize(a).weight("aaaa") == pytest.approx((0.3, 4 * second))
    with pytest.raises(NegativeCycle):
        shortest_path(WFSA(ring, [*arcs, (0, "b", 0, (0.0, -1.0))], [0], [1]))


def test_a_cycle_whose_gain_levels_off_has_a_sum():
    class WithMinusInfinity(Nothing):
        def star(self, x):
            return -math.inf if x < 0 else 0

    assert total_weight(WFSA(WithMinusInfinity(), [(0, "a", 0, -1)], [0], [0])) == -math.inf


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
def test_huge_costs_of_both_signs_do_not_cancel_the_small(ring):
    a = att("0 1 a 1e30; 1 2 b 300; 2 3 c -1e30; 0 3 d 100; 3", ring)
    assert total_weight(a) == shortest_distance(a)[3] == pytest.approx(100)
    if ring is TROPICAL:
        assert [path.weight for path in shortest_paths(a)] == [100, 300]
        assert shortest_path(a).word == ("d",)
        assert prune(a, 1).num_arcs == 1


def test_signed_sums_do_not_cancel_the_small():
    a = att("0 1 a 1e20; 0 2 a 1; 0 3 a -1e20; 1 4 a; 2 4 a; 3 4 a; 4", REAL)
    assert total_weight(a) == shortest_distance(a)[4] == shortest_distance(a, reverse=True)[0] == 1


def test_an_underflow_is_noticed_without_division():
    a = WFSA(Probabilities(), [(0, "a", 1, 1e-200), (1, "a", 2, 1e-200)], [0], [2])
    pairs = convert(a, Expectation(), lambda p: (float(p), 0.0))
    for b in a, pairs:
        with pytest.raises(FloatingPointError, match="underflows"):
            total_weight(b)


@pytest.mark.parametrize("passes", [0, 16])
def test_reweighting_a_grid_changes_no_distance(passes, monkeypatch, each_mode):
    monkeypatch.setattr("wfsa._algorithms.shortest_distance.single_source._PASSES", passes)
    graph, generator = networkx.grid_2d_graph(15, 15).to_directed(), np.random.default_rng(0)
    height = {node: int(generator.integers(1000)) for node in graph}
    networkx.set_edge_attributes(graph, {e: int(generator.integers(9)) for e in graph.edges}, "w")
    arcs = [(p, "a", q, w + height[q] - height[p]) for p, q, w in graph.edges(data="w")]
    lengths = networkx.single_source_dijkstra_path_length(graph, (0, 0), weight="w")
    found = shortest_distance(WFSA(TROPICAL, arcs, {(0, 0): height[0, 0]}))
    assert found == {node: lengths[node] + height[node] for node in graph}
