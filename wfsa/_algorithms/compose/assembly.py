"""Make a machine of a graph of pairs: drop what is dead, then label, weigh and sort its arcs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, range_error, require_commuting, weight_bytes
from semiring._runtime import Array, Limits, allocate, kernel, prefetch, slices

from ..._core import (
    EPSILON,
    Arcs,
    Label,
    Machine,
    arc_sources,
    code_type,
    coded_pairs,
    sorted_arcs,
    trimmed,
)
from .liveness import DEAD, live_pairs
from .matching import BACKOFF_KEY, FAR, NEAR, Product, is_scattered, unpacked
from .names import PairNames
from .operands import Factor, Operand
from .weighing import arc_weight, final_weight, initial_weight

_STEPS = 4  # for one arc or state


class Labelling(NamedTuple):
    """The alphabets in which the result shows what each operand writes, or None to hide that.

    With both it is a transducer, and with one an acceptor.
    """

    left: Sequence[Label] | None
    right: Sequence[Label] | None

    @property
    def scales(self) -> tuple[int, int]:
        """An arc's code is the sum of the two written letters times these."""
        return len(self.right or [EPSILON]) if self.left else 0, 1 if self.right else 0

    @property
    def code_type(self) -> type:
        return code_type(self.left or [EPSILON], self.right or [EPSILON])


class _Plan(NamedTuple):
    states: Array  # the pairs that are kept
    numbers: Array  # of each pair among those, or DEAD
    scales: tuple[int, int]  # of the Labelling
    looks_ahead: bool  # whether to prefetch, which only costs time in the interpreter


class _Result(NamedTuple):
    arcs: Arcs  # with codes for labels
    initial: Array
    final: Array


def assembled(
    ring: Traits,
    operands: tuple[Operand, Operand],
    graph: Product,
    shown: Labelling,
    limits: Limits,
) -> Machine:
    """The trim machine of a graph in which a start pair reaches every other pair."""
    left, right = operands
    states, numbers, num_arcs = live_pairs(left.factor.tape, right.factor.tape, graph, limits)
    if not ring.is_commutative:
        _require_commuting(ring, left.factor, right.factor, graph, numbers != DEAD, limits)
    looks_ahead = ring.compiles and is_scattered(left.factor.tape, right.factor.tape)
    plan = _Plan(states, numbers, shown.scales, looks_ahead)
    result = _allocated(ring, len(states), num_arcs, shown.code_type, limits)
    are_distinct = _fill(ring, left.factor, right.factor, graph, plan, result, limits)
    pairs = graph.pairs
    del graph, plan, numbers  # to make room for the names
    names = PairNames(left.states, right.states, pairs.take(states))
    (first, column, targets, weights), labels = result.arcs, shown.left or shown.right or ()
    if shown.left and shown.right:
        labels, column = coded_pairs(shown.left, shown.right, column, limits)
    a = Machine(ring, Arcs(first, column, targets, weights), *result[1:], labels, names)
    if are_distinct and ring.divides:  # then no product is zero
        return a
    limits.claim(48 * len(targets))
    arcs = sorted_arcs(ring, len(states), arc_sources(first), column, targets, weights)
    return trimmed(a.replace(arcs=arcs), limits)


def _allocated(
    ring: Traits, num_states: int, num_arcs: int, codes: type, limits: Limits
) -> _Result:
    arcs = Arcs(
        allocate(num_states + 1, np.int64, limits, zeros=True),
        allocate(num_arcs, codes, limits),
        allocate(num_arcs, np.int32, limits),
        allocate(num_arcs, ring.dtype, limits),
    )
    return _Result(arcs, *(allocate(num_states, ring.dtype, limits) for _ in range(2)))


def _fill(
    ring: Traits,
    left: Factor,
    right: Factor,
    graph: Product,
    plan: _Plan,
    result: _Result,
    limits: Limits,
) -> bool:
    """Write the result. Say whether its arcs are distinct, so that none need adding up."""
    done, are_distinct, (first, _, _, weights) = 0, True, result.arcs
    for work in slices(limits, _STEPS * (len(plan.states) + len(weights)), ring):
        begun = first.item(done)
        done, is_sound, stay_distinct = _assemble(
            ring, left, right, graph, plan, result, done, work, work=work, limits=limits
        )
        if not is_sound:
            raise range_error(ring, "A product of weights")
        if not ring.compiles and (count := first.item(done) - begun):
            limits.claim(count * weight_bytes(weights[begun + count // 2]))
        are_distinct &= stay_distinct
        if done == len(plan.states):
            break
    return bool(are_distinct)


def _require_commuting(
    ring: Traits, left: Factor, right: Factor, graph: Product, is_alive: Array, limits: Limits
) -> None:
    """A path of the product takes its weights from the two operands in turns."""

    def weights(factor: Factor, states: Array, moves: Array) -> Iterator[Array]:
        first, keys, targets, _ = factor.tape
        yield factor.weights[np.unique(moves[is_alive[graph.targets] & (moves >= 0)])]
        yield factor.initial[states := np.unique(states[is_alive])]
        while len(states):
            yield factor.final[states]
            last = first[states + 1][first[states] < first[states + 1]] - 1
            yield factor.weights[backoffs := last[keys[last] == BACKOFF_KEY]]
            states = np.unique(targets[backoffs])

    sides = (
        weights(left, graph.left, graph.left_arcs),
        weights(right, graph.right, graph.right_arcs),
    )
    require_commuting(ring, limits.stage, *sides, limits)


@kernel
def _assemble(
    ring: Traits,
    left: Factor,
    right: Factor,
    graph: Product,
    plan: _Plan,
    result: _Result,
    number: int,
    work: int,
) -> tuple[int, bool, bool]:
    """Write states from `number` on. Returns the next, and whether all is sound, and distinct."""
    first, codes, targets, weights = result.arcs
    is_sound = are_distinct = True
    while number < len(plan.states) and work > 0:
        state, stop = plan.states[number], first[number]
        pair = int(graph.pairs[state])
        if plan.looks_ahead and number + FAR < len(plan.states):
            near, far = plan.states[number + NEAR], plan.states[number + FAR]
            _fetch_ahead(left, right, graph.pairs[near], graph.pairs[far])
        for arc in range(graph.first[state], graph.first[state + 1]):
            if plan.numbers[graph.targets[arc]] != DEAD:
                targets[stop] = plan.numbers[graph.targets[arc]]
                codes[stop] = _code(left, graph.left_arcs[arc], plan.scales[0])
                codes[stop] += _code(right, graph.right_arcs[arc], plan.scales[1])
                weights[stop], in_range = arc_weight(ring, left, right, graph, pair, arc)
                is_sound &= in_range
                stop += 1
        result.initial[number], begins_well = initial_weight(ring, left, right, pair)
        result.final[number], ends_well = final_weight(ring, left, right, pair)
        is_sound &= begins_well and ends_well
        are_distinct &= _sort(result.arcs, first[number], stop)
        work -= _STEPS * (1 + stop - first[number])
        number += 1
        first[number] = stop
    return number, is_sound, are_distinct


def _fetch_ahead(left: Factor, right: Factor, near: int, far: int) -> None:
    (p, q, _), (later_p, later_q, _) = unpacked(near), unpacked(far)
    prefetch(left.initial, later_p)
    prefetch(left.tape.first, later_p)
    prefetch(left.written, left.tape.first[p])
    prefetch(left.weights, left.tape.first[p])
    prefetch(right.tape.first, later_q)
    prefetch(right.weights, right.tape.first[q])


def _code(factor: Factor, move: int, scale: int) -> int:
    return 0 if move < 0 or scale == 0 else scale * int(factor.written[move])


def _sort(arcs: Arcs, low: int, high: int) -> bool:
    """Shell sort some arcs by label and target. Say whether no two have both in common."""
    _, labels, targets, weights = arcs
    gap, are_distinct = 1, True
    while 9 * gap < high - low:
        gap = 3 * gap + 1
    while gap:
        for arc in range(low + gap, high):
            key, weight, hole = (labels[arc], targets[arc]), weights[arc], arc
            while hole >= low + gap and (labels[hole - gap], targets[hole - gap]) > key:
                labels[hole], targets[hole] = labels[hole - gap], targets[hole - gap]
                weights[hole] = weights[hole - gap]
                hole -= gap
            labels[hole], targets[hole], weights[hole] = key[0], key[1], weight
            are_distinct &= hole < low + gap or (labels[hole - gap], targets[hole - gap]) != key
        gap //= 3
    return are_distinct
