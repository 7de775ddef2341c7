"""Move weights along paths without changing the weight of any word."""

from semiring._algebra import (
    Traits,
    filled,
    inverse_each,
    is_nonzero,
    is_sound,
    range_error,
    require,
)
from semiring._runtime import Array, Limits, kernel

from ..._core import COPY_BYTES, Arcs, Machine, rounded, trimmed, without_cancellation
from ..shortest_distance import distances


def pushed(a: Machine, toward: str, limits: Limits) -> Machine:
    """An equivalent trim machine with its weights as early, or as late, as they can be."""
    require(a.ring, "inverse", "push")
    if toward not in ("initial", "final"):
        raise ValueError(f'toward must be "initial" or "final", not {toward!r}')
    ring, a = a.ring, without_cancellation(trimmed(a, limits))
    limits.claim(COPY_BYTES * a.size)
    potentials = distances(a, limits, reverse=toward == "initial")
    potentials[~is_nonzero(a.ring, potentials)] = filled(a.ring, 1, a.ring.one)
    a = reweighted(a, potentials if toward == "initial" else inverse_each(a.ring, potentials))
    return rounded(a, ring, "The pushed automaton")


def reweighted(a: Machine, potentials: Array) -> Machine:
    """Divide what leaves each state by its non-zero potential, and multiply what enters it."""
    arcs = Arcs(*a.arcs[:3], a.arcs.weights.copy())
    initial, final = a.initial.copy(), a.final.copy()
    if not _reweigh(a.ring, potentials, arcs, initial, final, work=2 * a.size):
        raise range_error(a.ring, "A product of weights")
    return a.replace(arcs=arcs, initial=initial, final=final)


@kernel
def _reweigh(ring: Traits, potentials: Array, arcs: Arcs, initial: Array, final: Array) -> bool:
    """In place. Says whether floats stayed in range."""
    (first, _, targets, weights), sound = arcs, True
    for state in range(len(final)):
        inverse = ring.inverse(potentials[state])
        for arc in range(first[state], first[state + 1]):
            onward = ring.times(weights[arc], potentials[targets[arc]])
            weights[arc] = ring.times(inverse, onward)
            sound &= is_sound(ring, onward) and is_sound(ring, weights[arc])
        if initial[state] != ring.zero:
            initial[state] = ring.times(initial[state], potentials[state])
            sound &= is_sound(ring, initial[state])
        if final[state] != ring.zero:
            final[state] = ring.times(inverse, final[state])
            sound &= is_sound(ring, final[state])
    return sound
