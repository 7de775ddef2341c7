"""The smallest deterministic automaton equivalent to a deterministic one.

Two states can merge if their futures differ by a constant factor. Dividing each future by the
weight of its first word (the shortest, then the least) makes such futures equal; unlike a sum over
paths, that weight always exists and is never zero. What remains is to minimize a graph whose
letters are pairs of a label and a weight.
"""

import numpy as np

from semiring._algebra import (
    Traits,
    check_range,
    filled,
    inverse_each,
    is_nonzero,
    require,
    times_each,
)
from semiring._orbits import VectorIndex
from semiring._runtime import Array, Limits, kernel

from .._core import Arcs, Machine, restrict, reversed_arcs, search_tree, trimmed
from .pushing import reweighted
from .refinement import coarsest_partition


def minimized(a: Machine, tolerance: float, limits: Limits) -> Machine:
    """The equivalent deterministic machine with the fewest states, numbered from 0."""
    require(a.ring, "inverse", "minimize")
    if not a.is_deterministic:
        raise ValueError("minimize needs a deterministic automaton: call determinize first")
    ring, a = a.ring, trimmed(a, limits)
    backward, origins = reversed_arcs(a.arcs, limits)
    if ring.is_boolean or not a.num_states:
        classes = np.unique(is_nonzero(ring, a.final), return_inverse=True)[1]
        return _quotient(a, *coarsest_partition(backward, classes, limits), None)
    potentials = _first_word_weights(a, backward, limits)
    normal = reweighted(a, potentials)
    letters = _weight_classes(ring, normal.arcs.weights, tolerance) << 32 | a.arcs.labels
    letters = _dense(letters).astype(np.int32)[origins]
    classes = _dense(_weight_classes(ring, normal.final, tolerance))
    blocks = coarsest_partition(backward._replace(labels=letters), classes, limits)
    return _quotient(a, *blocks, potentials)


def _first_word_weights(a: Machine, backward: Arcs, limits: Limits) -> Array:
    order = search_tree(backward.first, backward.targets, is_nonzero(a.ring, a.final), limits).order
    weights, depth = a.final.copy(), np.full(a.num_states, a.num_states, np.int32)
    _weigh_first_words(a.ring, a.arcs, order, depth, weights, work=a.num_arcs, limits=limits)
    check_range(a.ring, weights, "The weight of a state's shortest word")
    return weights


@kernel
def _weigh_first_words(
    ring: Traits, arcs: Arcs, order: Array, depth: Array, weights: Array
) -> None:
    """Extend `weights` from the final states to the others, nearest first.

    States that can merge are equally near, so all weights of one depth may share a factor. That
    keeps them from leaving the range of floats, however long the words are.
    """
    level, scale = -1, ring.one
    for state in order:
        if weights[state] != ring.zero:
            depth[state] = 0
        else:
            best = arcs.first[state]
            for arc in range(arcs.first[state], arcs.first[state + 1]):
                if depth[arcs.targets[arc]] < depth[arcs.targets[best]]:
                    best = arc
            depth[state] = depth[arcs.targets[best]] + 1
            weights[state] = ring.times(arcs.weights[best], weights[arcs.targets[best]])
        if depth[state] > level:
            level, scale = depth[state], ring.inverse(weights[state])
        weights[state] = ring.times(weights[state], scale)


def _dense(numbers: Array) -> Array:
    return np.unique(numbers, return_inverse=True)[1]


def _weight_classes(ring: Traits, weights: Array, tolerance: float) -> Array:
    """A number for each weight, shared by equal ones."""
    if not ring.is_float or ring.quantize is not None:
        if weights.dtype != object and ring.quantize is None:
            return _dense(weights)
        index = VectorIndex(ring, tolerance)
        return np.array([index.number({0: weight}) for weight in weights], np.int64)
    distinct, inverse = np.unique(weights.astype(float), return_inverse=True)
    with np.errstate(all="ignore"):
        reach = distinct + (tolerance if ring.is_additive else tolerance * np.abs(distinct))
    classes = np.empty(len(distinct), np.int64)
    _cluster(distinct, reach, classes, work=len(distinct) // 3)
    return classes[inverse]


@kernel
def _cluster(values: Array, reach: Array, classes: Array) -> None:
    """Give sorted values one class for as long as they are within the reach of its first."""
    leader = 0
    for position in range(len(values)):
        if values[position] > reach[leader]:
            leader = position
        classes[position] = leader


def _quotient(a: Machine, count: int, block: Array, potentials: Array | None) -> Machine:
    """Keep the first state of each block, and lead every arc to the one of its target's block."""
    ring = a.ring
    leaders = np.empty(count, np.int64)
    leaders[block[::-1]] = np.arange(a.num_states)[::-1]
    leader, is_leader = leaders[block], np.zeros(a.num_states, bool)
    is_leader[leaders] = True
    weights, initial = a.arcs.weights, filled(ring, a.num_states, ring.zero)
    starts = list(a.start)
    initial[leader[starts]] = a.initial[starts]
    if potentials is not None:
        factors = times_each(ring, potentials, inverse_each(ring, potentials[leader]))
        factors[leaders] = filled(ring, 1, ring.one)
        weights = times_each(ring, weights, factors[a.arcs.targets])
        initial[leader[starts]] = times_each(ring, a.initial[starts], factors[starts])
    arcs = a.arcs._replace(targets=leader.astype(np.int32)[a.arcs.targets], weights=weights)
    return restrict(a.replace(arcs=arcs, initial=initial), is_leader).replace(states=range(count))
