"""The smallest deterministic automaton equivalent to a deterministic one.

Two states can merge if their futures differ by a constant factor. Dividing each future by the
weight of its first word (the shortest, then the least) makes such futures equal; unlike a sum over
paths, that weight always exists and is never zero. What remains is to minimize a graph whose
letters are pairs of a label and a weight.
"""

import numpy as np

from semiring._algebra import (
    Traits,
    are_small_integers,
    as_fractions,
    check_range,
    filled,
    inverse_each,
    is_nonzero,
    require,
    times_each,
)
from semiring._orbits import VectorIndex
from semiring._runtime import Array, Limits, aside, kernel

from .._core import Arcs, Machine, exactly, restrict, reversed_arcs, rounded, search_tree, trimmed
from .pushing import reweighted
from .refinement import coarsest_partition

_BYTES = 64  # by state and arc; half of that without weights
_LARGE_POTENTIAL = 2.0**21  # its rounding error is half the default tolerance


def minimized(a: Machine, tolerance: float, limits: Limits) -> Machine:
    """The equivalent deterministic machine with the fewest states, numbered from 0."""
    require(a.ring, "inverse", "minimize")
    if not a.is_deterministic:
        raise ValueError("minimize needs a deterministic automaton: call determinize first")
    ring, a = a.ring, trimmed(a, limits)
    limits.claim(_BYTES * a.size // (1 + ring.is_boolean))
    backward, origins = reversed_arcs(a.arcs, limits)
    order = np.arange(a.num_states)
    if ring.is_boolean or not a.num_states:
        classes = np.unique(is_nonzero(ring, a.final), return_inverse=True)[1]
        return _quotient(a, *coarsest_partition(backward, classes, limits), None, order)
    potentials = _first_word_weights(a, backward, limits)
    if _would_lose_digits(a, potentials):
        a = exactly(a)
        potentials = _first_word_weights(a, backward, limits, rescale=False)
        order = np.argsort(np.abs(potentials), kind="stable")  # so that merging only adds costs
    normal = reweighted(a, potentials)
    letters = (
        _weight_classes(ring, a.ring, normal.arcs.weights, tolerance, limits) << 32 | a.arcs.labels
    )
    letters = _distinct(letters, limits)[1].astype(np.int32)[origins]
    classes = _distinct(_weight_classes(ring, a.ring, normal.final, tolerance, limits), limits)[1]
    blocks = coarsest_partition(backward._replace(labels=letters), classes, limits)
    return rounded(_quotient(a, *blocks, potentials, order), ring, "The minimal automaton")


def _would_lose_digits(a: Machine, potentials: Array) -> bool:
    """Whether costs are so large that subtracting them rounds away what tells states apart."""
    if not a.ring.adds or np.abs(potentials).max() < _LARGE_POTENTIAL:
        return False
    return not are_small_integers(np.append(a.arcs.weights, list(a.ends.values())).astype(float))


def _first_word_weights(
    a: Machine, backward: Arcs, limits: Limits, *, rescale: bool = True
) -> Array:
    order = search_tree(backward.first, backward.targets, is_nonzero(a.ring, a.final), limits).order
    weights, depth = a.final.copy(), np.full(a.num_states, a.num_states, np.int32)
    _weigh_first_words(
        a.ring, a.arcs, order, depth, weights, rescale, work=a.num_arcs, limits=limits
    )
    check_range(a.ring, weights, "The weight of a state's shortest word")
    return weights


@kernel
def _weigh_first_words(
    ring: Traits, arcs: Arcs, order: Array, depth: Array, weights: Array, rescale: bool
) -> None:
    """Extend `weights` from the final states to the others, nearest first.

    States that can merge are equally near, so all weights of one depth may share a factor. To
    `rescale` by one keeps them within the range of floats, however long the words are.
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
        if rescale and depth[state] > level:
            level, scale = depth[state], ring.inverse(weights[state])
        weights[state] = ring.times(weights[state], scale)


def _distinct(values: Array, limits: Limits) -> tuple[Array, Array]:
    """The sorted values, and the place of each entry among them."""
    return aside(limits, 4 * len(values), lambda: np.unique(values, return_inverse=True))


def _weight_classes(
    given: Traits, ring: Traits, weights: Array, tolerance: float, limits: Limits
) -> Array:
    """A number for each weight, shared by equal ones. `ring` is `given`, or its `exact_traits`."""
    if ring.quantize is not None or not (given.is_float or weights.dtype.kind in "bi"):
        index, classes = VectorIndex(ring, tolerance), {ring.zero: -1}
        for weight in weights.tolist():
            limits.check()
            if weight not in classes:
                classes[weight] = index.number({0: weight})
        return np.array([classes[weight] + 1 for weight in weights.tolist()], np.int64)
    distinct, inverse = _distinct(weights, limits)
    if given.is_exact:
        return inverse
    with np.errstate(all="ignore"):
        reach = tolerance * (np.ones(len(distinct)) if ring.is_additive else np.abs(distinct))
        reach = reach if ring is given else as_fractions(reach)
        ends = distinct.searchsorted(distinct + reach, "right")
    leaders = np.empty(len(distinct), np.int64)
    _cluster(ends, leaders, work=len(distinct) // 3, limits=limits)
    return leaders[inverse]


@kernel
def _cluster(ends: Array, leaders: Array) -> None:
    """Give sorted values one leader, up to the end of those that are within its reach."""
    leader = 0
    for position in range(len(ends)):
        if position >= ends[leader]:
            leader = position
        leaders[position] = leader


def _quotient(
    a: Machine, count: int, block: Array, potentials: Array | None, order: Array
) -> Machine:
    """Keep each block's first state in `order`, and lead the arcs into a block to that one."""
    ring = a.ring
    leaders = np.empty(count, np.int64)
    leaders[block[order][::-1]] = order[::-1]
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
