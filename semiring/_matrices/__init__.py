"""Matrices over a semiring, their linear systems, their monoids and their Boolean theory."""

from .boolean import (
    indecomposability,
    indecomposability_of,
    index_and_period,
    index_of,
    is_irreducible,
    period_of,
)
from .elimination import solve
from .matrix import Matrix, matrix_of, ring_of, rows_of, transposed
from .monoid import Monoid, generate_monoid
from .span import Span
from .sparse_lu import Rows

__all__ = [
    "Matrix",
    "Monoid",
    "Rows",
    "Span",
    "generate_monoid",
    "indecomposability",
    "indecomposability_of",
    "index_and_period",
    "index_of",
    "is_irreducible",
    "matrix_of",
    "period_of",
    "ring_of",
    "rows_of",
    "solve",
    "transposed",
]
