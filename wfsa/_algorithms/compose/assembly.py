"""Make a machine of a graph of pairs: drop what is dead, then label, weigh and sort its arcs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring._algebra import Traits, range_error, require_commuting, stays_in_range, weight_bytes
from semiring._runtime import Array, Limits, Weight, allocate, kernel, prefetch, slices

from ..._core import (
    EPSILON,
    Arcs,
    Label,
    LazyNames,
    Machine,
    State,
    ancestors,
    arc_sources,
    code_type,
    coded_pairs,
    picked,
    sorted_arcs,
    spread_back,
    trimmed,
)
from .operands import OperandArrays, Prepared
from .product import BACKOFF_KEY, FAR, NEAR, Matcher, Product, backed_off, is_scattered, states_of

_DEAD = -1
_STEPS = 4  # for one arc or state
_BYTES_PER_PAIR = 24  # with its name in the result
_MOST_TUPLES = 32  # in the name of one state
_MOST_SORTED = 1 << 20  # arcs of one state; Ctrl-C could not get through a longer Shell sort

Checked: TypeAlias = tuple[Weight, bool]
"""A weight, and whether all floats on the way to it have stayed in range."""
Descent: TypeAlias = tuple[int, Checked]
"""A state on a chain of back-off arcs, and the weight of backing off as far as that."""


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
    numbers: Array  # of each pair among those, or _DEAD
    scales: tuple[int, int]  # of the Labelling
    looks_ahead: bool  # whether to prefetch, which only costs time in the interpreter
    traced: bool


class _Result(NamedTuple):
    arcs: Arcs  # with codes for labels
    initial: Array
    final: Array


def assembled(
    ring: Traits,
    operands: tuple[Prepared, Prepared],
    graph: Product,
    shown: Labelling,
    limits: Limits,
    *,
    traced: bool = False,
) -> Machine:
    """The trim machine of a graph in which a start pair reaches every other pair.

    A `traced` one has its arcs neither sorted nor added up. The graph is then left with the moves
    of just those arcs, at the same positions.
    """
    left, right = operands
    states, numbers, num_arcs = _live_pairs(
        left.operand.matcher, right.operand.matcher, graph, limits
    )
    if not ring.is_commutative:
        _require_commuting(ring, left.operand, right.operand, graph, numbers != _DEAD, limits)
    looks_ahead = ring.compiles and is_scattered(left.operand.matcher, right.operand.matcher)
    plan = _Plan(states, numbers, shown.scales, looks_ahead, traced)
    result = _allocated(ring, len(states), num_arcs, shown.code_type, limits)
    are_distinct = _fill(ring, left.operand, right.operand, graph, plan, result, limits)
    pairs = graph.pairs
    del graph, plan, numbers  # to free memory for the names
    names = PairNames(left.states, right.states, pairs.take(states))
    (first, column, targets, weights), labels = result.arcs, shown.left or shown.right or ()
    if shown.left and shown.right:
        labels, column = coded_pairs(shown.left, shown.right, column, limits)
    a = Machine(ring, Arcs(first, column, targets, weights), *result[1:], labels, names)
    if traced or (are_distinct and ring.is_semifield):  # in which no product is zero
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
    left: OperandArrays,
    right: OperandArrays,
    graph: Product,
    plan: _Plan,
    result: _Result,
    limits: Limits,
) -> bool:
    """Write the result. Say whether its arcs are distinct, so that none need adding up."""
    done, are_distinct, (first, _, _, weights) = 0, True, result.arcs
    for work in slices(limits, _STEPS * (len(plan.states) + len(weights)), ring):
        begun = first.item(done)
        done, in_range, stay_distinct = _assemble(
            ring, left, right, graph, plan, result, done, work, work=work, limits=limits
        )
        if not in_range:
            raise range_error(ring, "A product of weights")
        if not ring.compiles and (count := first.item(done) - begun):
            limits.claim(count * weight_bytes(weights[begun + count // 2]))
        are_distinct &= stay_distinct
        if done == len(plan.states):
            break
    return bool(are_distinct)


def _require_commuting(
    ring: Traits,
    left: OperandArrays,
    right: OperandArrays,
    graph: Product,
    is_alive: Array,
    limits: Limits,
) -> None:
    """A path of the product takes its weights from the two operands in turns."""

    def weights(operand: OperandArrays, states: Array, moves: Array) -> Iterator[Array]:
        first, keys, targets = operand.matcher[:3]
        yield operand.weights[np.unique(moves[is_alive[graph.targets] & (moves >= 0)])]
        yield operand.initial[states := np.unique(states[is_alive])]
        while len(states):
            limits.check()
            yield operand.final[states]
            last = first[states + 1][first[states] < first[states + 1]] - 1
            yield operand.weights[backoffs := last[keys[last] == BACKOFF_KEY]]
            states = np.unique(targets[backoffs])

    sides = (
        weights(left, graph.left, graph.left_arcs),
        weights(right, graph.right, graph.right_arcs),
    )
    require_commuting(ring, limits.stage, *sides, limits)


@kernel
def _assemble(
    ring: Traits,
    left: OperandArrays,
    right: OperandArrays,
    graph: Product,
    plan: _Plan,
    result: _Result,
    number: int,
    work: int,
) -> tuple[int, bool, bool]:
    """Write states from `number` on.

    Returns the next one, whether all weights are in range, and whether the arcs are distinct.
    """
    first, codes, targets, weights = result.arcs
    backing_off = left.matcher.depth + (1 + left.matcher.depth) * right.matcher.depth  # steps
    all_in_range = are_distinct = True
    while number < len(plan.states) and work > 0:
        state, stop = plan.states[number], first[number]
        pair = int(graph.pairs[state])
        if plan.looks_ahead and number + FAR < len(plan.states):
            near, far = plan.states[number + NEAR], plan.states[number + FAR]
            _fetch_ahead(left, right, graph.pairs[near], graph.pairs[far])
        descents = first_descents(ring, pair)
        for arc in range(graph.first[state], graph.first[state + 1]):
            if plan.numbers[graph.targets[arc]] != _DEAD:
                targets[stop] = plan.numbers[graph.targets[arc]]
                codes[stop] = _code(left, graph.left_arcs[arc], plan.scales[0])
                codes[stop] += _code(right, graph.right_arcs[arc], plan.scales[1])
                weight, descents = arc_weight(ring, left, right, graph, pair, arc, descents)
                weights[stop], in_range = weight
                all_in_range &= in_range
                if plan.traced:
                    graph.left_arcs[stop] = graph.left_arcs[arc]
                    graph.right_arcs[stop] = graph.right_arcs[arc]
                stop += 1
        result.initial[number], begins_well = initial_weight(ring, left, right, pair)
        result.final[number], ends_well = final_weight(ring, left, right, pair)
        all_in_range &= begins_well and ends_well
        sorts = not plan.traced and stop - first[number] <= _MOST_SORTED
        are_distinct &= sorts and _sort(result.arcs, first[number], stop)
        work -= _STEPS * (1 + stop - first[number]) + backing_off
        number += 1
        first[number] = stop
    return number, all_in_range, are_distinct


def _fetch_ahead(left: OperandArrays, right: OperandArrays, near: int, far: int) -> None:
    (p, q, _), (later_p, later_q, _) = states_of(near), states_of(far)
    prefetch(left.initial, later_p)
    prefetch(left.matcher.first, later_p)
    prefetch(left.written, left.matcher.first[p])
    prefetch(left.weights, left.matcher.first[p])
    prefetch(right.matcher.first, later_q)
    prefetch(right.weights, right.matcher.first[q])


def _code(operand: OperandArrays, move: int, scale: int) -> int:
    return 0 if move < 0 or scale == 0 else scale * int(operand.written[move])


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


def _live_pairs(
    left: Matcher, right: Matcher, graph: Product, limits: Limits
) -> tuple[Array, Array, int]:
    """The live pairs, each pair's position among them or `_DEAD`, and how many arcs join them."""
    size = len(graph.pairs)
    limits.claim(_BYTES_PER_PAIR * size)
    live, numbers = np.empty(size, np.int64), np.empty(size, np.int32)
    is_live, work = np.zeros(size, bool), 3 * (size + len(graph.targets))
    task = left.can_end, right.can_end, graph, live, numbers
    while (counts := _list_live(*task, is_live, work=work, limits=limits))[0] < 0:
        is_live = ancestors(graph.first, graph.targets, is_live, limits)
    return live[: counts[0]], numbers, int(counts[1])


@kernel
def _list_live(
    left_ends: Array, right_ends: Array, graph: Product, live: Array, numbers: Array, is_live: Array
) -> tuple[int, int]:
    """Count the live pairs and arcs, or return -1 if a few sweeps do not complete `is_live`."""
    for pair in range(len(is_live)):
        p, q, _ = states_of(graph.pairs[pair])
        is_live[pair] |= left_ends[p] & right_ends[q]
    if not spread_back(graph.first, graph.targets, is_live):
        return -1, -1
    pairs = arcs = 0
    for pair in range(len(is_live)):
        live[pairs], numbers[pair] = pair, pairs if is_live[pair] else _DEAD
        pairs += int(is_live[pair])
    if pairs == len(is_live):
        return pairs, len(graph.targets)
    for arc in range(len(graph.targets)):
        arcs += int(is_live[graph.targets[arc]])
    return pairs, arcs


def first_descents(ring: Traits, pair: int) -> tuple[Descent, Descent]:
    """What `arc_weight` begins with at a pair."""
    p, q, _ = states_of(pair)
    return (p, (ring.one, True)), (q, (ring.one, True))


def arc_weight(
    ring: Traits,
    left: OperandArrays,
    right: OperandArrays,
    graph: Product,
    pair: int,
    arc: int,
    descents: tuple[Descent, Descent],
) -> tuple[Checked, tuple[Descent, Descent]]:
    """The weight of an arc that leaves a pair. Kernels may call this, for those arcs in order.

    They were listed down the left chain of back-off arcs, and for each of its states down the right
    one. So each arc takes up the `descents` where the one before has left them.
    """
    i, j = graph.left_arcs[arc], graph.right_arcs[arc]
    if i < 0:
        return (right.weights[j], True), descents
    if j < 0:
        return (left.weights[i], True), descents
    x, y = (left.weights[i], True), (right.weights[j], True)
    if left.matcher.depth + right.matcher.depth:
        top, on_left = first_descents(ring, pair), _descended(ring, left, descents[0], i)
        on_right = descents[1] if on_left[0] == descents[0][0] else top[1]
        on_right = _descended(ring, right, on_right, j)
        if on_left[0] != top[0][0]:
            x = _times(ring, on_left[1], x)
        if on_right[0] != top[1][0]:
            y = _times(ring, on_right[1], y)
        descents = on_left, on_right
    return _times(ring, x, y), descents


def initial_weight(ring: Traits, left: OperandArrays, right: OperandArrays, pair: int) -> Checked:
    """The initial weight of a pair."""
    p, q, waits = states_of(pair)
    if waits or left.initial[p] == ring.zero:
        return ring.zero, True
    return _times(ring, (left.initial[p], True), (right.initial[q], True))


def final_weight(ring: Traits, left: OperandArrays, right: OperandArrays, pair: int) -> Checked:
    """The final weight of a pair."""
    p, q, _ = states_of(pair)
    if not (left.matcher.can_end[p] and right.matcher.can_end[q]):
        return ring.zero, True
    return _times(ring, _ended(ring, left, p), _ended(ring, right, q))


def _descended(ring: Traits, operand: OperandArrays, descent: Descent, arc: int) -> Descent:
    """Back off further, as far as the state that an arc leaves."""
    (state, so_far), first = descent, operand.matcher.first
    while not first[state] <= arc < first[state + 1]:
        so_far = _times(ring, so_far, (operand.weights[first[state + 1] - 1], True))
        state = backed_off(operand.matcher, state)
    return state, so_far


def _ended(ring: Traits, operand: OperandArrays, state: int) -> Checked:
    """The weight of backing off from a state as far as a final weight, and that weight."""
    so_far = ring.one, True
    while operand.final[state] == ring.zero:
        so_far = _times(ring, so_far, (operand.weights[operand.matcher.first[state + 1] - 1], True))
        state = backed_off(operand.matcher, state)
    return _times(ring, so_far, (operand.final[state], True))


def _times(ring: Traits, x: Checked, y: Checked) -> Checked:
    product = ring.times(x[0], y[0])
    is_zero = x[0] == ring.zero or y[0] == ring.zero
    return product, x[1] and y[1] and (is_zero or stays_in_range(ring, product))


class PairNames(LazyNames):
    """`(p, q)`, or `(p, q, EPSILON)` where p waits, made when they are asked for.

    Products of products would nest these without bound, until Python can neither print nor pickle
    them. So names that hold many tuples already give way to their numbers.
    """

    def __init__(self, left: Sequence[State], right: Sequence[State], pairs: Array) -> None:
        self._left, self._right, self.pairs = _shallow(left), _shallow(right), pairs

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return PairNames(self._left, self._right, self.pairs[index])
        p, q, waits = states_of(self.pairs.item(index))
        return (self._left[p], self._right[q], *[EPSILON] * waits)

    def pick(self, numbers: Array) -> list[State]:
        p, q, waits = states_of(self.pairs[numbers])
        names: list[State] = list(zip(picked(self._left, p), picked(self._right, q), strict=True))
        for position in waits.nonzero()[0].tolist():
            names[position] += (EPSILON,)
        return names


def _shallow(names: Sequence[State]) -> Sequence[State]:
    """Judges by the first name: those of one product are all nested alike."""
    if not names:
        return range(0)
    tuples = [names[0]] if isinstance(names[0], tuple) else []
    for name in tuples:
        if len(tuples) > _MOST_TUPLES:
            return range(len(names))
        tuples += [part for part in name if isinstance(part, tuple)]
    return names
