"""The built-in semirings that take no arguments, by the names that files and commands use."""

from .exact import EXACT_TROPICAL, RATIONAL
from .floats import LOG, MAX_PLUS, REAL, TROPICAL, VITERBI
from .whole import BOOLEAN, COUNTING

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
