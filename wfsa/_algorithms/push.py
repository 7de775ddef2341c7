"""Weight pushing: move weights along paths without changing the weight of any word."""

from typing import Literal

from semiring._algebra import (
    Traits,
    filled,
    inverse_each,
    is_nonzero,
    range_error,
    require,
    stays_in_range,
)
from semiring._runtime import Array, Limits, kernel

from .._core import (
    COPY_BYTES,
    Arcs,
    Either,
    Machine,
    Size,
    like,
    opened,
    precisely,
    trimmed,
)
from .shortest_distance import distances


def push(
    a: Either,
    *,
    toward: Literal["initial", "final"] = "initial",
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """An equivalent trim automaton with its weights as early, or as late, as they can be.

    Args:
        toward: With "initial", the weights of each state's arcs and its final weight add up to
            one. With "final", the same holds for the arcs into it and its initial weight. Where
            signed weights add up to zero, they stay so.

    Raises:
        DivergentSum: The sum over the paths from, or to, some state has no value.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, push
    >>> a = push(WFSA(TROPICAL, [(0, "a", 1, 2.0), (0, "b", 1, 5.0)], [0], [1]))
    >>> dict(a.initial), list(a.arcs())
    ({0: 2.0}, [(0, 'a', 1, 0.0), (0, 'b', 1, 3.0)])
    """
    with opened(a, "push", "Pushing", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pushed(machine, toward, limits))


def pushed(a: Machine, toward: str, limits: Limits) -> Machine:
    """An equivalent trim machine with its weights as early, or as late, as they can be."""
    require(a.ring, "inverse", "push")
    if toward not in ("initial", "final"):
        raise ValueError(f'toward must be "initial" or "final", not {toward!r}')

    def compute(b: Machine) -> Machine:
        limits.claim(COPY_BYTES * b.size)
        potentials = distances(b, limits, reverse=toward == "initial")
        potentials[~is_nonzero(b.ring, potentials)] = filled(b.ring, 1, b.ring.one)
        return reweighted(
            b, potentials if toward == "initial" else inverse_each(b.ring, potentials)
        )

    return precisely(compute, trimmed(a, limits), "The pushed automaton")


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
    (first, _, targets, weights), in_range = arcs, True
    for state in range(len(final)):
        inverse = ring.inverse(potentials[state])
        for arc in range(first[state], first[state + 1]):
            onward = ring.times(weights[arc], potentials[targets[arc]])
            weights[arc] = ring.times(inverse, onward)
            in_range &= stays_in_range(ring, onward) and stays_in_range(ring, weights[arc])
        if initial[state] != ring.zero:
            initial[state] = ring.times(initial[state], potentials[state])
            in_range &= stays_in_range(ring, initial[state])
        if final[state] != ring.zero:
            final[state] = ring.times(inverse, final[state])
            in_range &= stays_in_range(ring, final[state])
    return in_range
