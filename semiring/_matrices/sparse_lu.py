"""Solve X = M·X + B for real numbers, or their logarithms, by SciPy's sparse LU decomposition."""

import math
from typing import Any, TypeAlias

import numpy as np

from .._algebra import DivergentSum, Traits, check_range
from .._runtime import Array, Limits, Weight

Rows: TypeAlias = list[dict[Any, Weight]]

NEARLY_ONE = 1e-13
"""A float loop this close to one may be one, and so have no sum."""
_MAX_DENSE = 3_000  # unknowns for which all eigenvalues can be computed
_MAX_COST = 600  # e^-cost is still a float with all its digits


def solve_floats(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows | None:
    """The rows of X, or None if some entry may be too small for a plain float."""
    keys = list(dict.fromkeys(key for row in constants for key in row))
    limits.claim(len(matrix) * len(keys) * 120)
    right = np.array([[row.get(key, ring.zero) for key in keys] for row in constants], float)
    sources, targets, weights = _entries(matrix)
    if ring.is_additive:
        sign = ring.nats or 1.0
        solution = _solve_costs(sources, targets, sign * weights, sign * right)
        solution = None if solution is None else solution / sign
    else:
        solver = _solver(len(matrix), sources, targets, weights)
        solution = solver(right)
        check_range(ring, solution[solution != 0], "A sum over paths")
        if (weights > 0).all() and (np.abs(solution) < math.exp(-_MAX_COST)).any():
            solution = None  # elimination can tell a true zero from an underflow
    limits.release(len(matrix) * len(keys) * 120)
    if solution is None:
        return None
    return [
        {key: w for key, w in zip(keys, row, strict=True) if w != ring.zero}
        for row in solution.tolist()
    ]


def check_convergence(matrix: Rows, limits: Limits) -> None:
    """Raise `DivergentSum` unless the powers of a signed matrix tend to zero."""
    sources, targets, weights = _entries(matrix)
    try:
        _solver(len(matrix), sources, targets, np.abs(weights))
    except DivergentSum:
        if len(matrix) > _MAX_DENSE:
            raise DivergentSum("the sum does not converge absolutely") from None
        with limits.temporarily():
            limits.claim(32 * len(matrix) ** 2)
            dense = np.zeros((len(matrix), len(matrix)))
            dense[sources, targets] = weights
            radius = np.abs(np.linalg.eigvals(dense)).max()
        if radius > 1 - 1e-7:  # a repeated eigenvalue has half the digits
            raise DivergentSum(f"the weights have spectral radius {radius:.6g}") from None


def _entries(matrix: Rows) -> tuple[Array, Array, Array]:
    sources = np.repeat(np.arange(len(matrix)), [len(row) for row in matrix])
    targets = np.array([j for row in matrix for j in row], np.int64)
    return sources, targets, np.array([float(w) for row in matrix for w in row.values()])


def _solver(size: int, sources: Array, targets: Array, weights: Array) -> Any:
    """A function from B to X. For non-negative weights, also checks that the sum converges."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    diverges = DivergentSum("the weights around the cycles add up to one or more")
    system = sparse.eye_array(size) - sparse.coo_array((weights, (sources, targets)), (size, size))
    is_positive = (weights >= 0).all()
    # Diagonal pivots spare the factors of I - M any cancellation, so small entries stay accurate.
    options: Any = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    try:
        factors = splu(system.tocsc(), "MMD_AT_PLUS_A", **(options if is_positive else {}))
    except RuntimeError:
        raise diverges from None
    # I - M has a non-negative inverse just when all its pivots are positive.
    if is_positive and not (
        (factors.perm_r == factors.perm_c).all() and factors.U.diagonal().min() > NEARLY_ONE
    ):
        raise diverges
    return factors.solve


def _solve_costs(sources: Array, targets: Array, costs: Array, right: Array) -> Array | None:
    """Each unknown is measured against its best path, so that the floats stay near one."""
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    size, least = len(right), right.min(axis=0)
    exits = (right - least).min(axis=1, initial=np.inf)
    [ways_out] = np.nonzero(exits < np.inf)
    lengths = np.maximum(np.concatenate([costs, exits[ways_out]]), 1e-9)  # a 0 would be no edge
    edges = np.append(targets, np.full(len(ways_out), size)), np.append(sources, ways_out)
    backwards = sparse.csr_array((lengths, edges), (size + 1, size + 1))
    best = dijkstra(backwards, indices=[size], min_only=True)[:size]
    if not np.isfinite(best).all() or costs.min(initial=0) < -_MAX_COST:
        return None
    costs = costs + best[targets] - best[sources]
    offsets = least + best[:, np.newaxis]
    with np.errstate(all="ignore"):
        solver = _solver(size, sources, targets, np.exp(-costs))
        solution: Array = -np.log(solver(np.exp(offsets - right)))
    return solution + offsets if np.abs(solution).max(initial=0) < _MAX_COST else None
