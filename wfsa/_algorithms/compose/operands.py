"""A machine in the form that matching needs.

That form is made once for each machine, and kept as long as the machine lives. For a product, the
smaller operand takes over the letter numbers of the larger, so the larger is never passed over.
"""

import functools
import itertools
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from semiring._algebra import Traits, as_fractions, filled, is_nonzero
from semiring._runtime import Array, Limits

from ..._core import (
    BACKOFF,
    EPSILON,
    Label,
    Machine,
    Side,
    State,
    ancestors,
    numbering,
    per_arc,
    selected_arcs,
)
from .matching import BACKOFF_KEY, Tape

INPUT, OUTPUT = 0, 1

F = TypeVar("F", bound=Callable[..., Any])


class Factor(NamedTuple):
    """What kernels see of an operand."""

    tape: Tape
    written: Array  # each arc's letter on the side that is not matched
    weights: Array
    initial: Array
    final: Array


@dataclass(frozen=True, eq=False)
class Operand:
    """A machine, sorted by the side that is matched. Neither alphabet has `BACKOFF`."""

    factor: Factor
    letters: tuple[Label, ...]  # by key
    written_letters: tuple[Label, ...]
    states: Sequence[State]
    starts: Sequence[int]

    @property
    def size(self) -> int:
        return len(self.letters) + len(self.factor.weights) + len(self.states)

    @functools.cached_property
    def keys(self) -> dict[Label, int]:
        return numbering(self.letters)

    def exactly(self) -> "Operand":
        """The operand with its floats `as_fractions`."""
        tape, written, *weights = self.factor
        return replace(self, factor=Factor(tape, written, *map(as_fractions, weights)))


def once_per_machine(function: F) -> F:
    """Keep the results of `function(machine, ..., limits)`. They must not hold the machine."""
    known: weakref.WeakKeyDictionary[Machine, dict[Any, Any]] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(a: Machine, *arguments: Any) -> Any:
        results, key = known.setdefault(a, {}), arguments[:-1]
        if key not in results:
            results[key] = function(a, *arguments)
        return results[key]

    return cast(F, remembered)


@once_per_machine
def operand(a: Machine, side: int, limits: Limits) -> Operand:
    """A machine that is matched on its INPUT or its OUTPUT side."""
    limits.claim(8 * a.num_arcs + a.num_states)
    first, _, targets, weights = a.arcs
    letters, keys = arc_letters(a, a.sides[side], BACKOFF_KEY)
    written_letters, written = arc_letters(a, a.sides[1 - side], 0)
    can_end = is_nonzero(a.ring, a.final)
    if a.has_backoff:
        chains = selected_arcs(a.arcs, keys == BACKOFF_KEY)
        can_end = ancestors(chains.first, chains.targets, can_end, limits)
    factor = Factor(Tape(first, keys, targets, can_end), written, weights, a.initial, a.final)
    if side == OUTPUT and a.is_transducer:
        factor = _with_keys(factor, keys, limits)
    return Operand(factor, letters, written_letters, a.states, list(a.start))


def arc_letters(a: Machine, side: Side, backoff: int) -> tuple[tuple[Label, ...], Array]:
    """A side's letters without `BACKOFF`, and each arc's letter, with a given number for that."""
    letters, column = side
    if letters[-1] is BACKOFF:
        letters, column = letters[:-1], np.where(column == len(letters) - 1, backoff, column)
    elif not a.is_transducer:
        return tuple(letters), a.arcs.labels
    return tuple(letters), column.astype(np.int32, copy=False).take(a.arcs.labels)


def word_operand(ring: Traits, word: Iterable[Label], other: Operand) -> Operand:
    """One word of weight one, with the keys of the operand that it is to meet."""
    keys = keys_in(other, [label for label in word if label is not EPSILON])
    size = len(keys) + 1
    first = np.arange(size + 1)
    targets, first[-1] = first[1:size].astype(np.int32), size - 1
    can_end, ends = np.zeros(size, bool), filled(ring, 2 * size - 1, ring.zero)
    can_end[-1], ends[0], ends[-1] = True, ring.one, ring.one
    ones = filled(ring, size - 1, ring.one)
    factor = Factor(Tape(first, keys, targets, can_end), keys, ones, ends[:size], ends[-size:])
    return Operand(factor, other.letters, other.letters, range(size), [0])


def with_common_keys(left: Operand, right: Operand, limits: Limits) -> tuple[Operand, Operand]:
    """The operands with the same key for the same letter."""
    if left.size > right.size:
        return with_common_keys(right, left, limits)[::-1]
    if left.letters is right.letters or left.letters == right.letters:
        return left, right
    table, old = keys_in(right, left.letters), left.factor.tape.keys
    keys = np.where(old == BACKOFF_KEY, old, table.take(old, mode="clip"))
    return replace(left, factor=_with_keys(left.factor, keys, limits), letters=right.letters), right


def keys_in(other: Operand, labels: Sequence[Label]) -> Array:
    """Another operand's key for each label, or a key that it does not have."""
    keys = map(other.keys.get, labels, itertools.repeat(len(other.letters)))
    return np.fromiter(keys, np.int32, len(labels))


def _with_keys(factor: Factor, keys: Array, limits: Limits) -> Factor:
    """The same arcs under other keys, and sorted by them."""
    (first, _, targets, can_end), written, weights, initial, final = factor
    limits.claim(24 * len(keys))
    ranks = per_arc(first, np.arange(len(can_end)) << 32) | keys
    order = (
        ranks.argsort(kind="stable") if np.count_nonzero(ranks[1:] < ranks[:-1]) else slice(None)
    )
    tape = Tape(first, keys[order], targets[order], can_end)
    return Factor(tape, written[order], weights[order], initial, final)
