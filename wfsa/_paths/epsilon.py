"""Remove ε-arcs: give each state the letter arcs and final weights of its ε-closure.

The time is that of visiting every closure once: near-linear when closures are small, and quadratic
when many states lead to a large one. `steppable` then keeps the arcs, to be followed on demand.
"""

import math

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits

from .._core import Arcs, Machine, accessible, arc_sources, coaccessible, restrict, trimmed
from .removal import closed_arcs
from .taming import tamed

_MAX_GROWTH = 16  # states and arcs that `steppable` may visit for each of the input's
_ALWAYS_FINE = 50_000  # and beyond those


def without_epsilon(a: Machine, limits: Limits, *, trim: bool = True) -> Machine:
    """An equivalent ε-free automaton, with no dead states if `trim`, under the caller's limits."""
    return _removed_within(math.inf, a, trim, limits)


def steppable(a: Machine, limits: Limits, *, trim: bool = True) -> Machine:
    """`without_epsilon`, unless that is much larger or there are `BACKOFF` arcs: then `tamed`."""
    if a.has_backoff:  # an arc into a dead state still keeps its source from backing off
        is_live = coaccessible(a, limits)[arc_sources(a.arcs.first)] if trim else None
        return tamed(restrict(a, accessible(a, limits), is_live), limits)
    max_work = _MAX_GROWTH * (a.num_states + a.num_arcs) + _ALWAYS_FINE
    return _removed_within(max_work, a, trim, limits)


def _removed_within(max_work: float, a: Machine, trim: bool, limits: Limits) -> Machine:
    if not a.has_epsilon:
        return restrict(a, coaccessible(a, limits)) if trim else a
    with limits.staged("ε-removal"):
        a = trimmed(a, limits) if trim else restrict(a, accessible(a, limits))
        a = tamed(a, limits)
        needed = is_nonzero(a.ring, a.initial)
        needed[a.arcs.targets[a.arcs.labels != 0]] = True
        before = limits.memory
        is_hopeless = max_work < math.inf and _widest_nearby(a.arcs)[needed].sum() > max_work
        closed = None if is_hopeless else closed_arcs(a, needed, max_work, limits)
    if closed is None:
        limits.release(limits.memory - before)
        return a
    a = restrict(a.replace(arcs=closed[0], final=closed[1]), needed)
    return trimmed(a, limits) if trim and a.ring.subtracts else a  # arcs may have cancelled


def _widest_nearby(arcs: Arcs) -> Array:
    """For each state, the most arcs of a state a few ε-arcs away: its closure has no fewer."""
    silent = np.flatnonzero(arcs.labels == 0)
    sources, targets = arc_sources(arcs.first)[silent], arcs.targets[silent]
    widest = np.diff(arcs.first)
    for _ in range(3):
        np.maximum.at(widest, sources, widest[targets])
    return widest
