"""OpenFst's formats have one start state and no initial weight."""

import numpy as np

from semiring._weights import filled, times_each

from .._arcs import arc_sources, sorted_arcs
from .._automaton import WFSA
from .._paths.distance import inner_product


def with_single_start(a: WFSA) -> WFSA:
    """An equivalent automaton with at most one initial state, of weight one.

    The start takes over the initial states' arcs, so no ε-arc is added and a deterministic
    automaton stays so. It is a new, last state, unless the only initial state has no arc into it.
    """
    ring, (_, labels, targets, weights) = a._ring, a._arcs
    if list(a._start.values()) in ([], [ring.one]):
        return a
    sources = arc_sources(a._arcs.first)
    leaving = np.flatnonzero(np.isin(sources, list(a._start)))
    [start, *others] = a._start
    in_place = not others and start not in targets
    start, size = (start, a.num_states) if in_place else (a.num_states, a.num_states + 1)
    kept = sources != start
    columns = (
        (sources[kept], np.full(len(leaving), start)),
        (labels[kept], labels[leaving]),
        (targets[kept], targets[leaving]),
        (weights[kept], times_each(ring, a._initial[sources[leaving]], weights[leaving])),
    )
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    final[: a.num_states] = a._final
    initial[start], final[start] = ring.one, inner_product(ring, a._initial, a._final)
    arcs = sorted_arcs(ring, size, *map(np.concatenate, columns))
    return a._with(
        arcs=arcs, initial=initial, final=final, states=a._states if in_place else range(size)
    )
