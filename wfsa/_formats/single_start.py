"""OpenFst and its neighbours have one start state, no initial weight, and costs for weights."""

import numpy as np

from semiring import LOG, TROPICAL
from semiring._algebra import filled, times_each, traits_of

from .._algorithms.convert import unweighted_copy
from .._algorithms.shortest_distance import inner_product
from .._core import Machine, arc_sources, sorted_arcs


def with_single_start(a: Machine) -> Machine:
    """An equivalent automaton with at most one initial state, of weight one.

    The start takes over the initial states' arcs, so no ε-arc is added and a deterministic
    automaton stays so. It is a new, last state, unless the only initial state has no arc into it.
    """
    ring, (_, labels, targets, weights) = a.ring, a.arcs
    if list(a.start.values()) in ([], [ring.one]):
        return a
    sources = arc_sources(a.arcs.first)
    leaving = np.flatnonzero(np.isin(sources, list(a.start)))
    [start, *others] = a.start
    in_place = not others and start not in targets
    start, size = (start, a.num_states) if in_place else (a.num_states, a.num_states + 1)
    kept = sources != start
    columns = (
        (sources[kept], np.full(len(leaving), start)),
        (labels[kept], labels[leaving]),
        (targets[kept], targets[leaving]),
        (weights[kept], times_each(ring, a.initial[sources[leaving]], weights[leaving])),
    )
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    final[: a.num_states] = a.final
    initial[start], final[start] = ring.one, inner_product(ring, a.initial, a.final)
    arcs = sorted_arcs(ring, size, *map(np.concatenate, columns))
    return a.replace(
        arcs=arcs, initial=initial, final=final, states=a.states if in_place else range(size)
    )


def with_costs(a: Machine, what: str) -> Machine:
    """The automaton over TROPICAL or LOG, or a refusal in the name of `what`."""
    if a.ring.is_boolean:
        return unweighted_copy(a, traits_of(TROPICAL))
    if a.ring.given is not TROPICAL and a.ring.given is not LOG:
        raise ValueError(
            f"{what} has costs, so it cannot hold {a.ring}. `convert` it to TROPICAL or LOG, or "
            "write JSON."
        )
    return a
