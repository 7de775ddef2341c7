"""The linear span of sparse vectors over an exact field, built up one vector at a time."""

import heapq

from .._algebra import Traits
from .._orbits import Vector
from .._runtime import Limits


class Span:
    """A basis in echelon form: each vector is one at its pivot, and zero at the earlier pivots."""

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
