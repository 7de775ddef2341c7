"""Automata as sets of words."""

import math

from semiring._algebra import filled, is_nonzero
from semiring._runtime import checked_budget
from wfsa import WFSA
from wfsa._algorithms.convert import may_weigh_zero, unweighted_copy
from wfsa._core import Machine, Size, machine_of, on_one_alphabet, opened, trimmed

from .inclusion import is_included


def includes(
    a: WFSA,
    b: WFSA,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> bool:
    """Whether `a` accepts every word of `b`. Both are unweighted, and may be nondeterministic.

    Raises:
        BudgetExceeded: A limit fired. `budget` counts sets of states, and by default there is none.
    """
    with opened(a, "includes", "The comparison", max_memory, timeout) as (machine, limits):
        sides = [language_of(side, "includes") for side in (machine, machine_of(b, "includes"))]
        wide, narrow = (trimmed(side, limits) for side in on_one_alphabet("includes", sides))
        most = math.inf if budget is None else checked_budget(budget)
        return is_included(narrow, wide, most, limits)


def is_unweighted(a: Machine) -> bool:
    """Whether every weight is one, and no sum of ones can be zero."""
    ring, one = a.ring, filled(a.ring, 1, a.ring.one)
    columns = a.initial, a.arcs.weights, a.final
    if ring.is_boolean:
        return True
    if not all(((weights == one) | ~is_nonzero(ring, weights)).all() for weights in columns):
        return False
    return ring.is_idempotent or ring.is_arithmetic or a.is_deterministic or not may_weigh_zero(a)


def language_of(a: Machine, function: str) -> Machine:
    """The Boolean form of an unweighted machine. Weights are never silently ignored."""
    if not is_unweighted(a):
        raise ValueError(
            f"{function} takes an automaton as a set of words, but this one has weights in "
            f"{a.ring}. `convert(a, BOOLEAN)` keeps the words that have a path."
        )
    return a if a.ring.is_boolean else unweighted_copy(a)
