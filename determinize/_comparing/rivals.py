"""Follow one path of a machine, and beside it its rivals (Mohri and Riley).

The rivals of a state are those that one word reaches too, and from which one suffix is accepted
too. Their pairs form a machine whose letters are the first state's arcs. Determinizing that keeps
residuals only among rivals, so paths that never meet again may drift apart freely.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._core import EPSILON, Machine, ancestors, arc_sources, sorted_arcs
from wfsa._products import product, start_pairs


class Rivals(NamedTuple):
    """The trim square of a machine. Letter e + 1 is the leader's arc e. The rival is weighed."""

    machine: Machine
    leader: Array  # of each pair
    rival: Array


def rivals_in(a: Machine, limits: Limits) -> Rivals:
    """The pairs of an ε-free machine's states that lie on two accepting paths for one word."""
    ring, starts = a.ring, start_pairs(list(a.start), list(a.start), limits)
    pairs = product(a.arcs, a.arcs, starts, limits)
    limits.claim(48 * (len(pairs.left) + len(pairs.targets)))
    is_final = is_nonzero(ring, a.final)
    is_useful = ancestors(
        pairs.first, pairs.targets, is_final[pairs.left] & is_final[pairs.right], limits
    )
    useful, kept = np.flatnonzero(is_useful), np.flatnonzero(is_useful[pairs.targets])
    leader, rival, number = pairs.left[useful], pairs.right[useful], is_useful.cumsum() - 1
    sources, targets = number[arc_sources(pairs.first)[kept]], number[pairs.targets[kept]]
    letters, weights = pairs.left_arcs[kept] + 1, a.arcs.weights[pairs.right_arcs[kept]]
    nothing = filled(ring, 1, ring.zero)
    machine = a.replace(
        arcs=sorted_arcs(ring, len(useful), sources, letters, targets, weights),
        initial=np.where(useful < len(starts[0]), a.initial[rival], nothing),
        final=np.where(is_final[leader], a.final[rival], nothing),
        labels=(EPSILON, *range(a.num_arcs)),
        states=range(len(useful)),
    )
    return Rivals(machine, leader, rival)


def with_exits(a: Machine, sources: Array, exits: Array, weights: Array) -> Machine:
    """The machine with arcs to a new state, which alone is final. Exit k is a new last letter."""
    ring, end, nothing = a.ring, a.num_states, filled(a.ring, 1, a.ring.zero)
    columns = (
        (arc_sources(a.arcs.first), sources),
        (a.arcs.labels, len(a.labels) + exits),
        (a.arcs.targets, np.full(len(sources), end, np.int32)),
        (a.arcs.weights, weights),
    )
    return a.replace(
        arcs=sorted_arcs(ring, end + 1, *map(np.concatenate, columns)),
        initial=np.append(a.initial, nothing),
        final=np.append(nothing.repeat(end), filled(ring, 1, ring.one)),
        labels=(*a.labels, *(object() for _ in range(int(exits.max(initial=0)) + 1))),
        states=range(end + 1),
    )
