"""The public functions of this room."""

import math
from collections.abc import Iterable

from semiring._runtime import checked_budget
from wfsa import WFSA
from wfsa._algorithms.convert import converted
from wfsa._core import BACKOFF, EPSILON, Either, Label, Size, acceptor, like, machine_of, opened

from .._comparing import is_unweighted, language_of
from .._mohri import require_semifield
from .boolean import minimal_dfa
from .disambiguation import disambiguated
from .runs import Runs, counter
from .subtraction import subtracted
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
    """
    with (
        opened(a, "disambiguate", "Disambiguation", max_memory, timeout) as (x, limits),
        counter("disambiguate", progress) as report,
    ):
        require_semifield(x, "disambiguate")
        runs = Runs(x.checked_tolerance(tolerance), limits, report)
        return acceptor(disambiguated(x, _checked(budget), runs))


def complement(
    a: WFSA,
    *,
    alphabet: Iterable[Label] | None = None,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA:
    """The words over `alphabet`, by default `a.alphabet`, that an unweighted automaton rejects.

    The result is deterministic and trim, over the same semiring, and its words weigh one.
    """
    semiring = machine_of(a, "complement").ring.given
    loops = [
        (0, letter, 0) for letter in dict.fromkeys(a.alphabet if alphabet is None else alphabet)
    ]
    if any(letter is EPSILON or letter is BACKOFF for _, letter, _ in loops):
        raise ValueError("alphabet must hold letters, not EPSILON or BACKOFF")
    return _difference(
        "complement", WFSA(semiring, loops, [0], [0]), a, budget, max_memory, timeout
    )


def difference(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA:
    """The words of `a` that the unweighted `b` rejects, with the weights that they have in `a`.

    `a` may be over any semiring. Only `b` is determinized, and `budget` holds for that.
    """
    return _difference("difference", a, b, budget, max_memory, timeout)


def _difference(
    function: str, a: WFSA, b: WFSA, budget: float | None, max_memory: Size, timeout: float | None
) -> WFSA:
    with opened(a, function, f"The {function}", max_memory, timeout) as (x, limits):
        y = language_of(machine_of(b, function), function)
        return acceptor(subtracted(x, y, _checked(budget) or math.inf, limits))


def _checked(budget: float | None) -> float | None:
    return None if budget is None else checked_budget(budget)
