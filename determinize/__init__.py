"""Determinization of weighted automata, its guard, and all that stands on it."""

from semiring import BudgetExceeded

from ._analysis import analyze
from ._batch import determinize_many
from ._best_words import best_words
from ._eager import determinize
from ._equivalence import counterexample, equivalent
from ._guard import NonTerminating, twins
from ._lazy import lazy

__all__ = [
    "BudgetExceeded",
    "NonTerminating",
    "analyze",
    "best_words",
    "counterexample",
    "determinize",
    "determinize_many",
    "equivalent",
    "lazy",
    "twins",
]
