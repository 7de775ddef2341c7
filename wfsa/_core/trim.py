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
    limits.claim(searching := _SEARCH_BYTES * a.num_states)
    useful = accessible(a, limits) & coaccessible(a, limits)
    limits.release(searching)
    if np.count_nonzero(useful) == len(useful):
        return a
    limits.claim(COPY_BYTES * a.size)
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
    [numbers] = states.nonzero()
    if len(numbers) == len(states) and (arcs is None or np.count_nonzero(arcs) == len(arcs)):
        return a
    first, labels, targets, weights = a.arcs
    keep = per_arc(first, states) & states.take(targets)
    [kept] = (keep if arcs is None else keep & arcs).nonzero()
    renumbered = np.empty(len(states), np.int32)
    renumbered[numbers] = np.arange(len(numbers))
    new_first = kept.searchsorted(np.concatenate([first[numbers], first[-1:]]))
    return a.replace(
        arcs=Arcs(new_first, labels[kept], renumbered.take(targets[kept]), weights[kept]),
        initial=a.initial[numbers],
        final=a.final[numbers],
        states=Selection(a.states, numbers),
    )
