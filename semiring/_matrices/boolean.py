"""The structure of a square Boolean matrix, read as a directed graph.

The public functions take a `Matrix` over any semiring, whose non-zero entries count as true, or
nested lists or an array of truth values.
"""

import math
from typing import Any

import numpy as np

from .._runtime import Array, Limits
from .connectivity import vertex_connectivity
from .matrix import Matrix, rows_of

_BYTES_PER_ENTRY = 16  # for a dense matrix and the float factors of a product
_BLOCK = 1 << 31  # multiplications between two looks at the limits


def index_and_period(
    m: Matrix | Any, *, max_memory: int | str | None = None, timeout: float | None = None
) -> tuple[int, int]:
    """The least k ≥ 1 and d ≥ 1 for which the powers k and k + d are equal.

    The period d is the least common multiple of the components' cyclicities, so it is found
    even when it is astronomically large. The index takes O(log n + log d) matrix products.
    """
    limits = Limits(max_memory, timeout, "The search for the index")
    pattern = as_pattern(m, limits)
    period = period_of(pattern)
    return index_of(pattern, period, limits), period


def is_irreducible(m: Matrix | Any) -> bool:
    """Whether the graph is strongly connected. A 1 × 1 matrix is, whatever its entry."""
    return strong_components(as_pattern(m, Limits()))[0] <= 1


def indecomposability(
    m: Matrix | Any, *, max_memory: int | str | None = None, timeout: float | None = None
) -> int:
    """The largest r for which the matrix is r-indecomposable, at most n - 1.

    That is, every non-empty set of k rows has true entries in at least min(n, k + r) columns.
    It is 0 or more just when the matrix has a perfect matching. Otherwise it is negative: minus
    the number of rows that a largest matching leaves out.
    """
    limits = Limits(max_memory, timeout, "The indecomposability test")
    return indecomposability_of(as_pattern(m, limits), limits)


def as_pattern(m: Matrix | Any, limits: Limits) -> Array:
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
    return 0 if strong_components(graph)[0] > 1 else vertex_connectivity(graph, limits)
