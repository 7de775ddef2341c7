"""The built-in semirings that take no arguments, by the names that files and commands use."""

from ._builtin import BOOLEAN, COUNTING
from ._exact import EXACT_TROPICAL, RATIONAL
from ._floats import LOG, MAX_PLUS, REAL, TROPICAL, VITERBI

BUILTINS = {
    ring.name: ring
    for ring in (
        BOOLEAN,
        TROPICAL,
        LOG,
        REAL,
        MAX_PLUS,
        VITERBI,
        RATIONAL,
        EXACT_TROPICAL,
        COUNTING,
    )
}
