"""Sparse vectors as dicts of non-zero weights: normalize them, and recognize them again."""

import functools
from collections.abc import Hashable
from typing import TypeAlias

from .._abilities import WorkingForm, working_form
from .._protocols import Ring, Weight
from .._tolerance import (
    agree,
    cancels,
    cells,
    in_range,
    is_inexact,
    magnitude,
    mixing_factor,
    nearly_cancels,
    range_error,
)

Vector: TypeAlias = dict[int, Weight]

MAX_WEIGHT_BYTES = 16_384
"""Where a default budget gives up on exact weights that keep growing: 35,000 digits or 75 terms."""


class CheckedFloats:
    """A float semifield whose products of non-zero weights never silently leave the floats."""

    def __init__(self, ring: Ring, tolerance: float) -> None:
        self._ring, self._tolerance = ring, tolerance
        self.zero, self.one, self.inverse = ring.zero, ring.one, ring.inverse
        self.dtype = float

    def plus(self, x: float, y: float) -> float:
        total: float = self.zero if cancels(self, x, y, self._tolerance) else self._ring.plus(x, y)
        return total

    def times(self, x: float, y: float) -> float:
        product: float = self._ring.times(x, y)
        if not in_range(self._ring, product):
            raise range_error(self._ring, "A product of weights")
        return product


def exploring_form(ring: Ring, tolerance: float) -> WorkingForm:
    """The form of a semiring to multiply sparse vectors in."""
    form = working_form(ring)
    if is_inexact(ring) and hasattr(ring, "inverse"):
        return form._replace(ring=CheckedFloats(ring, tolerance))
    return form


def normalize(ring: Ring, vector: Vector) -> tuple[Weight, Vector]:
    """Split a non-zero vector into a factor and the one vector that stands for all its multiples.

    The factor is the sum of the entries. Signed entries may cancel; then it is the first entry.
    """
    if len(vector) == 1:
        [(index, weight)] = vector.items()
        return weight, {index: ring.one}
    factor = functools.reduce(ring.plus, vector.values())
    if factor == ring.zero or (
        isinstance(ring, CheckedFloats)
        and nearly_cancels(ring, factor, max(map(abs, vector.values())))
    ):
        factor = vector[min(vector)]
    scale, times = ring.inverse(factor), ring.times
    return factor, {index: times(weight, scale) for index, weight in vector.items()}


class VectorIndex:
    """Numbers vectors in order of arrival. Floats that agree within the tolerance are equal."""

    def __init__(self, ring: Ring, tolerance: float) -> None:
        self.vectors: list[Vector] = []
        self._ring, self._tolerance = ring, tolerance
        self._quantize = getattr(ring, "quantize", None)
        self._inexact = is_inexact(ring) and self._quantize is None
        self._exact: dict[Hashable, int] = {}
        self._cells: dict[Hashable, list[int]] = {}

    def number(self, vector: Vector) -> int:
        """The number of an equal vector, or the next free one, which then is this vector's."""
        fresh = len(self.vectors)
        if not self._inexact:
            number = self._exact.setdefault(self._key(vector), fresh)
        else:
            keys = self._cell_keys(vector)
            if (found := self._match(vector, keys)) is None:
                self._cells.setdefault(keys[0], []).append(fresh)
            number = fresh if found is None else found
        if number == fresh:
            self.vectors.append(vector)
        return number

    def find(self, vector: Vector) -> int | None:
        """The number of an equal vector, if there is one."""
        if self._inexact:
            return self._match(vector, self._cell_keys(vector))
        return self._exact.get(self._key(vector))

    def _key(self, vector: Vector) -> Hashable:
        if self._quantize is None:
            return frozenset(vector.items())
        return frozenset((i, self._quantize(w, self._tolerance)) for i, w in vector.items())

    def _cell_keys(self, vector: Vector) -> list[Hashable]:
        mix = 0.0
        for index, weight in vector.items():
            mix += mixing_factor(index) * magnitude(self._ring, weight)
        support = frozenset(vector)
        return [(support, cell) for cell in dict.fromkeys(cells(mix, len(vector), self._tolerance))]

    def _match(self, vector: Vector, keys: list[Hashable]) -> int | None:
        ring, tolerance = self._ring, self._tolerance
        for key in keys:
            for number in self._cells.get(key, ()):
                if all(
                    agree(ring, w, vector[i], tolerance) for i, w in self.vectors[number].items()
                ):
                    return number
        return None


def vector_bytes(form: WorkingForm, vector: Vector) -> int:
    """About how much memory a vector takes, with its key in a `VectorIndex`."""
    return 600 + 170 * len(vector) + sum(map(form.size, vector.values()))
