"""Move weights along paths without changing the weight of any word."""

from typing import Literal

from semiring._abilities import require
from semiring._protocols import Array
from semiring._weights import filled, inverse_each, is_nonzero, times_each

from .._arcs import arc_sources
from .._automaton import WFSA, check_automaton
from .._paths.distance import distances
from .._trim import trim


def push(a: WFSA, *, toward: Literal["initial", "final"] = "initial") -> WFSA:
    """An equivalent trim automaton with its weights as early, or as late, as they can be.

    Toward the initial states, the weights of each state's arcs and its final weight add up to
    one. Toward the final states, the same holds for the arcs into it and its initial weight.
    Where signed weights add up to zero, they stay so.

    Raises:
        DivergentSum: The sum over the paths from, or to, some state has no value.
    """
    check_automaton(a, "push")
    require(a._ring, "inverse", "push")
    if toward not in ("initial", "final"):
        raise ValueError(f'toward must be "initial" or "final", not {toward!r}')
    a = trim(a)
    potentials = distances(a, reverse=toward == "initial")
    potentials[~is_nonzero(a._ring, potentials)] = filled(a._ring, 1, a._ring.one)
    return reweighted(a, potentials if toward == "initial" else inverse_each(a._ring, potentials))


def reweighted(a: WFSA, potentials: Array) -> WFSA:
    """Divide what leaves each state by its non-zero potential, and multiply what enters it."""
    ring, arcs = a._ring, a._arcs
    inverses = inverse_each(ring, potentials)
    onward = times_each(ring, arcs.weights, potentials[arcs.targets])
    return a._with(
        arcs=arcs._replace(weights=times_each(ring, inverses[arc_sources(arcs.first)], onward)),
        initial=times_each(ring, a._initial, potentials),
        final=times_each(ring, inverses, a._final),
    )
