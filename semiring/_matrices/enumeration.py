"""Enumerate a matrix monoid as the orbit of the identity under right multiplication.

An n × n matrix is a vector here, with entry (i, j) at i·n + j. So Boolean matrices run on the same
compiled exploration as Boolean determinization, and others use the same look-up of vectors.
"""

from array import array
from typing import Protocol

import numpy as np

from .._algebra import Traits
from .._orbits import (
    MAX_ROWS_BYTES,
    MAX_WEIGHT_BYTES,
    BitOrbit,
    Vector,
    VectorIndex,
    explore_bits,
    exploring_form,
    normalize,
    rows_bytes,
    vector_bytes,
)
from .._runtime import Array, Limits, turns
from .sparse import Rows

PACKED_BUDGET = 5_000_000
OBJECT_BUDGET = 50_000


class Elements(Protocol):
    """The elements found so far, and the right Cayley graph on those that have been expanded."""

    num_states: int
    num_expanded: int

    @property
    def is_finished(self) -> bool: ...
    def advance(self, max_states: int) -> None: ...
    def graph(self) -> tuple[Array, Array, Array]: ...
    def vector(self, number: int) -> Vector: ...
    def number(self, vector: Vector) -> int | None: ...


def enumerate_monoid(
    ring: Traits,
    size: int,
    generators: list[Rows],
    budget: float | None,
    tolerance: float,
    limits: Limits,
    projective: bool,
) -> Elements:
    """All products of the generators, or `BudgetExceeded`."""
    packs = ring.is_boolean and rows_bytes(size * size, len(generators)) <= MAX_ROWS_BYTES
    most = budget or (PACKED_BUDGET if packs else OBJECT_BUDGET)
    for elements in turns(
        explore_bits if packs else None,
        None,
        limits,
        least_work=0,
        interpreted=lambda _: _Objects(ring, size, generators, tolerance, limits, projective),
        compiled=lambda: _Packed(size, generators, limits),
        rehearse=lambda elements: _advance(elements, most, limits),
    ):
        _advance(elements, most, limits)
        if (
            budget is None
            and isinstance(elements, _Objects)
            and elements.largest > MAX_WEIGHT_BYTES
        ):
            raise limits.exceeded("budget", "its weights keep growing: it may be infinite.")
    return elements


def _advance(elements: Elements, most: float, limits: Limits) -> None:
    try:
        elements.advance(int(min(most, 2**31)))
    except FloatingPointError:
        raise limits.exceeded(
            "budget", "its weights outgrow the floats: it may be infinite."
        ) from None
    limits.states = int(min(elements.num_states, most))
    limits.check()
    if elements.num_states > most:
        raise limits.exceeded(
            "budget",
            f"the monoid has more than {most:,} elements. If it is finite, raise `budget`.",
        )


class _Objects:
    """Elements as dicts of weights."""

    def __init__(
        self,
        ring: Traits,
        size: int,
        generators: list[Rows],
        tolerance: float,
        limits: Limits,
        projective: bool,
    ) -> None:
        self._form = form = exploring_form(ring, tolerance)
        self._generators = [
            [[(j, form.lower(weight)) for j, weight in row.items()] for row in rows]
            for rows in generators
        ]
        self._size, self._limits, self._projective = size, limits, projective
        self._index, self._targets = (
            VectorIndex(form.ring, tolerance, normalized=projective),
            array("i"),
        )
        self._index.number(self._canonical({i * size + i: form.ring.one for i in range(size)}))
        self.num_states, self.num_expanded, self.work, self.largest = 1, 0, 0, 0

    @property
    def is_finished(self) -> bool:
        return self.num_expanded == self.num_states

    def advance(self, max_states: int) -> None:
        element = self._index.vectors[self.num_expanded]
        for rows in self._generators:
            self._limits.check()
            product = self._canonical(self._multiply(element, rows))
            self._targets.append(self._index.number(product))
            if self._targets[-1] == self.num_states:
                self._limits.claim(vector_bytes(self._form, product) + 16 * len(self._generators))
                self.largest = max([self.largest, *map(self._form.size, product.values())])
                self.num_states += 1
        self.num_expanded += 1

    def graph(self) -> tuple[Array, Array, Array]:
        letters = np.arange(1, len(self._generators) + 1, dtype=np.int32)
        first = np.arange(self.num_expanded + 1) * len(letters)
        return first, np.tile(letters, self.num_expanded), np.array(self._targets, np.int32)

    def vector(self, number: int) -> Vector:
        return {key: self._form.lift(w) for key, w in self._index.vectors[number].items()}

    def number(self, vector: Vector) -> int | None:
        lowered = {key: self._form.lower(weight) for key, weight in vector.items()}
        return self._index.find(self._canonical(lowered))

    def _multiply(self, element: Vector, rows: list[list[tuple[int, object]]]) -> Vector:
        ring, sums = self._form.ring, Vector()
        for key, factor in element.items():
            k = key % self._size
            self.work += 2 + len(rows[k])
            for j, weight in rows[k]:
                term, entry = ring.times(factor, weight), key - k + j
                sums[entry] = ring.plus(sums[entry], term) if entry in sums else term
        return {key: total for key, total in sums.items() if total != ring.zero}

    def _canonical(self, vector: Vector) -> Vector:
        return normalize(self._form.ring, vector)[1] if self._projective and vector else vector


class _Packed(BitOrbit):
    """Boolean elements as bits."""

    def __init__(self, size: int, generators: list[Rows], limits: Limits) -> None:
        entries = [
            (k, letter, j)
            for letter, rows in enumerate(generators, 1)
            for k, row in enumerate(rows)
            for j in row
        ]
        sources, letters, targets = np.array(entries, np.int64).reshape(-1, 3).T
        offsets = size * np.arange(size)[:, np.newaxis]  # each row of an element moves on its own
        moves = (offsets + sources).ravel(), np.tile(letters, size), (offsets + targets).ravel()
        self._bits = size * size
        identity = np.eye(size, dtype=bool).ravel()
        super().__init__(identity, moves, len(generators), limits, keep_zero=True)

    def number(self, vector: Vector) -> int | None:
        mask = np.zeros(self._bits, bool)
        mask[list(vector)] = True
        return self.find(mask)
