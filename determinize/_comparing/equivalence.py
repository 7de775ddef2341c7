"""Whether two automata give every word the same weight, and if not, a shortest word to show it."""

import contextlib
import math
import numbers
from decimal import Decimal
from functools import partial
from typing import Literal

from semiring._runtime import (
    Limits,
    W,
    attempt,
    checked_budget,
    finish,
)
from wfsa import WFSA
from wfsa._core import Machine, Size, Word, is_acyclic, machine_of, on_one_alphabet, opened, trimmed

from .._minimal import are_identical
from .._mohri import require_semifield
from .._unweighted import first_difference, same_language
from .rounding import MATERIAL, cancellation, coarseness, extremes, paying_last
from .shapes import differ_by_potentials
from .side_by_side import Budget, path_by_path, side_by_side

_TRIAL_STATES, _TRIAL_STATES_PER_ARC = 2_000, 10


def equivalent(
    a: WFSA[W],
    b: WFSA[W],
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> bool:
    """Whether every word has the same weight in both automata.

    It has the methods, options and errors of `counterexample`, but may decide without finding a
    shortest word, which is often far quicker.

    >>> from determinize import equivalent
    >>> from wfsa import regex
    >>> equivalent(regex("(ab)*a"), regex("a(ba)*"))
    True
    """
    return _compared("equivalent", a, b, budget, max_memory, timeout, tolerance) is None


def counterexample(
    a: WFSA[W],
    b: WFSA[W],
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> Word | None:
    """A shortest word that the automata weigh differently, or None. The empty word is `()`.

    Over exact fields, and where weights are numbers, this is linear algebra in polynomial time.
    Boolean automata are compared by antichains. Other semifields are determinized side by side
    until a difference shows.

    Args:
        a: An automaton.
        b: An automaton over the same semiring.
        budget: The most states that each search may find, as in `determinize`.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Rounded weights may differ by twice this for each letter, and large costs by
            their own rounding too.

    Raises:
        BudgetExceeded: The search found no difference, and did not end.
        FloatingPointError: Rounding or the range of floats could hide a difference.

    >>> from determinize import counterexample
    >>> from wfsa import regex
    >>> counterexample(regex("a*b*"), regex("(a|b)*"))
    ('b', 'a')
    """
    return _compared("counterexample", a, b, budget, max_memory, timeout, tolerance)


def _compared(
    function: str,
    a: WFSA[W],
    b: WFSA[W],
    budget: Budget,
    max_memory: Size,
    timeout: float | None,
    tolerance: float | None,
) -> Word | None:
    """A shortest word that tells two automata apart, or for `equivalent` perhaps just `()`."""
    with opened(a, function, "The comparison", max_memory, timeout) as (machine, limits):
        sides = on_one_alphabet(function, [machine, machine_of(b, function)])
        x, y = (trimmed(side, limits) for side in sides)
        tolerance = x.checked_tolerance(tolerance)
        most = math.inf if budget in (None, "monoid") else checked_budget(budget)
        if not (are_numbers := _has_numbers(x) and _has_numbers(y)):
            require_semifield(x, function)
        if are_identical(x, y):
            return None
        if x.ring.is_boolean:
            by_subsets = partial(side_by_side, x, y, budget, tolerance)
            if function == "equivalent":  # deciding is often far cheaper than a shortest word
                return None if same_language(x, y, most, limits, by_subsets) else ()
            labels = first_difference(x, y, most, limits, by_subsets)
        else:
            labels = _weighted_difference(x, y, are_numbers, budget, tolerance, limits)
    return None if labels is None else tuple(x.labels[label] for label in labels)


def _weighted_difference(
    a: Machine, b: Machine, are_numbers: bool, budget: Budget, tolerance: float, limits: Limits
) -> list[int] | None:
    ring = a.ring
    if not (ring.divides and differ_by_potentials(a, b, tolerance, limits)):
        method = _by_algebra if are_numbers or (ring.is_field and ring.is_exact) else _by_search
        if (labels := method(a, b, budget, tolerance, limits)) is not None:
            return labels
    if max(cancellation(a), cancellation(b)) > MATERIAL:
        raise FloatingPointError(
            f"No word shows a difference, but some weights in {ring} are so far better than one "
            "that rounding could hide it. Use an exact semiring, such as EXACT_TROPICAL."
        )
    return None


def _has_numbers(a: Machine) -> bool:
    """Whether the weights are fractions or rounded numbers, with their own + and ×."""
    kinds = numbers.Rational if a.ring.is_exact else numbers.Complex | Decimal
    return a.ring.is_arithmetic and all(isinstance(weight, kinds) for weight in extremes(a))


def _by_algebra(
    a: Machine, b: Machine, budget: Budget, tolerance: float, limits: Limits
) -> list[int] | None:
    from .linear import by_algebra  # gmpy2 is slow to import

    return by_algebra(a, b, tolerance, limits)


def _by_search(
    a: Machine, b: Machine, budget: Budget, tolerance: float, limits: Limits
) -> list[int] | None:
    """Determinize, which is compiled and mostly quick. If that has no end, try what might."""
    a, b = paying_last(a), paying_last(b)
    is_logarithmic, trial = a.ring.nats is not None, budget
    if budget is None and not all(is_acyclic(m.arcs.first, m.arcs.targets, limits) for m in (a, b)):
        trial = _TRIAL_STATES + _TRIAL_STATES_PER_ARC * (a.num_arcs + b.num_arcs)
    with attempt(limits), contextlib.suppress(FloatingPointError):
        return finish(side_by_side(a, b, trial if is_logarithmic else budget, tolerance, limits))
    if is_logarithmic:
        with contextlib.suppress(FloatingPointError):
            return _by_algebra(a, b, budget, tolerance, limits)
    with attempt(limits):  # the residuals may have drifted by rounding alone
        return finish(path_by_path(a, b, budget, tolerance + coarseness(a) + coarseness(b), limits))
    raise limits.exceeded(
        "budget",
        f"it passed its budget, and no word so far shows a difference. In {a.ring} no method "
        "decides every pair of automata; a larger `budget` tries longer words.",
    )
