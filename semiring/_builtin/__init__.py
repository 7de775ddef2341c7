"""The semirings that come with the library."""

from .exact import EXACT_TROPICAL, RATIONAL
from .floats import LOG, MAX_MIN, MAX_PLUS, REAL, TROPICAL, VITERBI
from .symbolic import RationalFunctions, rational_functions
from .whole import BOOLEAN, COUNTING, FiniteField, finite_field

BUILTINS = {
    ring.name: ring
    for ring in (
        *(BOOLEAN, TROPICAL, LOG, REAL, MAX_PLUS, VITERBI),
        *(RATIONAL, EXACT_TROPICAL, COUNTING),
    )
}
"""Those that take no arguments, by the names that files and commands use."""

__all__ = [
    "BOOLEAN",
    "BUILTINS",
    "COUNTING",
    "EXACT_TROPICAL",
    "LOG",
    "MAX_MIN",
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
