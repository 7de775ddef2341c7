"""Remove ε-arcs: give each state the letter arcs and final weights of its ε-closure.

The time is that of visiting every closure once: near-linear when closures are small, and quadratic
when many states lead to a large one. `steppable` then keeps the arcs, to be followed on demand.
"""

import math

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits

from ..._core import (
    Arcs,
    Machine,
    accessible,
    arc_sources,
    coaccessible,
    exactly,
    restrict,
    rounded,
    trimmed,
    without_cancellation,
)
from .removal import closed_arcs
from .taming import tamed

_MAX_GROWTH = 16  # states and arcs that `steppable` may visit for each of the input's
_ALWAYS_FINE = 50_000  # and beyond those
_LEAST_SHARE = 1e-5  # of its terms' sizes, below which a sum is computed exactly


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
        ring, a = a.ring, trimmed(a, limits) if trim else restrict(a, accessible(a, limits))
        a, before = tamed(without_cancellation(a), limits), limits.memory
        b = _closed(a, max_work if a.ring is ring else math.inf, limits)
        if b is None:
            limits.release(limits.memory - before)
            return a
        if _has_cancelled(a, b, limits):
            b = _closed(exactly(a), math.inf, limits) or b
    b = rounded(b, ring, "The weight of an ε-path")
    return trimmed(b, limits) if trim and ring.subtracts else b  # arcs may have cancelled


def _closed(a: Machine, max_work: float, limits: Limits) -> Machine | None:
    """A tamed machine without ε, and without the states that only ε enters."""
    needed = is_nonzero(a.ring, a.initial)
    needed[a.arcs.targets[a.arcs.labels != 0]] = True
    if max_work < math.inf and _widest_nearby(a.arcs)[needed].sum() > max_work:
        return None
    closed = closed_arcs(a, needed, max_work, limits)
    return closed and restrict(a.replace(arcs=closed[0], final=closed[1]), needed)


def _has_cancelled(a: Machine, closed: Machine, limits: Limits) -> bool:
    """Whether signs have left some weight far smaller than it would be without them."""
    ring, weights = a.ring, a.arcs.weights
    if not (
        ring.is_float
        and ring.is_arithmetic
        and min(weights.min(initial=0), a.final.min(initial=0)) < 0
    ):
        return False
    unsigned = a.replace(arcs=a.arcs._replace(weights=abs(weights)), final=abs(a.final))
    with limits.temporarily():
        bounds = _closed(unsigned, math.inf, limits) or closed
    sums, sizes = (np.append(b.arcs.weights, b.final) for b in (closed, bounds))
    return len(sums) != len(sizes) or bool((abs(sums) < _LEAST_SHARE * sizes).any())


def _widest_nearby(arcs: Arcs) -> Array:
    """For each state, the most arcs of a state a few ε-arcs away: its closure has no fewer."""
    silent = np.flatnonzero(arcs.labels == 0)
    sources, targets = arc_sources(arcs.first)[silent], arcs.targets[silent]
    widest = np.diff(arcs.first)
    for _ in range(3):
        np.maximum.at(widest, sources, widest[targets])
    return widest
