"""Determinization of weighted automata, its guard, and all that stands on it."""

from semiring import BudgetExceeded

from ._analysis import Bound as Bound
from ._analysis import Report as Report
from ._analysis import analyze
from ._batch import determinize_many
from ._comparing import counterexample, equivalent
from ._guard import NonTerminating, twins
from ._guard import Twins as Twins
from ._minimal import NotDeterminizable, disambiguate, minimal
from ._mohri import Determinized as Determinized
from ._mohri import DeterminizedTransducer as DeterminizedTransducer
from ._mohri import Lazy as Lazy
from ._mohri import NotFunctional, best_words, determinize, lazy
from ._optimize import optimize
from ._unweighted import complement, difference, includes

__all__ = [
    "BudgetExceeded",
    "NonTerminating",
    "NotDeterminizable",
    "NotFunctional",
    "analyze",
    "best_words",
    "complement",
    "counterexample",
    "determinize",
    "determinize_many",
    "difference",
    "disambiguate",
    "equivalent",
    "includes",
    "lazy",
    "minimal",
    "optimize",
    "twins",
]
