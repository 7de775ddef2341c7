"""Elimination for floats that stand for non-negative numbers, safe where the sum barely converges.

1 - loop cancels when a loop is near one. But if no row adds up to more than one, what a loop lacks
is the sum of the row's other entries and its leak, and nothing is ever subtracted (Grassmann,
Taksar and Heyman). Likewise for columns. Any other system is solved again with its weights moved
by their rounding errors, to see that convergence does not hang on those.
"""

import functools
import math
import sys
from collections.abc import Iterable

import numpy as np

from .._algebra import DivergentSum, Traits, check_range
from .._runtime import Array, Limits
from .elimination import Elimination
from .sparse import Rows, transposed

ROUNDING = 2 * sys.float_info.epsilon
_FEW = 8  # unknowns among which a loop that is one within rounding counts as one
_WELL_CONDITIONED = math.log(1e6)


def as_costs(ring: Traits, weights: Array) -> Array:
    """Minus the natural logarithms of the numbers that the weights stand for."""
    with np.errstate(all="ignore"):
        floats = np.asarray(weights, float)
        costs: Array = floats * ring.nats if ring.nats else -np.log(floats)
    return costs


def from_costs(ring: Traits, costs: Array) -> Array:
    """The weights for `as_costs`, or `FloatingPointError`."""
    with np.errstate(all="ignore"):
        weights: Array = costs / ring.nats if ring.nats else np.exp(-costs)
    check_range(ring, weights[costs < math.inf], "A sum over paths")
    return weights.astype(ring.dtype, copy=False)


def diverges() -> DivergentSum:
    """The error for non-negative weights that have no sum."""
    return DivergentSum("the weights around the cycles add up to one or more")


def ill_conditioned() -> FloatingPointError:
    """The error for a sum that rounding may decide."""
    return FloatingPointError(
        "The sum over the cycles is too ill-conditioned for floats: whether it converges depends "
        "on the last digits of the weights. Convert the automaton to RATIONAL."
    )


def eliminate_probabilities(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows:
    """The rows of X."""
    size = len(matrix)
    if (leaks := _leaks(ring, matrix)) is not None:
        rows = [row | {size: leaks[i]} if i in leaks else row for i, row in enumerate(matrix)]
        return _ByRows(ring, [*rows, {}], [*constants, {}], limits).solve(size)
    if (leaks := _leaks(ring, transposed(matrix, size))) is not None:
        return _ByColumns(ring, [*matrix, leaks], [*constants, {}], limits).solve(size)
    plain = _Plain(ring, matrix, constants, limits)
    try:
        solution = plain.solve()
    except DivergentSum:
        if not _converges_if_moved(ring, matrix, -1, limits):
            raise
    else:
        if plain.growth < _WELL_CONDITIONED or _converges_if_moved(ring, matrix, 1, limits):
            return solution
    is_one_cycle = all(len(row) <= 1 for row in matrix)
    raise diverges() if size <= _FEW or is_one_cycle else ill_conditioned()


def _cost(ring: Traits, weight: float) -> float:
    return weight * ring.nats if ring.nats else -math.log(weight)


def _inverse(ring: Traits, weight: float) -> float:
    return 0.0 - weight if ring.nats else 1 / weight


def _complement(ring: Traits, weight: float) -> float:
    """One minus a weight below one."""
    return -math.log(-math.expm1(-weight * ring.nats)) / ring.nats if ring.nats else 1 - weight


def _leaks(ring: Traits, rows: Rows) -> dict[int, float] | None:
    """What each row lacks to one, unless one has more. One within rounding is one."""
    leaks = {}
    for i, row in enumerate(rows):
        total = functools.reduce(ring.plus, row.values(), ring.zero)
        cost = _cost(ring, total) if row else math.inf
        is_rounded = len(row) > 1 and all(_cost(ring, weight) > 0 for weight in row.values())
        slack = ROUNDING * len(row) * is_rounded
        if cost < -slack or (cost == 0 and len(row) > 1 and not is_rounded):
            return None
        if cost > slack:
            leaks[i] = _complement(ring, total)
    return leaks


def _converges_if_moved(ring: Traits, matrix: Rows, direction: int, limits: Limits) -> bool:
    step = 2 * ROUNDING * direction

    def moved(weight: float) -> float:
        if ring.nats:
            return weight - step * (1 + abs(_cost(ring, weight))) / ring.nats
        return weight * (1 + step)

    rows = [{j: moved(weight) for j, weight in row.items()} for row in matrix]
    try:
        _Plain(ring, rows, [{} for _ in rows], limits).solve()
    except DivergentSum:
        return False
    return True


class _Plain(Elimination):
    growth = 0.0  # the logarithm of 1 / det(I - M), which bounds how much errors are amplified

    def _star(self, k: int, loop: float) -> float:
        if _cost(self._ring, loop) <= 0:
            raise diverges()
        rest = _complement(self._ring, loop)
        self.growth += _cost(self._ring, rest)
        return _inverse(self._ring, rest)


class _ByRows(Elimination):
    """The last unknown takes the leaks."""

    def _others(self, k: int) -> Iterable[float]:
        return self._rows[k].values()

    def _star(self, k: int, loop: float) -> float:
        if (
            rest := functools.reduce(self._ring.plus, self._others(k), self._ring.zero)
        ) == self._ring.zero:
            raise diverges()
        return _inverse(self._ring, rest)


class _ByColumns(_ByRows):
    def _others(self, k: int) -> Iterable[float]:
        return (self._rows[i][k] for i in self._users[k])
