"""Immutable matrices over any semiring, stored as sparse rows."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic

import numpy as np

from .._algebra import (
    Semiring,
    Traits,
    checked_weights,
    filled,
    in_range,
    range_error,
    same_semiring,
    traits_of,
)
from .._runtime import Array, Limits, W, Weight
from .sparse import Rows, transposed
from .systems import solve


class Matrix(Generic[W]):
    """An immutable, hashable matrix of weights.

    `m @ n`, `m + n` and `m ** k` are taken in the semiring. `vector @ m` and `m @ vector` take a
    sequence of weights and give a tuple. `m[i, j]` is an entry, and `m[i]` a row.

    Args:
        semiring: Where the weights come from.
        rows: Equally long sequences of weights, or an array, tensor, data frame or SymPy matrix.

    >>> from semiring import TROPICAL, Matrix
    >>> m = Matrix(TROPICAL, [[0, 4], [1, 9]])
    >>> m @ m
    Matrix(TROPICAL, [[0.0, 4.0], [1.0, 5.0]])
    """

    __module__ = "semiring"
    __slots__ = ("_ring", "_rows", "_width")
    __array_ufunc__ = None  # so that `array @ matrix` comes here

    _ring: Traits
    _rows: Rows  # the non-zero weights of each row, by column
    _width: int

    def __init__(self, semiring: Semiring[W], rows: Iterable[Iterable[Any]]) -> None:
        ring = traits_of(semiring)
        try:
            table = [_listed(row) for row in _listed(rows)]
        except TypeError:
            raise TypeError("a matrix is built from a sequence of rows of weights") from None
        if len(widths := {len(row) for row in table}) > 1:
            raise ValueError(f"the rows must be equally long, but have lengths {sorted(widths)}")
        self._width = max(widths, default=0)
        self._rows = [_sparse_row(ring, row, f"row {i}") for i, row in enumerate(table)]
        self._ring = traits_of(ring, (weight for row in self._rows for weight in row.values()))

    @staticmethod
    def identity(semiring: Semiring[W], size: int) -> Matrix[W]:
        """The matrix with one on the diagonal and zero elsewhere.

        >>> from semiring import REAL, Matrix
        >>> Matrix.identity(REAL, 2)
        Matrix(REAL, [[1.0, 0.0], [0.0, 1.0]])
        """
        return identity_of(traits_of(semiring), size)

    @staticmethod
    def from_numpy(semiring: Semiring[W], array: Array) -> Matrix[W]:
        """The matrix with the entries of a two-dimensional array.

        >>> import numpy as np
        >>> from semiring import REAL, Matrix
        >>> Matrix.from_numpy(REAL, np.ones((1, 2)))
        Matrix(REAL, [[1.0, 1.0]])
        """
        return Matrix(semiring, array)

    @staticmethod
    def from_sympy(semiring: Semiring[W], matrix: Any) -> Matrix[W]:
        """The matrix with the entries of a SymPy matrix.

        >>> import sympy
        >>> from semiring import RATIONAL, Matrix
        >>> Matrix.from_sympy(RATIONAL, sympy.eye(2) / 3)
        Matrix(RATIONAL, [[1/3, 0], [0, 1/3]])
        """
        return Matrix(semiring, matrix)

    @property
    def semiring(self) -> Semiring[W]:
        """Where the weights come from."""
        semiring: Semiring[W] = self._ring.given
        return semiring

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self._rows), self._width

    @property
    def rows(self) -> tuple[tuple[W, ...], ...]:
        """All entries, row by row."""
        return tuple(self)

    def transpose(self) -> Matrix[W]:
        """The matrix with rows and columns exchanged.

        >>> from semiring import REAL, Matrix
        >>> Matrix(REAL, [[1, 2]]).transpose()
        Matrix(REAL, [[1.0], [2.0]])
        """
        return matrix_of(self._ring, transposed(self._rows, self._width), len(self._rows))

    def star(
        self, *, max_memory: int | str | None = None, timeout: float | None = None
    ) -> Matrix[W]:
        """The sum of all powers, in closed form. Raises `DivergentSum` if there is none.

        It raises `BudgetExceeded` beyond `max_memory` bytes or `timeout` seconds.

        >>> from semiring import REAL, Matrix
        >>> Matrix(REAL, [[0.5, 1], [0, 0]]).star()
        Matrix(REAL, [[2.0, 2.0], [0.0, 1.0]])
        """
        size = square_size(self, "star")
        with Limits(max_memory, timeout, "The star of a matrix") as limits:
            rows = solve(self._ring, self._rows, identity_of(self._ring, size)._rows, limits)
            return matrix_of(self._ring, rows, size)

    def to_numpy(self) -> Array:
        """A dense array: of numbers if the semiring has a `dtype`, else of objects.

        >>> from semiring import REAL, Matrix
        >>> Matrix(REAL, [[1, 2]]).to_numpy()
        array([[1., 2.]])
        """
        array = filled(self._ring, len(self._rows) * self._width, self._ring.zero).reshape(
            self.shape
        )
        for i, row in enumerate(self._rows):
            for j, weight in row.items():
                array[i, j] = weight
        return array

    def to_sympy(self) -> Any:
        """A SymPy matrix with the same entries. Truth values become 0 and 1.

        >>> from semiring import BOOLEAN, Matrix
        >>> Matrix(BOOLEAN, [[True, False]]).to_sympy()
        Matrix([[1, 0]])
        """
        import sympy

        entry: Any = int if self._ring.dtype.kind == "b" else sympy.S
        return sympy.Matrix(*self.shape, [entry(weight) for row in self for weight in row])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.to_numpy(), dtype)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[tuple[W, ...]]:
        return (self[i] for i in range(len(self._rows)))

    def __getitem__(self, index: int | tuple[int, int]) -> Any:
        if isinstance(index, tuple):
            return self._rows[index[0]].get(range(self._width)[index[1]], self._ring.zero)
        row = self._rows[operator.index(index)]
        return tuple(row.get(j, self._ring.zero) for j in range(self._width))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        is_alike = same_semiring(self._ring, other._ring) and self._width == other._width
        return is_alike and self._rows == other._rows

    def __hash__(self) -> int:
        return hash((self._width, *(frozenset(row.items()) for row in self._rows)))

    def __add__(self, other: Matrix[W]) -> Matrix[W]:
        if not isinstance(other, Matrix):
            return NotImplemented
        check_fit(self, other, "add", self.shape == other.shape)
        both = dict.fromkeys((0, 1), self._ring.one)
        rows = [
            _combine(self._ring, both, pair) for pair in zip(self._rows, other._rows, strict=True)
        ]
        return matrix_of(self._ring, rows, self._width)

    def __matmul__(self, other: Matrix[W] | Sequence[Any]) -> Any:
        if not isinstance(other, Matrix):
            column = self._vector(other, self._width).transpose()
            return (self @ column).transpose()[0]
        check_fit(self, other, "multiply", self._width == len(other))
        rows = [_combine(self._ring, row, other._rows) for row in self._rows]
        return matrix_of(self._ring, rows, other._width)

    def __rmatmul__(self, vector: Sequence[Any]) -> tuple[W, ...]:
        product: tuple[W, ...] = (self._vector(vector, len(self)) @ self)[0]
        return product

    def __pow__(self, exponent: int) -> Matrix[W]:
        if operator.index(exponent) < 0:
            raise ValueError(f"a matrix over a semiring has no negative power such as {exponent}")
        result = identity_of(self._ring, square_size(self, "a power"))
        for bit in f"{exponent:b}":
            result = result @ result @ self if bit == "1" else result @ result
        return result

    def __repr__(self) -> str:
        if len(self) * self._width > 400:
            return f"<Matrix over {self._ring}: {len(self)} × {self._width}>"
        return f"Matrix({self._ring}, {[list(row) for row in self]})"

    def __reduce__(self) -> tuple[Any, ...]:
        return matrix_of, (self._ring, self._rows, self._width)

    def _vector(self, weights: Sequence[Any], size: int) -> Matrix[W]:
        if len(weights) != size:
            raise ValueError(f"the vector must have {size} entries, not {len(weights)}")
        return matrix_of(
            self._ring, [_sparse_row(self._ring, _listed(weights), "the vector")], size
        )


def matrix_of(ring: Traits, rows: Rows, width: int) -> Matrix[Any]:
    """The matrix with these sparse rows, which are not checked."""
    matrix = Matrix.__new__(Matrix)
    matrix._ring, matrix._rows, matrix._width = ring, rows, width
    return matrix


def identity_of(ring: Traits, size: int) -> Matrix[Any]:
    """`Matrix.identity`, given the traits."""
    return matrix_of(ring, [{i: ring.one} for i in range(size)], size)


def rows_of(matrix: Matrix[Any]) -> Rows:
    """A matrix's non-zero weights, by row and column."""
    return matrix._rows


def ring_of(matrix: Matrix[Any]) -> Traits:
    """The traits of a matrix's semiring."""
    return matrix._ring


def square_size(matrix: Matrix[Any], purpose: str) -> int:
    """The number of rows of a matrix that must be square."""
    rows, columns = matrix.shape
    if rows != columns:
        raise ValueError(f"{purpose} needs a square matrix, not {rows} × {columns}")
    return rows


def check_fit(left: Matrix[Any], right: Matrix[Any], verb: str, shapes_fit: bool) -> None:
    """Refuse two matrices that cannot be combined."""
    if not same_semiring(ring_of(left), ring_of(right)):
        raise ValueError(f"cannot {verb} matrices over {ring_of(left)} and {ring_of(right)}")
    if not shapes_fit:
        raise ValueError(f"cannot {verb} matrices of shapes {left.shape} and {right.shape}")


def _listed(values: Any) -> list[Any]:
    """The rows or entries of any sequence or array. A data frame iterates over its column names."""
    values = values.to_numpy() if hasattr(values, "columns") else values
    return list(values.tolist() if hasattr(values, "tolist") else values)


def _sparse_row(ring: Traits, values: list[Any], name: str) -> dict[int, Weight]:
    weights = checked_weights(ring, values, lambda j: f"{name}, column {j}").tolist()
    return {j: weight for j, weight in enumerate(weights) if weight != ring.zero}


def _combine(
    ring: Traits, factors: dict[int, Weight], rows: Sequence[dict[int, Weight]]
) -> dict[int, Weight]:
    """The sum of some rows, each times its factor."""
    watch = ring.watches_range
    sums: dict[int, Weight] = {}
    for k, factor in factors.items():
        for j, weight in rows[k].items():
            term = ring.times(factor, weight)
            if watch and not in_range(ring, term):
                raise range_error(ring, "A product of matrices")
            sums[j] = ring.plus(sums[j], term) if j in sums else term
    return {j: total for j, total in sums.items() if total != ring.zero}
