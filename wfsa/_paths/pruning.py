"""Keep only what lies on a path within a beam of the best."""

import math
from typing import Any

import numpy as np

from semiring._abilities import better, require, require_order
from semiring._compile import kernel
from semiring._limits import Limits
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import is_inexact
from semiring._weights import checked_weight, filled

from .._arcs import Arcs
from .._automaton import WFSA, check_automaton
from .._trim import restrict, trim
from .distance import best_tree, inner_product

_ROUNDING = 1e-12  # a path exactly on the edge of the beam stays, however its sum was rounded


def prune(a: WFSA, beam: Any) -> WFSA:
    """The states and arcs that lie on some path within `beam` of the best path.

    For costs and scores the beam is a difference, at least 0. For probabilities it is a ratio:
    0.01 and 100 both keep the paths that are at least a hundredth as likely as the best.

    Raises:
        NegativeCycle: There is no best path.
    """
    check_automaton(a, "prune")
    return pruned(a, beam, Limits(stage="Pruning"))


def pruned(a: WFSA, beam: Any, limits: Limits) -> WFSA:
    """`prune` under the caller's limits."""
    ring, a = a._ring, trim(a)
    forward = best_tree(a, "Pruning", limits=limits).distance
    backward = best_tree(a, "Pruning", reverse=True, limits=limits).distance
    best = inner_product(ring, a._initial, backward)
    width = beam_weight(ring, beam)
    worst = ring.times(
        best, widened(ring, width, _largest_sum(ring, forward, backward, best, width))
    )
    keep = np.empty(a.num_states, bool), np.empty(a.num_arcs, bool)
    _mark(ring, a._arcs, forward, backward, worst, keep, work=a.num_arcs, limits=limits)

    def within_beam(ends: Array, rest: Array) -> Array:
        kept = filled(ring, a.num_states, ring.zero)
        for state, weight in a._sparse(ends).items():
            if not better(ring, worst, ring.times(weight, rest.item(state))):
                kept[state] = weight
        return kept

    a = a._with(initial=within_beam(a._initial, backward), final=within_beam(a._final, forward))
    return trim(restrict(a, *keep))


def beam_weight(ring: Ring, beam: Any) -> Weight:
    """The factor by which a path may be worse than the best one."""
    require_order(ring, "A beam")
    require(ring, "inverse", "A beam")
    if beam == math.inf:
        return ring.zero
    weight = checked_weight(ring, beam, "beam")
    if ring.one == 0 and weight < 0:
        raise ValueError(f"beam must be at least 0, not {beam!r}")
    return ring.inverse(weight) if better(ring, weight, ring.one) else weight


def widened(ring: Ring, width: Weight, largest: Weight) -> Weight:
    """A `beam_weight` that allows for rounding, in sums of costs that get as large as `largest`."""
    if not is_inexact(ring) or width == ring.zero:
        return width
    nudge = _ROUNDING * (1 + abs(largest) + abs(width) if ring.one == 0 else width)
    return width + nudge if better(ring, width, width + nudge) else width - nudge


def _largest_sum(ring: Ring, forward: Array, backward: Array, best: Weight, width: Weight) -> float:
    """How large costs get along the paths in a beam. With both signs, it can far exceed `best`."""
    if not (is_inexact(ring) and ring.one == 0):
        return 0.0
    with np.errstate(all="ignore"):
        sizes = np.abs(forward) + np.abs(backward)
        is_near = np.abs(forward + backward - best) <= abs(width) + _ROUNDING * sizes
    return float(sizes[is_near & (sizes < math.inf)].max(initial=0.0))


@kernel
def _mark(
    ring: Ring,
    arcs: Arcs,
    forward: Array,
    backward: Array,
    worst: Weight,
    keep: tuple[Array, Array],
) -> None:
    keep_state, keep_arc = keep
    for state in range(len(forward)):
        keep_state[state] = not better(ring, worst, ring.times(forward[state], backward[state]))
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            onward = ring.times(arcs.weights[arc], backward[arcs.targets[arc]])
            keep_arc[arc] = not better(ring, worst, ring.times(forward[state], onward))
