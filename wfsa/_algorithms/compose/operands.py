"""A machine in the form that matching needs.

That form is made once for each machine, and kept as long as the machine lives. For a product, the
smaller operand takes over the letter numbers of the larger, so the larger is never passed over.

In a language model each state backs off in one way at most, in silence, and to a state without
ε-arcs. Matching follows such plain chains as it goes. Any other machine has its back-off spelled
out first, for the letters that it is about to meet. That takes a copy of it for each of them.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits, as_fractions, filled, is_nonzero
from semiring._runtime import SLICE, Array, Limits, aside, cached_property

from ..._core import (
    BACKOFF,
    Arcs,
    Label,
    Machine,
    Side,
    State,
    ancestors,
    arc_order,
    arc_sources,
    first_arcs,
    numbering,
    once_per_machine,
    paired,
    per_arc,
    selected_arcs,
    sorted_arcs,
)
from .product import BACKOFF_KEY, Matcher

INPUT, OUTPUT = 0, 1


class OperandArrays(NamedTuple):
    """What kernels see of an operand."""

    matcher: Matcher
    written: Array  # each arc's letter on the side that is not matched
    weights: Array
    initial: Array
    final: Array


@dataclass(frozen=True, eq=False)
class Prepared:
    """A machine, sorted by the side that is matched. Neither alphabet has `BACKOFF`."""

    operand: OperandArrays
    letters: tuple[Label, ...]  # by key
    written_letters: tuple[Label, ...]
    states: Sequence[State]
    starts: Sequence[int]
    origins: Array | None = None  # each arc's position in the machine, if sorting has moved some

    @property
    def size(self) -> int:
        return len(self.letters) + len(self.operand.weights) + len(self.states)

    @cached_property
    def keys(self) -> dict[Label, int]:
        return numbering(self.letters)

    def exactly(self) -> "Prepared":
        """The operand with its floats `as_fractions`."""
        matcher, written, *weights = self.operand
        return replace(self, operand=OperandArrays(matcher, written, *map(as_fractions, weights)))


@once_per_machine
def prepared(a: Machine, side: int, limits: Limits) -> Prepared:
    """A machine that is matched on its INPUT or its OUTPUT side."""
    limits.claim(8 * a.num_arcs + a.num_states)
    first, _, targets, weights = a.arcs
    letters, keys = arc_letters(a, a.sides[side], BACKOFF_KEY)
    written_letters, written = arc_letters(a, a.sides[1 - side], 0)
    matcher = Matcher(first, keys, targets, is_nonzero(a.ring, a.final))
    if a.has_backoff:
        chains = selected_arcs(a.arcs, keys == BACKOFF_KEY)
        matcher = matcher._replace(
            can_end=ancestors(chains.first, chains.targets, matcher.can_end, limits),
            depth=_depth(chains.first, chains.targets, limits),
            num_keys=len(letters),
        )
    operand = OperandArrays(matcher, written, weights, a.initial, a.final)
    own = Prepared(operand, letters, written_letters, a.states, list(a.start))
    return sorted_by(own, keys, limits) if side == OUTPUT and a.is_transducer else own


def _depth(first: Array, targets: Array, limits: Limits) -> int:
    """The length of the longest chain, by pointer jumping. A cycle is longer than the machine."""
    size = len(first) - 1
    limits.claim(32 * size)
    onward, depths = np.arange(size), np.zeros(size, np.int64)
    onward[sources := arc_sources(first)], depths[sources] = targets, 1
    while (further := depths[onward]).any() and depths.max() < size:
        limits.check()
        onward, depths = onward[onward], depths + further
    limits.release(32 * size)
    return int(depths.max(initial=0))


def arc_letters(a: Machine, side: Side, backoff: int) -> tuple[tuple[Label, ...], Array]:
    """A side's letters without `BACKOFF`, and each arc's letter, with a given number for that."""
    letters, column = side
    if letters[-1] is BACKOFF:
        letters, column = letters[:-1], np.where(column == len(letters) - 1, backoff, column)
    elif not a.is_transducer:
        return tuple(letters), a.arcs.labels
    return tuple(letters), column.astype(np.int32, copy=False).take(a.arcs.labels)


def prepared_word(ring: Traits, word: Sequence[Label], other: Prepared, limits: Limits) -> Prepared:
    """One word of weight one, with the keys of the operand that it is to meet."""
    pieces = [np.empty(0, np.int32)]
    for low in range(0, len(word), SLICE):
        limits.check()
        pieces.append((keys := _keys_in(other, word[low : low + SLICE]))[keys != 0])
    size = len(keys := np.concatenate(pieces)) + 1
    limits.claim(48 * size)
    first = np.arange(size + 1)
    targets, first[-1] = first[1:size].astype(np.int32), size - 1
    can_end, ends = np.zeros(size, bool), filled(ring, 2 * size - 1, ring.zero)
    can_end[-1], ends[0], ends[-1] = True, ring.one, ring.one
    ones = filled(ring, size - 1, ring.one)
    operand = OperandArrays(
        Matcher(first, keys, targets, can_end), keys, ones, ends[:size], ends[-size:]
    )
    return Prepared(operand, other.letters, other.letters, range(size), [0])


def with_common_keys(left: Prepared, right: Prepared, limits: Limits) -> tuple[Prepared, Prepared]:
    """The operands with the same key for the same letter."""
    if left.size > right.size:
        return with_common_keys(right, left, limits)[::-1]
    if left.letters is right.letters or left.letters == right.letters:
        return left, right
    table, old = _keys_in(right, left.letters), left.operand.matcher.keys
    keys = np.where(old == BACKOFF_KEY, old, table.take(old, mode="clip"))
    operand, matcher = left.operand, left.operand.matcher
    if matcher.depth:
        operand = operand._replace(matcher=matcher._replace(num_keys=len(right.letters)))
    return sorted_by(replace(left, operand=operand, letters=right.letters), keys, limits), right


def _keys_in(other: Prepared, labels: Sequence[Label]) -> Array:
    """Another operand's key for each label, or a key that it does not have."""
    keys = map(other.keys.get, labels, itertools.repeat(len(other.letters)))
    return np.fromiter(keys, np.int32, len(labels))


def sorted_by(own: Prepared, keys: Array, limits: Limits) -> Prepared:
    """The same arcs under other keys, and sorted by them."""
    (matcher, written, weights, initial, final), origins = own.operand, own.origins
    limits.claim(24 * len(keys))
    ranks = per_arc(matcher.first, np.arange(len(final)) << 32) | keys
    order: Array | slice = slice(None)
    if (ranks[1:] < ranks[:-1]).any():
        order = moved = aside(limits, 4 * len(keys), ranks.argsort, -1, "stable")
        origins = moved.astype(np.int32) if origins is None else origins[moved]
    matcher = matcher._replace(keys=keys[order], targets=matcher.targets[order])
    operand = OperandArrays(matcher, written[order], weights[order], initial, final)
    return replace(own, operand=operand, origins=origins)


def with_plain_backoff(
    a: Machine, letters: Iterable[Label], limits: Limits, other_depth: int = 0
) -> Machine:
    """A machine that matching can follow, and that weighs words over these letters as `a` does."""
    if is_followed(a, other_depth, limits):
        return a
    b, _ = spelled_out(a, letters, limits)
    return b.replace(arcs=sorted_arcs(a.ring, b.num_states, arc_sources(b.arcs.first), *b.arcs[1:]))


def is_followed(a: Machine, other_depth: int, limits: Limits) -> bool:
    """Whether matching can follow a machine's back-off, beside chains of the other operand.

    One pair of states meets each state of one chain with each of the other, without a break.
    """
    if not a.has_backoff:
        return True
    depth = prepared(a, INPUT, limits).operand.matcher.depth
    return _is_plain(a, limits) and depth * other_depth <= SLICE


@once_per_machine
def _is_plain(a: Machine, limits: Limits) -> bool:
    operand = prepared(a, INPUT, limits).operand
    backs_off = operand.matcher.keys == BACKOFF_KEY
    first, _, targets, _ = selected_arcs(a.arcs, backs_off)
    has_epsilon = np.zeros(a.num_states, bool)
    has_epsilon[arc_sources(a.arcs.first)[operand.matcher.keys == 0]] = True
    is_odd = (np.diff(first) > 1).any() or operand.written[backs_off].any()
    return not (is_odd or has_epsilon[targets].any()) and operand.matcher.depth < a.num_states


def spelled_out(a: Machine, letters: Iterable[Label], limits: Limits) -> tuple[Machine, Array]:
    """To back off, read the letter at once, and go on in a copy that owes an arc for it.

    Copy 0 owes a final weight instead. The states of the result are numbers, and its parallel arcs
    are not added up. With it comes the position in `a` of each arc.
    """
    ring, size, own = a.ring, a.num_states, prepared(a, INPUT, limits)
    keys, targets, written = own.operand.matcher.keys, a.arcs.targets, own.operand.written
    owed = np.unique([0, *set(map(own.keys.get, letters, itertools.repeat(0)))])
    limits.claim(len(owed) * (200 * np.isin(keys, [0, BACKOFF_KEY]).sum() + 40 * size))
    sources, copy = arc_sources(a.arcs.first), np.searchsorted(owed, keys)
    pays = np.flatnonzero(np.isin(keys, owed[1:]))
    can_pay = np.zeros((size, len(owed)), bool)
    can_pay[sources[pays], copy[pays]], can_pay[:, 0] = True, is_nonzero(ring, a.final)
    ordinary = np.flatnonzero(keys != BACKOFF_KEY)
    groups: list[tuple[Any, ...]] = [
        (ordinary, 0, keys[ordinary], 0),  # arcs, the offset of their sources, input, and targets'
        (pays, size * (1 + copy[pays]), 0, 0),
    ]
    silent, backoffs = np.flatnonzero(keys == 0), np.flatnonzero(keys == BACKOFF_KEY)
    for number, key in enumerate(owed.tolist()):
        limits.check()
        taken, offset = backoffs[~can_pay[sources[backoffs], number]], size * (1 + number)
        groups += [(taken, 0, key, offset), (np.append(taken, silent), offset, 0, offset)]
    arcs, starts, inputs, ends = np.hstack([np.broadcast_arrays(*group) for group in groups])
    labels: Sequence[Any]
    labels, column = own.letters, inputs
    if a.is_transducer:
        labels, column = paired(Side(labels, inputs), Side(own.written_letters, written[arcs]))
    total = size * (1 + len(owed))
    initial, final = filled(ring, total, ring.zero), filled(ring, total, ring.zero)
    initial[:size], final[: 2 * size] = a.initial, np.tile(a.final, 2)
    columns = (
        sources[arcs] + starts,
        column.astype(np.int32),
        (targets[arcs] + ends).astype(np.int32),
    )
    if (order := arc_order(total, *columns)[0]) is None:
        order = np.arange(len(arcs))
    first, origins = first_arcs(columns[0], total), arcs[order]
    copies = Arcs(first, columns[1][order], columns[2][order], a.arcs.weights[origins])
    b = a.replace(arcs=copies, initial=initial, final=final, labels=labels, states=range(total))
    return b, origins
