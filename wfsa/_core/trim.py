"""Remove the states that lie on no path from an initial to a final state."""

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits

from .arcs import Arcs, per_arc, selected_arcs
from .graph import ancestors, descendants
from .machine import COPY_BYTES, Machine
from .names import Selection

_SEARCH_BYTES = 16  # by state


def trimmed(a: Machine, limits: Limits) -> Machine:
    """The machine without its useless states."""
    limits.claim(searching := _SEARCH_BYTES * a.num_states)
    useful = accessible(a, limits) & coaccessible(a, limits)
    limits.release(searching)
    if np.count_nonzero(useful) == len(useful):
        return a
    limits.claim(COPY_BYTES * a.size)
    return restrict(a, useful)


def accessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that an initial state reaches."""
    return descendants(a.arcs.first, a.arcs.targets, is_nonzero(a.ring, a.initial), limits)


def coaccessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that reach a final state."""
    return ancestors(a.arcs.first, a.arcs.targets, is_nonzero(a.ring, a.final), limits)


def restrict(a: Machine, states: Array, arcs: Array | None = None) -> Machine:
    """The part of an automaton within a mask of states and, if given, a mask of arcs."""
    [numbers] = states.nonzero()
    if len(numbers) == len(states) and (arcs is None or np.count_nonzero(arcs) == len(arcs)):
        return a
    keep = per_arc(a.arcs.first, states) & states.take(a.arcs.targets)
    first, labels, targets, weights = selected_arcs(a.arcs, keep if arcs is None else keep & arcs)
    renumbered = np.empty(len(states), np.int32)
    renumbered[numbers] = np.arange(len(numbers))
    first = np.concatenate([first[numbers], first[-1:]])
    return a.replace(
        arcs=Arcs(first, labels, renumbered.take(targets), weights),
        initial=a.initial[numbers],
        final=a.final[numbers],
        states=Selection(a.states, numbers),
    )
