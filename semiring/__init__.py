"""Semirings, their matrices and their matrix monoids. Weights are plain values."""

from ._algebra import DivergentSum, Semifield, Semiring, check_laws
from ._builtin import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    finite_field,
    rational_functions,
)
from ._matrices import (
    Matrix,
    Monoid,
    generate_monoid,
    indecomposability,
    index_and_period,
    is_irreducible,
)
from ._runtime import BudgetExceeded

__all__ = [
    "BOOLEAN",
    "COUNTING",
    "EXACT_TROPICAL",
    "LOG",
    "MAX_PLUS",
    "RATIONAL",
    "REAL",
    "TROPICAL",
    "VITERBI",
    "BudgetExceeded",
    "DivergentSum",
    "Matrix",
    "Monoid",
    "Semifield",
    "Semiring",
    "check_laws",
    "finite_field",
    "generate_monoid",
    "indecomposability",
    "index_and_period",
    "is_irreducible",
    "rational_functions",
]
