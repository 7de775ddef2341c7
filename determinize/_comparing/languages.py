"""Automata as sets of words."""

from semiring._algebra import filled, is_nonzero
from wfsa._core import Machine
from wfsa._operations import unweighted_copy
from wfsa._regex import may_weigh_zero


def is_unweighted(a: Machine) -> bool:
    """Whether every weight is one, and no sum of ones can be zero."""
    ring, one = a.ring, filled(a.ring, 1, a.ring.one)
    columns = a.initial, a.arcs.weights, a.final
    return ring.is_boolean or (
        all(((weights == one) | ~is_nonzero(ring, weights)).all() for weights in columns)
        and (ring.is_idempotent or not may_weigh_zero(a))
    )


def language_of(a: Machine, function: str) -> Machine:
    """The Boolean form of an unweighted machine. Weights are never silently ignored."""
    if not is_unweighted(a):
        raise ValueError(
            f"{function} takes an automaton as a set of words, but this one has weights in "
            f"{a.ring}. `convert(a, BOOLEAN)` keeps the words that have a path."
        )
    return a if a.ring.is_boolean else unweighted_copy(a)
