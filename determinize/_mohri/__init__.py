"""Mohri's algorithm, for acceptors and transducers: whole, lazy, or along the best words."""

from .running import (
    Determinized,
    Lazy,
    best_words,
    determinize,
    determinized,
    explore,
    lazy,
    normalized_start,
    prepared,
    require_semifield,
    result_of,
)
from .transducers import DeterminizedTransducer, NotFunctional, determinized_transducer

__all__ = [
    "Determinized",
    "DeterminizedTransducer",
    "Lazy",
    "NotFunctional",
    "best_words",
    "determinize",
    "determinized",
    "determinized_transducer",
    "explore",
    "lazy",
    "normalized_start",
    "prepared",
    "require_semifield",
    "result_of",
]
