"""The semirings that come with the library."""

from .catalogue import BUILTINS
from .exact import EXACT_TROPICAL, RATIONAL
from .floats import LOG, MAX_PLUS, REAL, TROPICAL, VITERBI
from .symbolic import RationalFunctions, rational_functions
from .whole import BOOLEAN, COUNTING, FiniteField, finite_field

__all__ = [
    "BOOLEAN",
    "BUILTINS",
    "COUNTING",
    "EXACT_TROPICAL",
    "LOG",
    "MAX_PLUS",
    "RATIONAL",
    "REAL",
    "TROPICAL",
    "VITERBI",
    "FiniteField",
    "RationalFunctions",
    "finite_field",
    "rational_functions",
]
