"""The structure of a square Boolean matrix, read as a directed graph.

The public functions take a `Matrix` over any semiring, whose non-zero entries count as true, or
nested lists or an array of truth values.
"""

import math
from typing import Any

import numpy as np

from .._runtime import Array, Limits
from .matrix import Matrix, rows_of

_BYTES_PER_ENTRY = 16  # for a dense matrix and the float factors of a product
_BLOCK = 1 << 31  # multiplications between two looks at the limits


def index_and_period(
    m: Any, *, max_memory: int | str | None = None, timeout: float | None = None
) -> tuple[int, int]:
    """The least k ≥ 1 and d ≥ 1 for which the powers k and k + d are equal.

    The period d is the least common multiple of the components' cyclicities, so it is found
    even when it is astronomically large. The index takes O(log n + log d) matrix products.
    It raises `BudgetExceeded` beyond `max_memory` bytes or `timeout` seconds.

    >>> from semiring import index_and_period
    >>> index_and_period([[0, 1], [1, 0]])
    (1, 2)
    """
    with Limits(max_memory, timeout, "The search for the index") as limits:
        pattern = as_pattern(m, limits)
        period = period_of(pattern)
        return index_of(pattern, period, limits), period


def is_irreducible(m: Any) -> bool:
    """Whether the graph is strongly connected. A 1 × 1 matrix is, whatever its entry.

    >>> from semiring import is_irreducible
    >>> is_irreducible([[0, 1], [1, 0]]), is_irreducible([[1, 1], [0, 1]])
    (True, False)
    """
    return strong_components(as_pattern(m, Limits()))[0] <= 1


def indecomposability(
    m: Any, *, max_memory: int | str | None = None, timeout: float | None = None
) -> int:
    """The largest r for which the matrix is r-indecomposable, at most n - 1.

    That is, every non-empty set of k rows has true entries in at least min(n, k + r) columns.
    It is 0 or more just when the matrix has a perfect matching. Otherwise it is negative: minus
    the number of rows that a largest matching leaves out.
    It raises `BudgetExceeded` beyond `max_memory` bytes or `timeout` seconds.

    >>> from semiring import indecomposability
    >>> indecomposability([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    1
    """
    with Limits(max_memory, timeout, "The indecomposability test") as limits:
        return indecomposability_of(as_pattern(m, limits), limits)


def as_pattern(m: Any, limits: Limits) -> Array:
    """The mask of a square matrix's non-zero entries."""
    limits.claim(_BYTES_PER_ENTRY * math.prod(getattr(m, "shape", ())))
    if isinstance(m, Matrix):
        pattern = np.zeros(m.shape, bool)
        for i, row in enumerate(rows_of(m)):
            pattern[i, list(row)] = True
    else:
        values = np.asarray(m.toarray() if hasattr(m, "toarray") else m)
        if values.dtype.kind not in "biuf" or np.isnan(values).any():
            raise TypeError("expected a Matrix, or an array of truth values or numbers")
        pattern = values != 0
    if pattern.ndim != 2 or pattern.shape[0] != pattern.shape[1] or not len(pattern):
        raise ValueError(f"expected a square matrix with at least one row, not {pattern.shape}")
    return pattern


def strong_components(graph: Any) -> tuple[int, Array]:
    """The number of strongly connected components of a dense or sparse graph, and each vertex's."""
    from scipy.sparse import csgraph, csr_array

    return csgraph.connected_components(csr_array(graph), connection="strong")


def period_of(graph: Any) -> int:
    """The least common multiple of the cyclicities: in a component, the gcd of its cycles."""
    from scipy.sparse import csgraph, csr_array

    count, component = strong_components(graph)
    sources, targets = graph.nonzero()
    inner = component[sources] == component[targets]
    sources, targets = sources[inner], targets[inner]
    cycles = csr_array((np.ones(len(sources)), (sources, targets)), shape=graph.shape)
    roots = np.unique(component, return_index=True)[1]
    depth = csgraph.dijkstra(cycles, indices=roots, min_only=True).astype(np.int64)
    cyclicity = np.zeros(count, np.int64)
    np.gcd.at(cyclicity, component[sources], depth[sources] + 1 - depth[targets])
    return math.lcm(*np.unique(cyclicity[cyclicity != 0]).tolist())


def index_of(pattern: Array, period: int, limits: Limits) -> int:
    """The least power that recurs, by binary search: all later ones recur too."""

    def product(x: Array, y: Array) -> Array:
        result, right = np.empty_like(x), y.astype(np.float32)
        for low in range(0, len(x), rows := max(1, _BLOCK // len(x) ** 2)):
            limits.check()
            result[low : low + rows] = x[low : low + rows].astype(np.float32) @ right > 0
        return result

    identity = one_period = np.eye(len(pattern), dtype=bool)
    for bit in f"{period:b}":
        one_period = product(one_period, one_period)
        one_period = product(one_period, pattern) if bit == "1" else one_period

    def recurs(power: Array) -> bool:
        return np.array_equal(product(power, one_period), power)

    squares = [pattern]
    while not recurs(squares[-1]):
        limits.claim(pattern.nbytes)
        squares.append(product(squares[-1], squares[-1]))
    transient, power = 0, identity  # the highest power known not to recur
    for exponent in reversed(range(len(squares) - 1)):
        if not recurs(higher := product(power, squares[exponent])):
            transient, power = transient + 2**exponent, higher
    return transient + 1


def indecomposability_of(pattern: Array, limits: Limits) -> int:
    """With a perfect matching moved onto the diagonal, it is the graph's vertex connectivity."""
    from scipy.sparse import csgraph, csr_array

    partner = csgraph.maximum_bipartite_matching(csr_array(pattern), perm_type="column")
    if unmatched := int((partner < 0).sum()):
        return -unmatched
    graph = pattern[:, partner]
    return 0 if strong_components(graph)[0] > 1 else _vertex_connectivity(graph, limits)


def _vertex_connectivity(graph: Array, limits: Limits) -> int:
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
