"""Move weights along paths without changing the weight of any word."""

from semiring._algebra import filled, inverse_each, is_nonzero, require, times_each
from semiring._runtime import Array, Limits

from .._core import COPY_BYTES, Machine, arc_sources, rounded, trimmed, without_cancellation
from .._paths import distances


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
    ring, arcs = a.ring, a.arcs
    inverses = inverse_each(ring, potentials)
    onward = times_each(ring, arcs.weights, potentials[arcs.targets])
    return a.replace(
        arcs=arcs._replace(weights=times_each(ring, inverses[arc_sources(arcs.first)], onward)),
        initial=times_each(ring, a.initial, potentials),
        final=times_each(ring, inverses, a.final),
    )
