"""Gaussian elimination. To solve X = M·X + B it needs only `star`, so it serves every semiring."""

import heapq
import math
from typing import Any

from .._algebra import DivergentSum, Traits, alike, in_range, range_error, weight_bytes
from .._orbits import Vector
from .._runtime import Limits, Weight
from .sparse import Rows

_ENTRY_BYTES = 120


class Elimination:
    """Removes one unknown after another, those that cause the least fill-in first."""

    work_left = math.inf  # products, beyond which it gives up with `OverflowError`

    def __init__(self, ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> None:
        self._ring, self._limits = ring, limits
        self._rows = [dict(row) for row in matrix]
        self._constants = [dict(row) for row in constants]
        self._users: list[set[int]] = [set() for _ in matrix]  # open rows that mention an unknown
        for i, row in enumerate(matrix):
            for j in row:
                self._users[j].add(i)

    def solve(self, size: int | None = None) -> Rows:
        """The rows of X. Unknowns from `size` on are never removed, and count as zero."""
        waiting = [(self._fill_in(k), k) for k in range(len(self._rows))[:size]]
        heapq.heapify(waiting)
        order = []
        with self._limits.temporarily():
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
        return [{key: w for key, w in row.items() if w != zero} for row in self._constants[:size]]

    def _star(self, k: int, loop: Weight) -> Weight:
        """The sum of the powers of the loop that has just been taken out of row k."""
        return self._ring.star(loop)

    def _fill_in(self, k: int) -> int:
        return len(self._users[k]) * len(self._rows[k])

    def _eliminate(self, k: int) -> None:
        for j in self._rows[k]:
            self._users[j].discard(k)
        if (loop := self._rows[k].pop(k, self._ring.zero)) != self._ring.zero:
            factor = self._star(k, loop)
            self._rows[k] = self._add({}, factor, self._rows[k])
            self._constants[k] = self._add({}, factor, self._constants[k])
        for i in self._users[k]:
            self._substitute(i, self._rows[i].pop(k), k)

    def _substitute(self, i: int, factor: Weight, k: int) -> None:
        """Add a multiple of the right side of equation k to that of equation i."""
        self.work_left -= 1 + len(self._rows[k])
        if self.work_left < 0:
            raise OverflowError
        if factor == self._ring.zero:
            return
        self._add(self._rows[i], factor, self._rows[k])
        self._add(self._constants[i], factor, self._constants[k])
        for j in self._rows[k]:
            self._users[j].add(i)

    def _add(self, row: dict[Any, Weight], factor: Weight, other: dict[Any, Weight]) -> Any:
        """Add factor · other to the row, and return it."""
        ring, before, term = self._ring, len(row), factor
        self._limits.check()
        if factor == ring.zero:
            return row
        for key, weight in other.items():
            term = ring.times(factor, weight)
            if ring.watches_range and weight != ring.zero and not in_range(ring, term):
                raise range_error(ring, "A sum over paths")
            row[key] = ring.plus(row[key], term) if key in row else term
        if len(row) > before:
            self._limits.claim((len(row) - before) * (_ENTRY_BYTES + weight_bytes(term)))
        return row


class FieldElimination(Elimination):
    """Finds the equation's only solution: a loop of weight w stands for 1 / (1 - w)."""

    def _star(self, k: int, loop: Weight) -> Weight:
        ring = self._ring
        return ring.inverse(ring.plus(ring.one, ring.negate(loop)))

    def _eliminate(self, k: int) -> None:
        ring = self._ring
        if alike(ring, self._rows[k].get(k, ring.zero), ring.one, ring.noise):
            self._borrow_pivot(k)
        super()._eliminate(k)

    def _borrow_pivot(self, k: int) -> None:
        """Unknown k drops out of its own equation, so add another equation that mentions it."""
        ring = self._ring
        other = next((i for i in self._users[k] - {k} if self._rows[i][k] != ring.zero), None)
        if other is None:
            raise DivergentSum("the equations for the sum have no single solution")
        self._substitute(k, ring.one, other)
        self._add(self._rows[k], ring.one, {other: ring.negate(ring.one)})
        self._users[other].add(k)


class Factoring(Elimination):
    """Writes M* as U*·D·L*, with D diagonal and no cycle in U or L. They often stay sparse."""

    def __init__(self, ring: Traits, matrix: Rows, limits: Limits) -> None:
        super().__init__(ring, matrix, [{} for _ in matrix], limits)
        self._diagonal = [ring.one] * len(matrix)
        self._lower: Rows = [{} for _ in matrix]

    def factors(self, max_work: float) -> tuple[Rows, list[Weight], Rows]:
        """U, D and L, or `OverflowError` if they take more products than `max_work`."""
        self.work_left = max_work
        self.solve()
        return self._rows, self._diagonal, self._lower

    def _star(self, k: int, loop: Weight) -> Weight:
        self._diagonal[k] = super()._star(k, loop)
        return self._diagonal[k]

    def _substitute(self, i: int, factor: Weight, k: int) -> None:
        self._add(self._lower[i], factor, {k: self._diagonal[k]})
        super()._substitute(i, factor, k)


class Span:
    """The linear span of sparse vectors over an exact field, built up one vector at a time.

    Its basis is in echelon form: each vector is one at its pivot, and zero at the earlier pivots.
    """

    def __init__(self, ring: Traits, limits: Limits) -> None:
        self.basis: list[Vector] = []
        self._ring, self._limits = ring, limits
        self._pivots: list[int] = []
        self._owner: dict[int, int] = {}  # of a pivot: the position of its basis vector

    def express(self, vector: Vector) -> Vector:
        """The vector's coordinates in the basis, which grows by one vector if it must."""
        ring, rest, coordinates = self._ring, dict(vector), Vector()
        waiting = sorted(self._owner[index] for index in rest if index in self._owner)
        while waiting:
            self._limits.check()
            position = heapq.heappop(waiting)
            if (factor := rest[self._pivots[position]]) == ring.zero:
                continue
            coordinates[position], opposite = factor, ring.negate(factor)
            for index, weight in self.basis[position].items():
                known = rest.get(index, ring.zero)
                rest[index] = ring.plus(known, ring.times(opposite, weight))
                if known == ring.zero and index in self._owner:
                    heapq.heappush(waiting, self._owner[index])
        if rest := {index: weight for index, weight in rest.items() if weight != ring.zero}:
            self._limits.claim(300 + 200 * len(rest))
            pivot = next(iter(rest))
            coordinates[len(self.basis)], scale = rest[pivot], ring.inverse(rest[pivot])
            self._owner[pivot] = len(self.basis)
            self._pivots.append(pivot)
            self.basis.append({index: ring.times(scale, weight) for index, weight in rest.items()})
        return coordinates

    def grows_by(self, vector: Vector) -> bool:
        """Add a vector, and say whether it was outside the span."""
        dimension = len(self.basis)
        return dimension in self.express(vector)
