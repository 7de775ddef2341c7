"""Whether two automata give every word the same weight, and if not, a shortest word to show it."""

import contextlib
import math
import numbers
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Literal

from semiring import RATIONAL
from semiring._algebra import traits_of
from semiring._runtime import Limits, checked_budget
from wfsa import WFSA
from wfsa._algorithms.convert import converted
from wfsa._core import Machine, Size, Word, is_acyclic, machine_of, on_one_alphabet, opened, trimmed

from .._mohri import prepared, require_semifield
from .attempts import Attempt, Budget, finish
from .inclusion import first_difference, same_language
from .linear import ExactSpace, search_span
from .rounding import MATERIAL, cancellation, coarseness, extremes, paying_last
from .shapes import are_identical, differ_by_potentials
from .side_by_side import by_rivals, side_by_side

_TRIAL_STATES, _TRIAL_STATES_PER_ARC = 2_000, 10


def equivalent(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> bool:
    """Whether every word has the same weight in both automata. See `counterexample`."""
    return _compared("equivalent", a, b, budget, max_memory, timeout, tolerance) is None


def counterexample(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> Word | None:
    """A shortest word that the automata weigh differently, or None. The empty word is `()`.

    Over exact fields, and where weights are numbers, this is linear algebra in polynomial time.
    Boolean automata are compared by antichains. Other semifields are determinized side by side
    until a difference shows, under the guard and options of `determinize`. Rounded weights may
    differ by twice the tolerance per letter, and large costs by their own rounding too.

    Raises:
        BudgetExceeded: The search found no difference, and did not end.
        FloatingPointError: Rounding or the range of floats could hide a difference.
    """
    return _compared("counterexample", a, b, budget, max_memory, timeout, tolerance)


def _compared(
    function: str,
    a: WFSA,
    b: WFSA,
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
    a, b = prepared(a, limits), prepared(b, limits)
    if not a.ring.is_exact:
        from .rounded_linear import by_rounded_algebra  # gmpy2 is slow to import

        return by_rounded_algebra(a, b, tolerance, limits)
    if not a.ring.is_field:  # whole numbers, say, lie within the rationals
        a, b = (converted(side, traits_of(RATIONAL), Fraction, limits) for side in (a, b))
    return search_span(ExactSpace(a, b, limits), limits)


def _by_search(
    a: Machine, b: Machine, budget: Budget, tolerance: float, limits: Limits
) -> list[int] | None:
    """Determinize, which is compiled and mostly quick. If that has no end, try what might."""
    a, b = paying_last(a), paying_last(b)
    is_logarithmic, trial = a.ring.nats is not None, budget
    if budget is None and not all(is_acyclic(m.arcs.first, m.arcs.targets, limits) for m in (a, b)):
        trial = _TRIAL_STATES + _TRIAL_STATES_PER_ARC * (a.num_arcs + b.num_arcs)
    with Attempt(limits), contextlib.suppress(FloatingPointError):
        return finish(side_by_side(a, b, trial if is_logarithmic else budget, tolerance, limits))
    if is_logarithmic:
        with contextlib.suppress(FloatingPointError):
            return _by_algebra(a, b, budget, tolerance, limits)
    with Attempt(limits):  # the residuals may have drifted by rounding alone
        return finish(by_rivals(a, b, budget, tolerance + coarseness(a) + coarseness(b), limits))
    raise limits.exceeded(
        "budget",
        f"it passed its budget, and no word so far shows a difference. In {a.ring} no method "
        "decides every pair of automata; a larger `budget` tries longer words.",
    )
