"""The smallest deterministic automaton equivalent to a deterministic one.

Two states can merge if their futures differ by a constant factor. `futures` divides that factor
out, which leaves `refinement` a graph with a kind of weight on each arc.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import (
    PrecisionLost,
    Traits,
    are_small_integers,
    filled,
    is_large,
    is_nonzero,
    range_error,
    stays_in_range,
)
from semiring._runtime import Array, Limits, Weight, fitted, kernel

from ..._core import (
    Arcs,
    Either,
    Machine,
    Size,
    like,
    opened,
    precisely,
    restrict,
    reversed_arcs,
    trimmed,
    unweighted,
)
from ..rounding import minimizing_tolerance
from .futures import factored, first_words, weight_kinds, weight_numbers
from .refinement import coarsest_partition

_STATE_BYTES, _ARC_BYTES = 72, 26  # at the peak, beside two weights for each arc


def minimize(
    a: Either,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """The equivalent deterministic automaton with the fewest states, in O(m log n) time.

    `a` must be deterministic. The result has no dead state, and its states are numbered from 0.
    Float weights that agree within `tolerance` count as equal.

    The result is the smallest over a semifield, and over COUNTING. Over another semiring it may not
    be: states merge if their arcs weigh alike, once any `divide` has moved common factors forward.

    A transducer is minimized as an automaton over pairs of labels: its outputs stay on their arcs.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, minimize
    >>> a = WFSA.from_words(TROPICAL, {"ax": 1.0, "bx": 2.0})
    >>> a.num_states, minimize(a).num_states
    (5, 3)
    """
    with opened(a, "minimize", "Minimization", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, minimized(machine, machine.checked_tolerance(tolerance), limits))


class _Merger(NamedTuple):
    """Which states become one."""

    block: Array  # of each state: a state of the result
    leaders: Array  # of each block: the state that is kept
    potentials: Array  # of each state; none if weights are Boolean


def minimized(a: Machine, tolerance: float, limits: Limits) -> Machine:
    """The equivalent deterministic machine with the fewest states, numbered from 0."""
    if not a.is_deterministic:
        raise ValueError("minimize needs a deterministic automaton: call determinize first")
    if not (a := trimmed(a, limits)).num_states:
        return a.emptied()
    limits.claim(_STATE_BYTES * a.num_states + (_ARC_BYTES + 2 * a.final.itemsize) * a.num_arcs)
    tolerance = minimizing_tolerance(a, tolerance)
    if not a.ring.is_semifield:
        a = _alike_merged(a, tolerance, limits)
        return _alike_merged(factored(a, limits), tolerance, limits) if a.ring.can_divide else a

    def compute(b: Machine) -> Machine:
        return _quotient(b, _merger(b, a.ring, tolerance, limits), limits)

    return precisely(compute, a, "The minimal automaton")


def _merger(a: Machine, given: Traits, tolerance: float, limits: Limits) -> _Merger:
    """Which states of a trim machine become one. It is over `given`, or that made exact."""
    backward, origins = reversed_arcs(a.arcs._replace(weights=unweighted(a.num_arcs)), limits)
    order: Array = np.arange(a.num_states, dtype=np.int32)
    if given.is_boolean:
        kinds, potentials = np.append(np.ones(a.num_arcs, np.int32), a.final), a.final[:0]
    else:
        words = first_words(a, backward, origins, limits, rescale=a.ring is given)
        if a.ring is not given:
            order = np.abs(words.potentials).argsort(kind="stable")  # so merging only adds costs
        elif _would_lose_digits(a, words.potentials):
            raise PrecisionLost
        kinds, potentials = weight_kinds(a, words, given, tolerance, limits), words.potentials
    del origins
    return _Merger(*_blocks(a.arcs, backward, kinds, order, limits), potentials)


def _would_lose_digits(a: Machine, potentials: Array) -> bool:
    """Whether costs are so large that subtracting them rounds away what tells states apart."""
    if not (a.ring.adds and is_large(potentials).any()):
        return False
    return not are_small_integers(np.append(a.arcs.weights, list(a.ends.values())).astype(float))


def _alike_merged(a: Machine, tolerance: float, limits: Limits) -> Machine:
    """The smallest machine that has the same weights, one by one, along the path of each word."""
    if not a.num_states:
        return a.emptied()
    weights = np.concatenate([a.arcs.weights, a.final])
    kinds, is_used = np.zeros(a.size, np.int32), is_nonzero(a.ring, weights)
    kinds[is_used] = 1 + weight_numbers(a.ring, weights[is_used], tolerance, limits)
    backward, order = reversed_arcs(a.arcs, limits)[0], np.arange(a.num_states, dtype=np.int32)
    block, leaders = _blocks(a.arcs, backward, kinds, order, limits)
    leader, initial = leaders[block], filled(a.ring, a.num_states, a.ring.zero)
    initial[leader[list(a.start)]] = a.initial[list(a.start)]
    redirected = a.replace(arcs=a.arcs._replace(targets=leader[a.arcs.targets]), initial=initial)
    return restrict(redirected, leader == order).replace(states=range(len(leaders)))


def _blocks(
    arcs: Arcs, backward: Arcs, kinds: Array, order: Array, limits: Limits
) -> tuple[Array, Array]:
    """The block of each state in the coarsest partition, and the leader of each block."""
    count, block = coarsest_partition(arcs, backward, kinds, limits)
    leaders, numbers = np.zeros((2, count), np.int32)
    _choose_leaders(block, order, leaders, numbers, work=3 * len(block), limits=limits)
    return block, leaders


@kernel
def _choose_leaders(block: Array, order: Array, leaders: Array, numbers: Array) -> None:
    """Renumber the blocks as they occur, and let each be led by its first state in `order`."""
    count = 0
    for state in range(len(block)):
        if not numbers[block[state]]:
            count += 1
            numbers[block[state]] = count
        block[state] = numbers[block[state]] - 1
    for position in range(len(order) - 1, -1, -1):
        leaders[block[order[position]]] = order[position]


def _quotient(a: Machine, merger: _Merger, limits: Limits) -> Machine:
    """Keep each block's leader, and lead the arcs into a block to that one."""
    ring, size, [start] = a.ring, len(merger.leaders), a.start
    first, initial = np.zeros(size + 1, np.int64), filled(ring, size, ring.zero)
    columns = [np.empty(a.num_arcs, column.dtype) for column in a.arcs[1:]]
    entry = initial[merger.block[start] :]
    entry[0] = a.initial[start]
    task = merger, a.arcs, Arcs(first, *columns), start, entry
    if not _merge(ring, *task, work=3 * a.size, limits=limits):
        raise range_error(ring, "A product of weights")
    arcs = Arcs(first, *(fitted(column, first.item(size)) for column in columns))
    return a.replace(arcs=arcs, initial=initial, final=a.final[merger.leaders], states=range(size))


@kernel
def _merge(ring: Traits, merger: _Merger, old: Arcs, new: Arcs, start: int, entry: Array) -> bool:
    """Fill in the new arcs, and redirect the initial weight, which is the first of `entry`.

    Says whether floats stayed in range.
    """
    entry[0] = _redirected(ring, merger, entry[0], start)
    count, is_in_range = 0, stays_in_range(ring, entry[0])
    for number, leader in enumerate(merger.leaders):
        for arc in range(old.first[leader], old.first[leader + 1]):
            target = old.targets[arc]
            new.labels[count], new.targets[count] = old.labels[arc], merger.block[target]
            new.weights[count] = _redirected(ring, merger, old.weights[arc], target)
            is_in_range &= stays_in_range(ring, new.weights[count])
            count += 1
        new.first[number + 1] = count
    return is_in_range


def _redirected(ring: Traits, merger: _Merger, weight: Weight, state: int) -> Weight:
    """The weight that leads to a state's leader as this one leads to the state."""
    leader, potentials = merger.leaders[merger.block[state]], merger.potentials
    if leader == state or not len(potentials):
        return weight
    factor = ring.times(potentials[state], ring.inverse(potentials[leader]))
    return ring.times(weight, factor) if stays_in_range(ring, factor) else factor
