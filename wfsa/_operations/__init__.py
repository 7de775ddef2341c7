"""New automata from old ones."""

from .conversion import converted, converted_weights, may_weigh_zero, unweighted_copy
from .minimization import minimized
from .pushing import pushed, reweighted
from .rational import concatenated, mirrored, starred, united
from .reduction import reduced
from .refinement import coarsest_partition

__all__ = [
    "coarsest_partition",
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
