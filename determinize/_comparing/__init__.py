"""Whether two automata weigh words alike."""

from .attempts import Attempt, is_over_budget
from .equivalence import counterexample, equivalent
from .languages import includes, is_unweighted, language_of
from .rivals import Rivals, rivals_in, with_exits
from .shapes import are_identical

__all__ = [
    "Attempt",
    "Rivals",
    "are_identical",
    "counterexample",
    "equivalent",
    "includes",
    "is_over_budget",
    "is_unweighted",
    "language_of",
    "rivals_in",
    "with_exits",
]
