"""The ways to run Mohri's algorithm: whole, lazily, or along the best words."""

from .best_words import best_words
from .eager import determinize
from .exploration import explore, normalized_start, result_of
from .lazy import Lazy, lazy
from .preparation import prepared, require_semifield
from .result import Determinized
from .runs import determinized

__all__ = [
    "Determinized",
    "Lazy",
    "best_words",
    "determinize",
    "determinized",
    "explore",
    "lazy",
    "normalized_start",
    "prepared",
    "require_semifield",
    "result_of",
]
