"""Semirings, their matrices and their matrix monoids. Weights are plain values."""

from ._builtin import BOOLEAN, COUNTING, finite_field
from ._errors import BudgetExceeded, DivergentSum
from ._exact import EXACT_TROPICAL, RATIONAL
from ._floats import LOG, MAX_PLUS, REAL, TROPICAL, VITERBI
from ._laws import check_laws
from ._matrices.boolean import indecomposability, index_and_period, is_irreducible
from ._matrices.matrix import Matrix
from ._matrices.monoid import Monoid, generate_monoid
from ._protocols import Semifield, Semiring
from ._symbolic import rational_functions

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
