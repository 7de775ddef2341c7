"""Finite monoids of matrices."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, overload

from .._algebra import Traits, checked_tolerance, require, same_semiring, traits_of
from .._orbits import DiscoveryTree
from .._runtime import Limits, checked_budget
from .enumeration import enumerate_monoid
from .matrix import Matrix, check_fit, matrix_of, ring_of, rows_of, square_size
from .sparse import Rows


class Monoid(Sequence[Matrix]):
    """All products of some matrices, as made by `generate_monoid`.

    It is a sequence of `Matrix`: the identity, then the others in order of their shortest words.
    `in` and `index` take constant time, and allow for the tolerance and, if the monoid is
    projective, for a non-zero factor.
    """

    __module__ = "semiring"

    def __init__(
        self,
        ring: Traits,
        size: int,
        generators: Mapping[Any, Matrix],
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
    def __getitem__(self, index: int) -> Matrix: ...
    @overload
    def __getitem__(self, index: slice) -> list[Matrix]: ...
    def __getitem__(self, index: int | slice) -> Matrix | list[Matrix]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        rows: Rows = [{} for _ in range(self._size)]
        for key, weight in self._elements.vector(range(len(self))[index]).items():
            rows[key // self._size][key % self._size] = weight
        return matrix_of(self._ring, rows, self._size)

    def __contains__(self, matrix: object) -> bool:
        return self._number(matrix) is not None

    def index(self, value: Matrix, start: int = 0, stop: int | None = None) -> int:
        """The position of an element."""
        number = self._number(value)
        if number is None or number not in range(len(self))[start:stop]:
            raise ValueError(f"{value!r} is not in the monoid")
        return number

    def word(self, element: Matrix) -> tuple[Any, ...]:
        """A shortest word of generators' labels whose product is the element."""
        return self._word(self.index(element))

    def element(self, word: Iterable[Hashable]) -> Matrix:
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
            self._elements = enumerate_monoid(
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


def generate_monoid(
    generators: Iterable[Matrix] | Mapping[Any, Matrix],
    *,
    budget: float | None = None,
    projective: bool = False,
    tolerance: float | None = None,
    max_memory: int | str | None = None,
    timeout: float | None = None,
) -> Monoid:
    """The monoid of all products of some square matrices, the identity included.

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
    ring = traits_of(ring_of(first), (x for m in labelled.values() for x in ring_of(m).examples))
    return Monoid(ring, size, labelled, budget, tolerance, limits, projective=projective)
