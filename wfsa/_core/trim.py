"""Remove the states that lie on no path from an initial to a final state."""

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits

from .arcs import Arcs, per_arc
from .graph import UNREACHED, ancestors, search_tree
from .machine import COPY_BYTES, Machine
from .names import Selection

_SEARCH_BYTES = 16  # by state


def trimmed(a: Machine, limits: Limits) -> Machine:
    """The machine without its useless states."""
    with limits.temporarily():
        limits.claim(_SEARCH_BYTES * a.num_states)
        useful = accessible(a, limits) & coaccessible(a, limits)
    limits.claim(0 if useful.all() else COPY_BYTES * a.size)
    return restrict(a, useful)


def accessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that an initial state reaches."""
    roots = is_nonzero(a.ring, a.initial)
    mask: Array = search_tree(a.arcs.first, a.arcs.targets, roots, limits).arrival != UNREACHED
    return mask


def coaccessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that reach a final state."""
    return ancestors(a.arcs.first, a.arcs.targets, is_nonzero(a.ring, a.final), limits)


def restrict(a: Machine, states: Array, arcs: Array | None = None) -> Machine:
    """The part of an automaton within a mask of states and, if given, a mask of arcs."""
    if states.all() and (arcs is None or arcs.all()):
        return a
    first, labels, targets, weights = a.arcs
    keep = per_arc(first, states) & states[targets]
    kept = np.flatnonzero(keep if arcs is None else keep & arcs)
    numbers = np.flatnonzero(states)
    renumbered = np.cumsum(states, dtype=np.int32) - 1
    new_first = np.append(np.searchsorted(kept, first[numbers]), len(kept))
    return a.replace(
        arcs=Arcs(new_first, labels[kept], renumbered[targets[kept]], weights[kept]),
        initial=a.initial[numbers],
        final=a.final[numbers],
        states=Selection(a.states, numbers),
    )
