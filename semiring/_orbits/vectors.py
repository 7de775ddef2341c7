"""Sparse vectors as dicts of non-zero weights: normalize them, and recognize them again."""

import functools
import operator
from collections.abc import Callable
from typing import TypeAlias

from .._abilities import WorkingForm, working_form
from .._protocols import Ring, Weight
from .._tolerance import (
    agree,
    cancels,
    cells,
    in_range,
    is_float_semifield,
    is_inexact,
    magnitude,
    mixing_factor,
    nearly_cancels,
    range_error,
)

Vector: TypeAlias = dict[int, Weight]

MAX_WEIGHT_BYTES = 16_384
"""Where a default budget gives up on exact weights that keep growing: 35,000 digits or 75 terms."""
_CROWDED = 4  # vectors with one hash


class CheckedFloats:
    """A float semifield whose products of non-zero weights never silently leave the floats."""

    def __init__(self, ring: Ring, tolerance: float) -> None:
        self._ring, self._tolerance = ring, tolerance
        self.zero, self.one, self.inverse = ring.zero, ring.one, ring.inverse
        self.plus = ring.plus if ring.one == 0 else self._plus  # costs cannot cancel
        self.dtype = float

    def _plus(self, x: float, y: float) -> float:
        total: float = self.zero if cancels(self, x, y, self._tolerance) else self._ring.plus(x, y)
        return total

    def times(self, x: float, y: float) -> float:
        product: float = self._ring.times(x, y)
        if not (1e-300 < product < 1e300 or in_range(self._ring, product)):
            raise range_error(self._ring, "A product of weights")
        return product


def exploring_form(ring: Ring, tolerance: float) -> WorkingForm:
    """The form of a semiring to multiply sparse vectors in."""
    form = working_form(ring)
    if is_float_semifield(ring):
        return form._replace(ring=CheckedFloats(ring, tolerance))
    return form


def normalize(ring: Ring, vector: Vector) -> tuple[Weight, Vector]:
    """Split a non-zero vector into a factor and the one vector that stands for all its multiples.

    The factor is the sum of the entries. Signed entries may cancel; then it is the first entry.
    """
    if len(vector) == 1:
        [index] = vector
        return vector[index], {index: ring.one}
    factor = functools.reduce(ring.plus, vector.values())
    if factor == ring.zero or (
        isinstance(ring, CheckedFloats)
        and nearly_cancels(ring, factor, max(map(abs, vector.values())))
    ):
        factor = vector[min(vector)]
    scale, times = ring.inverse(factor), ring.times
    return factor, {index: times(weight, scale) for index, weight in vector.items()}


class VectorIndex:
    """Numbers vectors in order of arrival. Floats that agree within the tolerance are equal.

    If they are `normalized`, a vector with one entry is known by that entry's position alone.
    """

    def __init__(self, ring: Ring, tolerance: float, *, normalized: bool = False) -> None:
        self._alone: dict[int, int] | None = {} if normalized else None
        self.vectors: list[Vector] = []
        self._ring, self._tolerance = ring, tolerance
        self._part = getattr(ring, "_hashed_part", None)  # of a weight, if that hashes faster
        self._numbers: dict[int, tuple[int, ...]] = {}  # by hash
        self._hashes: Callable[[Vector], tuple[int, ...]] = self._exact_hashes
        self._equal: Callable[[Vector, Vector], bool] = operator.eq
        if hasattr(ring, "quantize"):
            self._hashes = lambda x: self._exact_hashes(self._quantized(x))
            self._equal = lambda x, y: self._quantized(x) == self._quantized(y)
        elif is_inexact(ring):
            self._hashes, self._equal = self._cell_hashes, self._agree

    def number(self, vector: Vector) -> int:
        """The number of an equal vector, or the next free one, which then is this vector's."""
        if self._alone is not None and len(vector) == 1:
            [index] = vector
            if index not in self._alone:
                self._alone[index] = len(self.vectors)
                self.vectors.append(vector)
            return self._alone[index]
        hashes = self._hashes(vector)
        number = self._match(vector, hashes)
        if number is None:
            number = len(self.vectors)
            self._numbers[hashes[0]] = (*self._numbers.get(hashes[0], ()), number)
            self.vectors.append(vector)
        return number

    def find(self, vector: Vector) -> int | None:
        """The number of an equal vector, if there is one."""
        if self._alone is not None and len(vector) == 1:
            return self._alone.get(min(vector))
        return self._match(vector, self._hashes(vector))

    def _match(self, vector: Vector, hashes: tuple[int, ...]) -> int | None:
        for key in hashes:
            for number in self._numbers.get(key, ()):
                if self._equal(self.vectors[number], vector):
                    return number
        return None

    def _quantized(self, vector: Vector) -> Vector:
        return {index: self._ring.quantize(w, self._tolerance) for index, w in vector.items()}

    def _exact_hashes(self, vector: Vector) -> tuple[int, ...]:
        weights = vector.values() if self._part is None else map(self._part, vector.values())
        key = hash(frozenset(zip(vector, weights, strict=True)))
        if len(self._numbers.get(key, ())) < _CROWDED:
            return (key,)
        # Python hashes all powers of 2 to only 61 values, so their lengths must help.
        parts = (
            getattr(w, part, 0) for w in vector.values() for part in ("numerator", "denominator")
        )
        length = sum(int(part).bit_length() for part in parts)
        return hash((frozenset(vector.items()), length)), key

    def _cell_hashes(self, vector: Vector) -> tuple[int, ...]:
        mix = 0.0
        for index, weight in vector.items():
            mix += mixing_factor(index) * magnitude(self._ring, weight)
        support, (cell, other) = frozenset(vector), cells(mix, len(vector), self._tolerance)
        own = hash((support, cell))
        return (own,) if other == cell else (own, hash((support, other)))

    def _agree(self, x: Vector, y: Vector) -> bool:
        ring, tolerance = self._ring, self._tolerance
        return x.keys() == y.keys() and all(agree(ring, x[i], y[i], tolerance) for i in x)


def vector_bytes(form: WorkingForm, vector: Vector) -> int:
    """About how much memory a vector takes in a `VectorIndex`."""
    return 420 + 50 * len(vector) + sum(map(form.size, vector.values()))
