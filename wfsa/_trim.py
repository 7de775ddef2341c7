"""Remove the states that lie on no path from an initial to a final state."""

import numpy as np

from semiring._limits import Limits
from semiring._protocols import Array
from semiring._weights import is_nonzero

from ._arcs import Arcs, per_arc
from ._automaton import WFSA, check_automaton
from ._graph import UNREACHED, ancestors, search_tree
from ._names import Selection


def trim(a: WFSA) -> WFSA:
    """The automaton without its useless states. The others keep their names. Linear time."""
    check_automaton(a, "trim")
    return restrict(a, accessible(a) & coaccessible(a))


def accessible(a: WFSA, limits: Limits | None = None) -> Array:
    """The mask of the states that an initial state reaches."""
    roots = is_nonzero(a._ring, a._initial)
    mask: Array = search_tree(a._arcs.first, a._arcs.targets, roots, limits).arrival != UNREACHED
    return mask


def coaccessible(a: WFSA, limits: Limits | None = None) -> Array:
    """The mask of the states that reach a final state."""
    return ancestors(a._arcs.first, a._arcs.targets, is_nonzero(a._ring, a._final), limits)


def restrict(a: WFSA, states: Array, arcs: Array | None = None) -> WFSA:
    """The part of an automaton within a mask of states and, if given, a mask of arcs."""
    if states.all() and (arcs is None or arcs.all()):
        return a
    first, labels, targets, weights = a._arcs
    keep = per_arc(first, states) & states[targets]
    kept = np.flatnonzero(keep if arcs is None else keep & arcs)
    numbers = np.flatnonzero(states)
    renumbered = np.cumsum(states, dtype=np.int32) - 1
    new_first = np.append(np.searchsorted(kept, first[numbers]), len(kept))
    return a._with(
        arcs=Arcs(new_first, labels[kept], renumbered[targets[kept]], weights[kept]),
        initial=a._initial[numbers],
        final=a._final[numbers],
        states=Selection(a._states, numbers),
    )
