"""The vertex connectivity of a directed graph, by maximum flows over ordered pairs."""

import numpy as np

from .._runtime import Array, Limits


def vertex_connectivity(graph: Array, limits: Limits) -> int:
    """The fewest vertices whose removal disconnects a strongly connected graph; at most n - 1.

    A cut smaller than the best so far misses one of any `best` vertices, so only flows from and to
    those are needed. A pair that no smaller cut separates is then joined by an arc.
    That changes no smaller cut, and lets most later pairs pass on common neighbours alone.
    """
    graph = graph.copy()
    np.fill_diagonal(graph, False)
    best = int(min(graph.sum(axis=0).min(), graph.sum(axis=1).min()))
    vertex = 0
    while vertex < best > 1:
        for view in graph, graph.T:
            best = _join_to_all(view, vertex, best, limits)
        vertex += 1
    return best


def _join_to_all(graph: Array, source: int, best: int, limits: Limits) -> int:
    """Give `source` an arc to every vertex, and return the smallest cut met on the way."""
    common = graph[graph[source]].sum(axis=0)  # paths of two arcs to each vertex
    apart = ~graph[source]
    apart[source] = False
    while apart.any():
        limits.check()
        target = int(np.where(apart, common, -1).argmax())
        if (known := int(common[target])) < best:
            best = min(best, known + _longer_paths(graph, source, target, best - known))
        graph[source, target], apart[target] = True, False
        common += graph[target]
    return best


def _longer_paths(graph: Array, source: int, target: int, enough: int) -> int:
    """How many disjoint paths avoid the common neighbours, or some number from `enough` up."""
    from scipy.sparse import csgraph, csr_array

    after, before = graph[source] & ~graph[:, target], graph[:, target] & ~graph[source]
    bridges = csr_array(graph[after][:, before])
    if (csgraph.maximum_bipartite_matching(bridges) >= 0).sum() >= enough:
        return enough
    # Split each vertex v into an entrance v and an exit n + v, joined by one unit of capacity.
    size, usable = len(graph), ~(graph[source] & graph[:, target])
    tails, heads = np.nonzero(graph & usable & ~after)
    inner = np.flatnonzero(usable)
    starts = np.concatenate([inner, size + tails, np.full(after.sum(), size + source)])
    ends = np.concatenate([size + inner, heads, np.flatnonzero(after)])
    network = csr_array((np.ones(len(starts), np.int32), (starts, ends)), shape=(2 * size,) * 2)
    return int(csgraph.maximum_flow(network, size + source, target).flow_value)
