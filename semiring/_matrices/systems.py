"""Solve X = M·X + B over a semiring: X is the sum of all Mᵏ·B.

Elimination with the semiring's own `star` serves in general. Short cuts are taken only for weights
that are known to be numbers, and whose `star`, if there is one, is the geometric series.

With signed numbers the sum is taken by increasing k, so it exists just when the spectral radius of
M is below 1. Finite fields and symbols have no limits; there, X is the equation's only solution.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from .._algebra import DivergentSum, Traits, alike, check_range, is_number, rounding
from .._runtime import Array, Limits, Weight, watched
from .convergence import check_convergence
from .costs import FEW_UNKNOWNS, factored_costs, factored_numbers, summed_costs
from .elimination import Elimination, FieldElimination
from .probabilities import as_costs, eliminate_probabilities, from_costs
from .series import summed_series
from .sparse import Network, Rows, network_of, transposed

_FEW_COLUMNS = 4  # of B, which are swept one by one
_FILL_IN = 2  # products for each entry of M and column of B, that elimination is first allowed
_PROBES = 0.125, 0.5, 0.999


def solve(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows:
    """The rows of X, keyed like those of B. Raises `DivergentSum` where the sum has no value."""
    return watched(limits, _solve, ring, matrix, constants, limits)


def _solve(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows:
    matrix = [{j: weight for j, weight in row.items() if weight != ring.zero} for row in matrix]
    weights = [weight for row in matrix for weight in row.values()]
    are_numbers = ring.is_arithmetic and all(map(is_number, weights))
    if ring.is_field and not are_numbers and _has_no_limits(ring):
        return FieldElimination(ring, matrix, constants, limits).solve()
    if (are_numbers or ring.nats) and _is_geometric(ring):
        with unless_star_knows(ring):
            return _solve_numbers(ring, matrix, constants, weights, limits)
    return _eliminated(Elimination, ring, matrix, constants, limits)


def are_probabilities(ring: Traits, *arrays: Array) -> bool:
    """Whether these weights stand for non-negative numbers, which `summed_costs` may add up."""
    if not (ring.is_float and (ring.nats or ring.is_arithmetic) and _is_geometric(ring)):
        return False
    return all(bool((as_costs(ring, weights) > -math.inf).all()) for weights in arrays)


def unless_star_knows(ring: Traits) -> contextlib.AbstractContextManager[None]:
    """Let a short cut fail quietly, if the semiring gives a value to a sum that diverges."""
    with contextlib.suppress(ArithmeticError, TypeError, ValueError):
        ring.star(ring.plus(ring.one, ring.one))
        return contextlib.suppress(DivergentSum, FloatingPointError)
    return contextlib.nullcontext()


def _eliminated(
    kind: type[Elimination], ring: Traits, matrix: Rows, constants: Rows, limits: Limits
) -> Rows:
    """By elimination or, if that fills up and the series can settle, by the series."""
    may_settle = not ring.is_exact or not (ring.is_arithmetic or ring.is_field)
    if len(matrix) > FEW_UNKNOWNS and may_settle:
        if (columns := len(set().union(*constants))) > _FEW_COLUMNS or not ring.is_idempotent:
            trial = kind(ring, matrix, constants, limits)
            trial.work_left = _FILL_IN * columns * sum(map(len, matrix))
            with contextlib.suppress(OverflowError):
                return trial.solve()
        with contextlib.suppress(FloatingPointError, OverflowError):
            solution = summed_series(ring, matrix, constants, limits, by_star=kind is Elimination)
            if solution is not None:
                return solution
    return kind(ring, matrix, constants, limits).solve()


def _has_no_limits(ring: Traits) -> bool:
    return ring.is_builtin or (ring.size is not None and "star" not in ring.abilities)


@functools.lru_cache(maxsize=64)
def _is_geometric(ring: Traits) -> bool:
    if ring.is_builtin or "star" not in ring.abilities:
        return ring.is_float or ring.is_field
    try:
        if ring.is_float:
            probes = from_costs(ring, -np.log(_PROBES)).tolist()
        else:
            probes = [ring.inverse(ring.plus(ring.one, ring.one))]
        sums = [(ring.star(x), ring.plus(ring.one, ring.times(x, ring.star(x)))) for x in probes]
    except (ArithmeticError, TypeError, ValueError):
        return False
    return all(alike(ring, x, y, ring.noise) for x, y in sums)


def _solve_numbers(
    ring: Traits, matrix: Rows, constants: Rows, weights: list[Weight], limits: Limits
) -> Rows:
    inflows = [weight for row in constants for weight in row.values()]
    if ring.is_float and are_probabilities(ring, np.array(weights), np.array(inflows)):
        if len(matrix) <= FEW_UNKNOWNS:
            return eliminate_probabilities(ring, matrix, constants, limits)
        return _on_arrays(ring, matrix, constants, limits, _probabilities)
    if ring.nats or not all(abs(weight) < math.inf for weight in weights):
        return Elimination(ring, matrix, constants, limits).solve()
    is_signed = not all(not rounding(w) and abs(w) == w for w in weights)
    if not is_signed and "star" in ring.abilities:
        return Elimination(ring, matrix, constants, limits).solve()
    check_convergence(ring, matrix, limits)
    if ring.is_float and len(matrix) > 1:
        return _on_arrays(ring, matrix, constants, limits, _signed)
    own = ring.replace(inverse=lambda x: ring.one / x, negate=lambda x: -x)
    return _eliminated(FieldElimination, ring if ring.is_field else own, matrix, constants, limits)


def _on_arrays(
    ring: Traits,
    matrix: Rows,
    constants: Rows,
    limits: Limits,
    method: Callable[[Traits, Network, Array, Limits], Array],
) -> Rows:
    keys = list(dict.fromkeys(key for row in constants for key in row))
    with limits.temporarily():
        limits.claim(len(matrix) * len(keys) * 120)
        inflow = np.full((len(matrix), len(keys)), ring.zero, float)
        column = {key: k for k, key in enumerate(keys)}
        for i, row in enumerate(constants):
            for key, weight in row.items():
                inflow[i, column[key]] = weight
        network = network_of(transposed(matrix, len(matrix)))
        solution: Rows = []
        for sums in method(ring, network, inflow, limits) if keys else inflow:
            limits.check()
            solution.append(
                {key: w for key, w in zip(keys, sums.tolist(), strict=True) if w != ring.zero}
            )
    return solution


def _probabilities(ring: Traits, network: Network, inflow: Array, limits: Limits) -> Array:
    network, costs = (
        network._replace(weights=as_costs(ring, network.weights)),
        as_costs(ring, inflow),
    )
    sums = None
    if costs.shape[1] > _FEW_COLUMNS:
        sums = factored_costs(network, costs, np.zeros(len(costs)), limits)
    if sums is None:
        sums = np.column_stack([summed_costs(network, column, limits) for column in costs.T.copy()])
    return from_costs(ring, sums)


def _signed(ring: Traits, network: Network, inflow: Array, limits: Limits) -> Array:
    """Where the sum converges absolutely, it is that of the positive paths less the negative."""
    size = len(inflow)
    if size > FEW_UNKNOWNS and inflow.shape[1] <= _FEW_COLUMNS:
        flips = size * (network.weights < 0)
        both = Network(
            np.append(network.first, network.first[1:] + network.first[-1]),
            np.append(network.targets + flips, network.targets + size - flips).astype(np.int32),
            np.tile(np.abs(network.weights), 2),
        )
        with contextlib.suppress(DivergentSum, FloatingPointError):
            sums = _probabilities(ring, both, np.vstack([inflow, -inflow]).clip(0), limits)
            difference: Array = sums[:size] - sums[size:]
            return difference
    sums = factored_numbers(network, inflow, limits)
    check_range(ring, sums[sums != 0], "A sum over paths")
    return sums
