"""Sparse vectors as dicts of non-zero weights: normalize them, and find them and their words."""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._algebra import (
    LEAST_SUM,
    NOISE,
    Traits,
    WorkingForm,
    agree,
    alike,
    cancels,
    cells,
    fingerprint,
    in_range,
    is_lost,
    magnitude,
    mixing_factor,
    nearly_cancels,
    range_error,
)
from .._runtime import Array, Weight

Vector: TypeAlias = dict[int, Weight]

_SHALLOW = 1000  # letters looked up one by one, before all parents are found at once
_CROWDED = 4  # vectors with one hash
_NUMERATOR = operator.attrgetter("numerator")


@functools.lru_cache(maxsize=64)
def checked_form(ring: Traits, tolerance: float) -> Traits:
    """The semiring with sums that cancel to zero, and products that stay in range or raise."""
    if ring.is_exact or (ring.is_float and not ring.watches_range):
        return ring
    add, multiply, zero, share = ring.plus, ring.times, ring.zero, min(tolerance, ring.noise)

    def plus(x: Weight, y: Weight) -> Weight:
        total = add(x, y)
        if ring.is_float:
            return zero if cancels(ring, total, y, tolerance) else total
        return zero if is_lost(ring, total, y, share) else total

    def times(x: float, y: float) -> float:
        product: float = multiply(x, y)
        if not (1e-300 < product < 1e300 or in_range(ring, product) or zero in (x, y)):
            raise range_error(ring, "A product of weights")
        return product

    return ring.replace(
        plus=plus if ring.can_vanish else add, times=times if ring.is_float else multiply
    )


def exploring_form(ring: Traits, tolerance: float) -> WorkingForm:
    """The form of a semiring to multiply sparse vectors in."""
    form = ring.working_form
    return form if ring.is_exact else form._replace(ring=checked_form(ring, tolerance))


def normalize(ring: Traits, vector: Vector) -> tuple[Weight, Vector]:
    """Split a non-zero vector into a left factor and the one vector that stands for its multiples.

    The factor is the sum of the entries. Signed entries may cancel; then it is the first entry.
    Without inverses it is their `common_factor`, and where nothing can be divided it is one.
    """
    if not ring.is_semifield:
        return _divided(ring, vector) if ring.can_divide else (ring.one, vector)
    if len(vector) == 1:
        [index] = vector
        return vector[index], {index: ring.one}
    factor = functools.reduce(ring.plus, vector.values())
    if factor == ring.zero or (ring.noise and _nearly_cancels(ring, factor, vector)):
        factor = vector[min(vector)]
    scale, times = ring.inverse(factor), ring.times
    return factor, {index: times(scale, weight) for index, weight in vector.items()}


def _divided(ring: Traits, vector: Vector) -> tuple[Weight, Vector]:
    factor = functools.reduce(ring.common_factor, vector.values(), ring.zero)
    if factor == ring.zero or (ring.can_vanish and _nearly_cancels(ring, factor, vector)):
        return ring.one, vector
    return factor, {index: ring.divide(weight, factor) for index, weight in vector.items()}


def _nearly_cancels(ring: Traits, total: Weight, vector: Vector) -> bool:
    if ring.is_float:
        return nearly_cancels(ring, total, max(map(abs, vector.values())))
    return not ring.is_idempotent and any(
        is_lost(ring, total, weight, LEAST_SUM) for weight in vector.values()
    )


class VectorIndex:
    """Numbers vectors in order of arrival. Inexact weights that are `alike` are equal.

    If they are `normalized` in a semifield, a vector with one entry is known by its position.
    """

    def __init__(self, ring: Traits, tolerance: float, *, normalized: bool = False) -> None:
        self._alone: dict[int, int] | None = {} if normalized and ring.is_semifield else None
        self.vectors: list[Vector] = []
        self._ring, self._tolerance = ring, tolerance
        self._are_fractions = type(ring.one).__name__ == "mpq"  # whose numerators hash faster
        self._numbers: dict[int, tuple[int, ...]] = {}  # by hash
        self._hashes: Callable[[Vector], tuple[int, ...]] = self._exact_hashes
        self._equal: Callable[[Vector, Vector], bool] = operator.eq
        if (quantize := ring.quantize) is not None:
            self._hashes = lambda x: self._exact_hashes({i: quantize(x[i], tolerance) for i in x})
            self._equal = self._alike
        elif not ring.is_exact:
            self._hashes = self._float_hashes if ring.watches_range else self._fingerprint_hashes
            self._equal = self._alike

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

    def _exact_hashes(self, vector: Vector) -> tuple[int, ...]:
        weights = map(_NUMERATOR, vector.values()) if self._are_fractions else vector.values()
        key = hash(frozenset(zip(vector, weights, strict=True)))
        if len(self._numbers.get(key, ())) < _CROWDED:
            return (key,)
        # Python hashes all powers of 2 to only 61 values, so their lengths must help.
        parts = (
            getattr(w, part, 0) for w in vector.values() for part in ("numerator", "denominator")
        )
        length = sum(int(part).bit_length() for part in parts)
        return hash((frozenset(vector.items()), length)), key

    def _float_hashes(self, vector: Vector) -> tuple[int, ...]:
        mix = 0.0
        for index, weight in vector.items():
            mix += mixing_factor(index) * magnitude(self._ring, weight)
        return _in_cells(frozenset(vector), mix, self._tolerance)

    def _fingerprint_hashes(self, vector: Vector) -> tuple[int, ...]:
        prints = {index: fingerprint(self._ring, weight) for index, weight in vector.items()}
        mix = sum(mixing_factor(index) * size for index, (_, size) in prints.items())
        support = frozenset((index, exact) for index, (exact, _) in prints.items())
        return _in_cells(support, mix, max(self._tolerance, NOISE * len(vector)))

    def _alike(self, x: Vector, y: Vector) -> bool:
        ring, tolerance = self._ring, self._tolerance
        equal = agree if ring.is_float and ring.quantize is None else alike
        return x.keys() == y.keys() and all(equal(ring, x[i], y[i], tolerance) for i in x)


def _in_cells(support: frozenset[Any], mix: float, tolerance: float) -> tuple[int, ...]:
    cell, other = cells(mix, len(support), tolerance)
    own = hash((support, cell))
    return (own,) if other == cell else (own, hash((support, other)))


def vector_bytes(form: WorkingForm, vector: Vector) -> int:
    """About how much memory a vector takes in a `VectorIndex`."""
    return 420 + 50 * len(vector) + sum(map(form.size, vector.values()))


class DiscoveryTree:
    """The word by which each vector of an orbit was first reached: a shortest one, and the least.

    It is read off the arcs: in breadth-first numbering, an arc to a new highest number found it.
    """

    def __init__(self, first: Array, labels: Array, targets: Array) -> None:
        self._first, self._labels = first, labels
        self._highest = np.maximum.accumulate(targets)

    def parent(self, number: int) -> tuple[int, int]:
        """The vector and the label that led to a vector other than the first."""
        arc = self._highest.searchsorted(np.int32(number))
        return int(self._first.searchsorted(arc, "right")) - 1, self._labels.item(arc)

    def word(self, number: int) -> list[int]:
        """The labels from the first vector to this one."""
        labels: list[int] = []
        while number and len(labels) < _SHALLOW:
            number, label = self.parent(number)
            labels.append(label)
        arcs = self._highest.searchsorted(np.arange(number + 1, dtype=np.int32))
        parents = self._first.searchsorted(arcs, "right") - 1
        while number:
            labels.append(self._labels.item(arcs.item(number)))
            number = parents.item(number)
        return labels[::-1]
