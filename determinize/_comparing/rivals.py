"""Follow one path of a machine, and beside it its rivals (Mohri and Riley).

The rivals of a state are those that one word reaches too, and from which one suffix is accepted
too. Their pairs form a machine whose letters are the first state's arcs. Determinizing that keeps
residuals only among rivals, so paths that never meet again may drift apart freely.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._algorithms.compose import product, start_pairs
from wfsa._core import EPSILON, Arcs, Machine, ancestors, arc_sources, first_arcs, sorted_arcs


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
    is_final, left, right = is_nonzero(ring, a.final), pairs.left, pairs.right
    is_useful = ancestors(pairs.first, pairs.targets, is_final[left] & is_final[right], limits)
    [useful], [kept] = is_useful.nonzero(), is_useful[pairs.targets].nonzero()
    leader, rival, number = left[useful], right[useful], np.empty(len(left), np.int32)
    number[useful] = np.arange(len(useful))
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
    """The machine with arcs to a new state, which alone is final. Exit k is a new last letter.

    The exits of one source must be distinct and in order, and no weight zero.
    """
    ring, end = a.ring, a.num_states
    old = arc_sources(a.arcs.first), *a.arcs[1:]
    new = sources, (len(a.labels) + exits).astype(np.int32), np.full(len(exits), end, np.int32)
    sources, *columns = map(np.concatenate, zip(old, (*new, weights), strict=True))
    order = sources.argsort(kind="stable")  # of a few sorted runs, so in linear time
    initial, final = filled(ring, end + 1, ring.zero), filled(ring, end + 1, ring.zero)
    initial[:end], final[end] = a.initial, ring.one
    return a.replace(
        arcs=Arcs(first_arcs(sources, end + 1), *(column[order] for column in columns)),
        initial=initial,
        final=final,
        labels=(*a.labels, *[object() for _ in range(int(exits.max(initial=0)) + 1)]),
        states=range(end + 1),
    )
