"""Finite monoids of matrices, enumerated as the orbit of the identity under right multiplication.

An n × n matrix is a vector here, with entry (i, j) at i·n + j. So Boolean matrices run on the same
compiled exploration as Boolean determinization, and others use the same look-up of vectors.
"""

import functools
from array import array
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, overload

import numpy as np

from .._algebra import Traits, checked_tolerance, joined_traits, require, same_semiring
from .._orbits import (
    MAX_ROWS_BYTES,
    MAX_WEIGHT_BYTES,
    BitOrbit,
    DiscoveryTree,
    Vector,
    VectorIndex,
    explore_bits,
    exploring_form,
    normalize,
    rows_bytes,
    vector_bytes,
)
from .._runtime import Array, Limits, cached_property, checked_budget, turns
from .matrix import Matrix, check_fit, matrix_of, ring_of, rows_of, square_size
from .sparse import Rows

_PACKED_BUDGET = 5_000_000
_OBJECT_BUDGET = 50_000


def generate_monoid(
    generators: Iterable[Matrix[Any]] | Mapping[Any, Matrix[Any]],
    *,
    budget: float | None = None,
    projective: bool = False,
    tolerance: float | None = None,
    max_memory: int | str | None = None,
    timeout: float | None = None,
) -> "Monoid":
    """The monoid of all products of some square matrices, the identity included.

    >>> from semiring import Matrix, finite_field, generate_monoid
    >>> shears = [Matrix(finite_field(5), m) for m in ([[1, 1], [0, 1]], [[1, 0], [1, 1]])]
    >>> len(generate_monoid(shears)), len(generate_monoid(shears, projective=True))
    (120, 60)

    Args:
        generators: A mapping from labels to matrices, or matrices, then labelled 0, 1, ...
        budget: The most elements to allow. By default 5,000,000 for Boolean matrices that fit
            packed bits (up to about 100 rows), and otherwise 50,000.
        projective: Count matrices that differ by a non-zero factor as one. Needs a semifield.
        tolerance: Float entries that agree within it are equal.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.

    Raises:
        BudgetExceeded: The monoid is infinite, or larger than a limit allows.
    """
    labelled = dict(generators if isinstance(generators, Mapping) else enumerate(generators))
    if not labelled or not all(isinstance(matrix, Matrix) for matrix in labelled.values()):
        raise ValueError("generate_monoid needs one or more generators, each a Matrix")
    first = next(iter(labelled.values()))
    for matrix in labelled.values():
        check_fit(first, matrix, "multiply", matrix.shape == first.shape)
    size, limits = square_size(first, "A monoid"), Limits(max_memory, timeout)
    ring = functools.reduce(joined_traits, map(ring_of, labelled.values()))
    return Monoid(ring, size, labelled, budget, tolerance, limits, projective=projective)


class Monoid(Sequence[Matrix[Any]]):
    """All products of some matrices, as made by `generate_monoid`.

    It is a sequence of `Matrix`: the identity, then the others in order of their shortest words.
    `in` and `index` take constant time, and allow for the tolerance and, if the monoid is
    projective, for a non-zero factor.

    >>> from semiring import BOOLEAN, Matrix, generate_monoid
    >>> swap = Matrix(BOOLEAN, [[False, True], [True, False]])
    >>> monoid = generate_monoid({"s": swap})
    >>> monoid.index(swap), monoid.word(swap), monoid.element("ss") == monoid[0]
    (1, ('s',), True)
    >>> list(monoid.cayley_graph())
    [(0, 's', 1), (1, 's', 0)]
    """

    __module__ = "semiring"

    def __init__(
        self,
        ring: Traits,
        size: int,
        generators: Mapping[Any, Matrix[Any]],
        budget: float | None,
        tolerance: float | None,
        limits: Limits,
        *,
        projective: bool,
    ) -> None:
        if projective:
            require(ring, "inverse", "A projective monoid")
        budget = None if budget is None else checked_budget(budget)
        self._ring, self._size, self._projective = ring, size, projective
        self._generators, self._tolerance = generators, checked_tolerance(tolerance, ring)
        self._labels = list(generators)
        self._enumerate(budget, limits)

    def __len__(self) -> int:
        return self._elements.num_states

    @overload
    def __getitem__(self, index: int) -> Matrix[Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[Matrix[Any]]: ...
    def __getitem__(self, index: int | slice) -> Matrix[Any] | list[Matrix[Any]]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        rows: Rows = [{} for _ in range(self._size)]
        for key, weight in self._elements.vector(range(len(self))[index]).items():
            rows[key // self._size][key % self._size] = weight
        return matrix_of(self._ring, rows, self._size)

    def __contains__(self, matrix: object) -> bool:
        return self._number(matrix) is not None

    def index(self, value: Matrix[Any], start: int = 0, stop: int | None = None) -> int:
        """The position of an element."""
        number = self._number(value)
        if number is None or number not in range(len(self))[start:stop]:
            raise ValueError(f"{value!r} is not in the monoid")
        return number

    def word(self, element: Matrix[Any]) -> tuple[Any, ...]:
        """A shortest word of generators' labels whose product is the element."""
        return self._word(self.index(element))

    def element(self, word: Iterable[Hashable]) -> Matrix[Any]:
        """The product of the generators that a word names: the morphism from words."""
        column = {label: position for position, label in enumerate(self._labels)}
        number = 0
        for label in word:
            if label not in column:
                raise ValueError(f"no generator has the label {label!r}")
            number = self._graph[2].item(number * len(column) + column[label])
        return self[number]

    def cayley_graph(self) -> Iterator[tuple[int, Any, int]]:
        """Each `(i, label, j)` where element i times the labelled generator is element j."""
        for arc, target in enumerate(self._graph[2]):
            source, position = divmod(arc, len(self._labels))
            yield source, self._labels[position], int(target)

    def __repr__(self) -> str:
        return (
            f"<{'Projective monoid' if self._projective else 'Monoid'} over {self._ring}: "
            f"{len(self):,} matrices of size {self._size} × {self._size}>"
        )

    def __getstate__(self) -> Any:
        """Only the generators are saved; the elements are found again."""
        state = {k: v for k, v in vars(self).items() if k not in ("_elements", "_graph", "_tree")}
        return state, len(self)

    def __setstate__(self, saved: Any) -> None:
        vars(self).update(saved[0])
        self._enumerate(saved[1], Limits())

    def _enumerate(self, budget: float | None, limits: Limits) -> None:
        rows = [rows_of(matrix) for matrix in self._generators.values()]
        with limits.staged("Enumerating the monoid"), limits:
            self._elements = _enumerate_monoid(
                self._ring, self._size, rows, budget, self._tolerance, limits, self._projective
            )
        self._graph = self._elements.graph()

    @cached_property
    def _tree(self) -> DiscoveryTree:
        return DiscoveryTree(*self._graph)

    def _word(self, number: int) -> tuple[Any, ...]:
        return tuple(self._labels[letter - 1] for letter in self._tree.word(number))

    def _number(self, matrix: object) -> int | None:
        size = self._size
        if not isinstance(matrix, Matrix) or matrix.shape != (size, size):
            return None
        if not same_semiring(ring_of(matrix), self._ring):
            return None
        rows = enumerate(rows_of(matrix))
        return self._elements.number({i * size + j: w for i, row in rows for j, w in row.items()})


class _Elements(Protocol):
    """The elements found so far, and the right Cayley graph on those that have been expanded."""

    num_states: int
    num_expanded: int

    @property
    def is_finished(self) -> bool: ...
    def advance(self, max_states: int) -> None: ...
    def graph(self) -> tuple[Array, Array, Array]: ...
    def vector(self, number: int) -> Vector: ...
    def number(self, vector: Vector) -> int | None: ...


def _enumerate_monoid(
    ring: Traits,
    size: int,
    generators: list[Rows],
    budget: float | None,
    tolerance: float,
    limits: Limits,
    projective: bool,
) -> _Elements:
    """All products of the generators, or `BudgetExceeded`."""
    packs = ring.is_boolean and rows_bytes(size * size, len(generators)) <= MAX_ROWS_BYTES
    most = budget or (_PACKED_BUDGET if packs else _OBJECT_BUDGET)
    for elements in turns(
        explore_bits if packs else None,
        None,
        limits,
        least_work=0,
        interpreted=lambda _: _Objects(ring, size, generators, tolerance, limits, projective),
        compiled=lambda: _Packed(size, generators, limits),
        first_call=lambda elements: _advance(elements, most, limits),
    ):
        _advance(elements, most, limits)
        if (
            budget is None
            and isinstance(elements, _Objects)
            and elements.largest > MAX_WEIGHT_BYTES
        ):
            raise limits.exceeded("budget", "its weights keep growing: it may be infinite.")
    return elements


def _advance(elements: _Elements, most: float, limits: Limits) -> None:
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
