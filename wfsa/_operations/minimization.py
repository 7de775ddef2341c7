"""The smallest deterministic automaton equivalent to a deterministic one.

Two states can merge if their futures differ by a constant factor. Dividing each future by the
weight of its first word (the shortest, then the least) makes such futures equal; unlike a sum over
paths, that weight always exists and is never zero. What remains is to minimize a graph whose
letters are pairs of a label and a weight.
"""

import numpy as np

from semiring._abilities import is_boolean, require
from semiring._compile import kernel
from semiring._limits import Limits
from semiring._orbits.vectors import VectorIndex
from semiring._protocols import Array, Ring
from semiring._tolerance import TOLERANCE, checked_tolerance, is_inexact
from semiring._weights import check_range, filled, inverse_each, is_nonzero, times_each

from .._arcs import Arcs, reversed_arcs
from .._automaton import WFSA, check_automaton
from .._graph import search_tree
from .._trim import restrict, trim
from .pushing import reweighted
from .refinement import coarsest_partition


def minimize(a: WFSA, *, tolerance: float = TOLERANCE) -> WFSA:
    """The equivalent deterministic automaton with the fewest states, in O(m log n) time.

    `a` must be deterministic, over a semifield. The result has no dead state, and its states are
    numbered from 0. Float weights that agree within `tolerance` count as equal.
    """
    check_automaton(a, "minimize")
    require(a._ring, "inverse", "minimize")
    tolerance = checked_tolerance(tolerance)
    if not a.is_deterministic:
        raise ValueError("minimize needs a deterministic automaton: call determinize first")
    ring, a, limits = a._ring, trim(a), Limits(stage="Minimization")
    backward, origins = reversed_arcs(a._arcs, limits)
    if is_boolean(ring) or not a.num_states:
        classes = np.unique(is_nonzero(ring, a._final), return_inverse=True)[1]
        return _quotient(a, *coarsest_partition(backward, classes, limits), None)
    potentials = _first_word_weights(a, backward, limits)
    normal = reweighted(a, potentials)
    letters = _weight_classes(ring, normal._arcs.weights, tolerance) << 32 | a._arcs.labels
    letters = _dense(letters).astype(np.int32)[origins]
    classes = _dense(_weight_classes(ring, normal._final, tolerance))
    blocks = coarsest_partition(backward._replace(labels=letters), classes, limits)
    return _quotient(a, *blocks, potentials)


def _first_word_weights(a: WFSA, backward: Arcs, limits: Limits) -> Array:
    order = search_tree(
        backward.first, backward.targets, is_nonzero(a._ring, a._final), limits
    ).order
    weights, depth = a._final.copy(), np.full(a.num_states, a.num_states, np.int32)
    _weigh_first_words(a._ring, a._arcs, order, depth, weights, work=a.num_arcs, limits=limits)
    check_range(a._ring, weights, "The weight of a state's shortest word")
    return weights


@kernel
def _weigh_first_words(ring: Ring, arcs: Arcs, order: Array, depth: Array, weights: Array) -> None:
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


def _weight_classes(ring: Ring, weights: Array, tolerance: float) -> Array:
    """A number for each weight, shared by equal ones."""
    if not is_inexact(ring) or hasattr(ring, "quantize"):
        if weights.dtype != object:
            return _dense(weights)
        index = VectorIndex(ring, tolerance)
        return np.array([index.number({0: weight}) for weight in weights], np.int64)
    distinct, inverse = np.unique(weights.astype(float), return_inverse=True)
    with np.errstate(all="ignore"):
        reach = distinct + (tolerance if ring.one == 0 else tolerance * np.abs(distinct))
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


def _quotient(a: WFSA, count: int, block: Array, potentials: Array | None) -> WFSA:
    """Keep the first state of each block, and lead every arc to the one of its target's block."""
    ring = a._ring
    leaders = np.empty(count, np.int64)
    leaders[block[::-1]] = np.arange(a.num_states)[::-1]
    leader, is_leader = leaders[block], np.zeros(a.num_states, bool)
    is_leader[leaders] = True
    weights, initial = a._arcs.weights, filled(ring, a.num_states, ring.zero)
    starts = list(a._start)
    initial[leader[starts]] = a._initial[starts]
    if potentials is not None:
        factors = times_each(ring, potentials, inverse_each(ring, potentials[leader]))
        factors[leaders] = filled(ring, 1, ring.one)
        weights = times_each(ring, weights, factors[a._arcs.targets])
        initial[leader[starts]] = times_each(ring, a._initial[starts], factors[starts])
    arcs = a._arcs._replace(targets=leader.astype(np.int32)[a._arcs.targets], weights=weights)
    return restrict(a._with(arcs=arcs, initial=initial), is_leader)._with(states=range(count))
