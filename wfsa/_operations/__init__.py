"""New automata from old ones."""

from .conversion import converted, converted_weights, may_weigh_zero, unweighted_copy
from .minimization import minimized
from .pushing import pushed, reweighted
from .rational import concatenated, mirrored, starred, united
from .reduction import reduced

__all__ = [
    "concatenated",
    "converted",
    "converted_weights",
    "may_weigh_zero",
    "minimized",
    "mirrored",
    "pushed",
    "reduced",
    "reweighted",
    "starred",
    "united",
    "unweighted_copy",
]
