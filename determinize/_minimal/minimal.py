"""The public functions of this room."""

import math

from semiring._runtime import checked_budget
from wfsa import WFSA
from wfsa._algorithms.convert import converted
from wfsa._core import Either, Size, acceptor, like, opened

from .._mohri import require_semifield
from .._unweighted import is_unweighted, language_of, minimal_dfa
from .disambiguation import disambiguated
from .runs import Runs, counter
from .weighted import smallest


def minimal(
    a: Either,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> Either:
    """The smallest deterministic equivalent, over any semifield.

    It is `minimize(determinize(a))` wherever that ends. Over `BOOLEAN`, exact fields, and where
    plus picks the better weight, it also takes routes that often end where that does not. The
    options are those of `determinize`, and `budget` holds for each route. A `WFST` must be
    functional, and its output stays where `determinize` puts it.

    Raises:
        NotDeterminizable: No deterministic equivalent exists. The error holds the proof.
        NonTerminating: Mohri's algorithm never ends, and this semifield has no other route.
        BudgetExceeded: A limit fired, and the question stays open.

    >>> from determinize import minimal
    >>> from wfsa import regex
    >>> minimal(regex("(a|b)*a(a|b)")).num_states
    4
    """
    stage = "The search for a minimal automaton"
    with (
        opened(a, "minimal", stage, max_memory, timeout, transducers=True) as (x, limits),
        counter("minimal", progress) as report,
    ):
        require_semifield(x, "minimal")
        runs, budget = Runs(x.checked_tolerance(tolerance), limits, report), _checked(budget)
        is_boolean = x.ring.is_idempotent and not x.is_transducer and is_unweighted(x)
        if x.is_deterministic or not is_boolean:
            return like(a, smallest(x, budget, runs))
        d = minimal_dfa(language_of(x, "minimal"), budget or math.inf, limits, report)
        return like(a, converted(d, x.ring, None, limits))


def disambiguate(
    a: WFSA,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> WFSA:
    """An equivalent trim automaton without ε, in which each word has one accepting path.

    This is Mohri and Riley's algorithm, over any semifield. It often ends where `determinize` does
    not, and has the same options and guard. An automaton that is unambiguous keeps its states.

    Raises:
        NonTerminating: The run provably never ends. The error holds the proof.
        BudgetExceeded: A limit fired. It begins with all pairs of states that one word reaches.

    >>> from determinize import disambiguate
    >>> from wfsa import ambiguity, regex
    >>> ambiguity(disambiguate(regex("a*a*")))
    'unambiguous'
    """
    with (
        opened(a, "disambiguate", "Disambiguation", max_memory, timeout) as (x, limits),
        counter("disambiguate", progress) as report,
    ):
        require_semifield(x, "disambiguate")
        runs = Runs(x.checked_tolerance(tolerance), limits, report)
        return acceptor(disambiguated(x, _checked(budget), runs))


def _checked(budget: float | None) -> float | None:
    return None if budget is None else checked_budget(budget)
