"""Keep only what lies on a path within a beam of the best."""

import math
from typing import NamedTuple

import numpy as np

from semiring import MAX_PLUS, TROPICAL, VITERBI
from semiring._algebra import (
    Traits,
    as_fractions,
    as_objects,
    better,
    checked_weight,
    filled,
    forgiving,
    is_number,
    require,
    require_order,
    rounding_noise,
    traits_of,
)
from semiring._runtime import Array, Limits, Weight, kernel

from .._core import (
    Arcs,
    Either,
    Machine,
    Size,
    like,
    opened,
    precise,
    restrict,
    trimmed,
)
from .shortest_distance import inner_product, shortest_path_tree

_ROUNDING = 1e-12  # a path exactly on the edge of the beam stays, however its sum was rounded


def prune(
    a: Either, beam: Weight, *, max_memory: Size = None, timeout: float | None = None
) -> Either:
    """The states and arcs that lie on some path within `beam` of the best path.

    For costs and scores the beam is a difference, at least 0. For probabilities it is a ratio:
    0.01 and 100 both keep the paths that are at least a hundredth as likely as the best.

    Over LOG, and over REAL without negative weights, each path is judged by its own weight. The
    result is in the same semiring, so a word still weighs the sum of the paths that are kept.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, prune
    >>> a = WFSA(TROPICAL, [(0, "a", 1, 1), (0, "b", 1, 2), (0, "c", 1, 9)], [0], [1])
    >>> list(prune(a, 3).arcs())
    [(0, 'a', 1, 1.0), (0, 'b', 1, 2.0)]

    Raises:
        NegativeCycle: There is no best path.
    """
    with opened(a, "prune", "Pruning", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pruned(machine, beam, limits))


def pruned(a: Machine, beam: Weight, limits: Limits) -> Machine:
    """The states and arcs that lie on some path within `beam` of the best path."""
    judged = by_best_path(a := trimmed(a, limits), "Pruning")
    width, b = beam_weight(judged.ring, beam), precise(judged)
    ring = b.ring
    forward = shortest_path_tree(b, "Pruning", limits=limits).distance
    backward = shortest_path_tree(b, "Pruning", reverse=True, limits=limits).distance
    best = inner_product(ring, b.initial, backward)
    if b is not judged:
        width = as_fractions(np.array([width])).item()
    worst = ring.times(
        best, widened(ring, width, _largest_sum(ring, forward, backward, best, width))
    )
    weights: tuple[Array, ...] = b.arcs.weights, b.initial, b.final, forward, backward
    if not (ring.is_exact or ring.is_float):
        weights = tuple(map(as_objects, weights))
        ring = forgiving(ring, rounding_noise(ring, [*weights[3], *weights[4]]))
    keep = _Kept(np.empty(a.num_arcs, bool), *np.empty((3, a.num_states), bool))
    arcs = b.arcs._replace(weights=weights[0])
    _mark(ring, arcs, weights[1:], worst, keep, work=a.size, limits=limits)
    initial, final = (filled(a.ring, a.num_states, a.ring.zero) for _ in range(2))
    initial[keep.initial], final[keep.final] = a.initial[keep.initial], a.final[keep.final]
    return trimmed(
        restrict(a.replace(initial=initial, final=final), keep.states, keep.arcs), limits
    )


def by_best_path(a: Machine, purpose: str) -> Machine:
    """The same weights under a plus that picks the better one, in which paths can be compared.

    That is the machine itself if its semiring is ordered. Probabilities are seen over VITERBI, and
    their logarithms over TROPICAL or MAX_PLUS.
    """
    ring = a.ring
    if ring.is_idempotent or not (
        ring.is_float and (ring.nats or (ring.multiplies and ring.is_arithmetic))
    ):
        require_order(ring, purpose)
        return a
    if not ring.nats and a.least_weight < 0:
        raise ValueError(
            f"{purpose} compares paths by their weights, which must not be negative in {ring}, "
            f"and one is {a.least_weight}. To compare their sizes, use `convert(a, REAL, abs)`."
        )
    ordered = VITERBI if not ring.nats else TROPICAL if ring.nats > 0 else MAX_PLUS
    weights, initial, final = (np.asarray(x, float) for x in (a.arcs.weights, a.initial, a.final))
    arcs = a.arcs._replace(weights=weights)
    return a.replace(ring=traits_of(ordered), arcs=arcs, initial=initial, final=final)


def beam_weight(ring: Traits, beam: Weight) -> Weight:
    """The factor by which a path may be worse than the best one."""
    require_order(ring, "A beam")
    require(ring, "inverse", "A beam")
    if is_number(beam) and beam == math.inf:
        return ring.zero
    weight = checked_weight(ring, beam, "beam")
    if ring.is_additive and weight < 0:
        raise ValueError(f"beam must be at least 0, not {beam!r}")
    return ring.inverse(weight) if better(ring, weight, ring.one) else weight


def widened(ring: Traits, width: Weight, largest: Weight) -> Weight:
    """A `beam_weight` that allows for rounding, in sums of costs that get as large as `largest`."""
    if not ring.is_float or width == ring.zero:
        return width
    nudge = _ROUNDING * (1 + abs(largest) + abs(width) if ring.is_additive else width)
    return width + nudge if better(ring, width, width + nudge) else width - nudge


def _largest_sum(
    ring: Traits, forward: Array, backward: Array, best: Weight, width: Weight
) -> float:
    """How large costs get along the paths in a beam. With both signs, it can far exceed `best`."""
    if not (ring.is_float and ring.is_additive):
        return 0.0
    with np.errstate(all="ignore"):
        sizes = np.abs(forward) + np.abs(backward)
        is_near = np.abs(forward + backward - best) <= abs(width) + _ROUNDING * sizes
    return float(sizes[is_near & (sizes < math.inf)].max(initial=0.0))


class _Kept(NamedTuple):
    """Masks of what lies on a path within the beam."""

    arcs: Array
    states: Array
    initial: Array
    final: Array


@kernel
def _mark(ring: Traits, arcs: Arcs, vectors: tuple[Array, ...], worst: Weight, keep: _Kept) -> None:
    initial, final, forward, backward = vectors
    for state in range(len(forward)):
        keep.states[state] = not better(ring, worst, ring.times(forward[state], backward[state]))
        keep.initial[state] = not better(ring, worst, ring.times(initial[state], backward[state]))
        keep.final[state] = not better(ring, worst, ring.times(forward[state], final[state]))
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            onward = ring.times(arcs.weights[arc], backward[arcs.targets[arc]])
            keep.arcs[arc] = not better(ring, worst, ring.times(forward[state], onward))
