"""The semirings that come with the library."""

from .constructed import CONSTRUCTORS, Constructed, expectation, k_best, lexicographic, product
from .exact import EXACT_TROPICAL, RATIONAL
from .floats import LOG, MAX_MIN, MAX_PLUS, REAL, TROPICAL, VITERBI
from .symbolic import RationalFunctions, rational_functions
from .whole import BOOLEAN, COUNTING, FiniteField, finite_field

BUILTINS = {
    ring.name: ring
    for ring in (
        *(BOOLEAN, TROPICAL, LOG, REAL, MAX_PLUS, VITERBI, MAX_MIN),
        *(RATIONAL, EXACT_TROPICAL, COUNTING),
    )
}
"""Those that take no arguments, by the names that files and commands use."""

__all__ = [
    "BOOLEAN",
    "BUILTINS",
    "CONSTRUCTORS",
    "COUNTING",
    "EXACT_TROPICAL",
    "LOG",
    "MAX_MIN",
    "MAX_PLUS",
    "RATIONAL",
    "REAL",
    "TROPICAL",
    "VITERBI",
    "Constructed",
    "FiniteField",
    "RationalFunctions",
    "expectation",
    "finite_field",
    "k_best",
    "lexicographic",
    "product",
    "rational_functions",
]
