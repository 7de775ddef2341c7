"""Solve X = M·X + B over a semiring, in closed form: X is the sum of all Mᵏ·B.

Rows of M and B are sparse. Gaussian elimination needs only `star`, so it serves every semiring.
Large systems of floats go to SciPy's sparse LU decomposition.

With signed numbers the sum is taken by increasing k, so it exists just when the spectral radius of
M is below 1. Finite fields and symbols have no limits; there, X is the equation's only solution.
"""

import heapq
import numbers
from typing import Any

from .._algebra import DivergentSum, Traits, agree, in_range, range_error, weight_bytes
from .._runtime import Limits, Weight
from .sparse_lu import NEARLY_ONE, Rows, check_convergence, solve_floats

_SMALL = 60  # unknowns that are not worth importing SciPy for
_ENTRY_BYTES = 120


def solve(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows:
    """The rows of X, keyed like those of B. Raises `DivergentSum` where the sum has no value."""
    weights = [weight for row in matrix for weight in row.values()]
    is_real = ring.size is None and all(isinstance(w, numbers.Real) for w in weights)
    is_signed = ring.is_field and is_real and any(weight < 0 for weight in weights)
    if is_signed:
        check_convergence(matrix, limits)
    if ring.is_float and (ring.nats or ring.is_arithmetic) and (is_signed or len(matrix) > _SMALL):
        solution = solve_floats(ring, matrix, constants, limits)
        if solution is not None:
            return solution
    algebraic = is_signed or (ring.is_field and not is_real)
    with limits.temporarily():
        return _Elimination(ring, matrix, constants, limits, algebraic=algebraic).solve()


class _Elimination:
    """Removes one unknown after another, those that cause the least fill-in first.

    If `algebraic`, a loop of weight w sums to 1 / (1 - w) whatever its size.
    """

    def __init__(
        self, ring: Traits, matrix: Rows, constants: Rows, limits: Limits, *, algebraic: bool
    ) -> None:
        self._ring, self._limits, self._algebraic = ring, limits, algebraic
        self._is_float = ring.watches_range
        self._rows = [dict(row) for row in matrix]
        self._constants = [dict(row) for row in constants]
        self._users: list[set[int]] = [set() for _ in matrix]  # open rows that mention an unknown
        for i, row in enumerate(matrix):
            for j in row:
                self._users[j].add(i)

    def solve(self) -> Rows:
        waiting = [(self._fill_in(k), k) for k in range(len(self._rows))]
        heapq.heapify(waiting)
        order = []
        while waiting:
            estimate, k = heapq.heappop(waiting)
            if self._fill_in(k) > estimate:
                heapq.heappush(waiting, (self._fill_in(k), k))
            else:
                self._eliminate(k)
                order.append(k)
        for k in reversed(order):
            for j, weight in self._rows[k].items():
                self._add(self._constants[k], weight, self._constants[j])
        zero = self._ring.zero
        return [{key: w for key, w in row.items() if w != zero} for row in self._constants]

    def _fill_in(self, k: int) -> int:
        return len(self._users[k]) * len(self._rows[k])

    def _eliminate(self, k: int) -> None:
        if self._algebraic and self._rows[k].get(k) == self._ring.one:
            self._borrow_pivot(k)
        for j in self._rows[k]:
            self._users[j].discard(k)
        if k in self._rows[k]:
            factor = self._star(self._rows[k].pop(k))
            self._rows[k] = self._add({}, factor, self._rows[k])
            self._constants[k] = self._add({}, factor, self._constants[k])
        for i in self._users[k]:
            self._substitute(i, self._rows[i].pop(k), k)

    def _substitute(self, i: int, factor: Weight, k: int) -> None:
        """Add a multiple of the right side of equation k to that of equation i."""
        if factor == self._ring.zero:
            return
        self._add(self._rows[i], factor, self._rows[k])
        self._add(self._constants[i], factor, self._constants[k])
        for j in self._rows[k]:
            self._users[j].add(i)

    def _borrow_pivot(self, k: int) -> None:
        """Unknown k drops out of its own equation, so add another equation that mentions it."""
        ring = self._ring
        other = next((i for i in self._users[k] - {k} if self._rows[i][k] != ring.zero), None)
        if other is None:
            raise DivergentSum("the equations for the sum have no single solution")
        self._substitute(k, ring.one, other)
        self._add(self._rows[k], ring.one, {other: ring.negate(ring.one)})
        self._users[other].add(k)

    def _star(self, loop: Weight) -> Weight:
        ring = self._ring
        if self._algebraic:
            return ring.inverse(ring.plus(ring.one, ring.negate(loop)))
        if self._is_float and agree(ring, loop, ring.one, NEARLY_ONE):
            loop = ring.one
        return ring.star(loop)

    def _add(self, row: dict[Any, Weight], factor: Weight, other: dict[Any, Weight]) -> Any:
        """Add factor · other to the row, and return it."""
        ring, before = self._ring, len(row)
        self._limits.check()
        if factor == ring.zero:
            return row
        for key, weight in other.items():
            term = ring.times(factor, weight)
            if self._is_float and weight != ring.zero and not in_range(ring, term):
                raise range_error(ring, "A sum over paths")
            row[key] = ring.plus(row[key], term) if key in row else term
        self._limits.claim((len(row) - before) * (_ENTRY_BYTES + weight_bytes(factor)))
        return row
