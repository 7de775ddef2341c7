"""The ways to run Mohri's algorithm: whole, lazily, or along the best words."""

from .best_words import best_words
from .eager import determinize, require_semifield
from .exploration import explore, normalized_start
from .lazy import Lazy, lazy
from .result import Determinized

__all__ = [
    "Determinized",
    "Lazy",
    "best_words",
    "determinize",
    "explore",
    "lazy",
    "normalized_start",
    "require_semifield",
]
