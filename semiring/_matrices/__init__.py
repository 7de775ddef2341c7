"""Matrices over a semiring, their linear systems, their monoids and their Boolean theory."""

from .boolean import (
    indecomposability,
    indecomposability_of,
    index_and_period,
    index_of,
    is_irreducible,
    period_of,
)
from .costs import summed_costs
from .elimination import Factoring, Span
from .matrix import Matrix, matrix_of, ring_of, rows_of
from .monoid import Monoid, generate_monoid
from .probabilities import as_costs, from_costs
from .sparse import Network, Rows, transposed
from .sweeps import Components
from .systems import are_probabilities, solve, unless_star_knows

__all__ = [
    "Components",
    "Factoring",
    "Matrix",
    "Monoid",
    "Network",
    "Rows",
    "Span",
    "are_probabilities",
    "as_costs",
    "from_costs",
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
    "summed_costs",
    "transposed",
    "unless_star_knows",
]
