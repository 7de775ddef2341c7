"""Machines from a user's Python objects: tuples for arcs, words, or pairs of words."""

import itertools
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from semiring._algebra import (
    Traits,
    checked_weights,
    filled,
)
from semiring._runtime import Array, Weight

from .alphabets import relabelled
from .arcs import sorted_arcs
from .ends import Ends, dense_ends, end_weights
from .machine import Machine
from .names import (
    EPSILON,
    Label,
    State,
    as_array,
    label_names,
    numbered,
    numbering,
    plain_labels,
    state_names,
    table_rows,
)
from .pairs import Side, checked_side, paired

_SEQUENCES = {str, bytes, list, tuple}


def machine_from_arcs(
    ring: Traits,
    arcs: Iterable[Sequence[Any]],
    initial: Ends,
    final: Ends,
    states: Iterable[State],
    alphabet: Iterable[Label],
) -> Machine:
    """An automaton given as tuples."""
    rows = [_arc_row(arc, ring.one) for arc in table_rows(arcs)]
    sources, labels, targets = (plain_labels([row[i] for row in rows]) for i in range(3))
    weights = checked_weights(ring, [row[3] for row in rows], lambda i: f"arc {rows[i][:3]!r}")
    declared = tuple(dict.fromkeys(plain_labels(states)))
    known = {*declared, *sources, *targets}
    starts, ends = (
        end_weights(ring, initial, "initial", known),
        end_weights(ring, final, "final", known),
    )
    mentioned = itertools.chain(starts, *zip(sources, targets, strict=True), ends)
    names = tuple(dict.fromkeys([*declared, *mentioned])) if declared else state_names(mentioned)
    letters = label_names(itertools.chain(plain_labels(alphabet), labels))
    number = numbering(names)
    columns = (
        numbered(sources, number),
        numbered(labels, numbering(letters)),
        numbered(targets, number),
    )
    return Machine(
        ring,
        sorted_arcs(ring, len(names), *columns, weights),
        dense_ends(ring, len(names), numbered(list(starts), number), starts, "initial"),
        dense_ends(ring, len(names), numbered(list(ends), number), ends, "final"),
        letters,
        names,
    ).examined()


def _arc_row(arc: Any, one: Weight) -> tuple[Any, ...]:
    row = tuple(arc) if hasattr(arc, "__iter__") and not isinstance(arc, str) else ()
    if len(row) not in (3, 4):
        raise ValueError(
            f"an arc is (source, label, target) or (source, label, target, weight), not {arc!r}"
        )
    try:
        hash(row[:3])
    except TypeError as error:
        raise TypeError(f"arc {arc!r}: states and labels must be hashable ({error})") from None
    if row[0] != row[0] or row[1] != row[1] or row[2] != row[2]:
        raise ValueError(f"arc {arc!r}: NaN cannot name a state or a label")
    return row if len(row) == 4 else (*row, one)


def transducer_from_arcs(
    ring: Traits, arcs: Iterable[Sequence[Any]], initial: Ends, final: Ends, states: Iterable[State]
) -> Machine:
    """A transducer given as tuples."""
    a = machine_from_arcs(ring, map(_folded, table_rows(arcs)), initial, final, states, ())
    inputs, outputs = zip((EPSILON, EPSILON), *a.labels[1:], strict=True)
    return relabelled(a, *paired(checked_side(inputs), checked_side(outputs)))


def _folded(arc: Any) -> tuple[Any, ...]:
    """The arc of an acceptor whose letters are pairs."""
    row = _fields(arc)
    if len(row) not in (4, 5):
        raise ValueError(
            f"an arc of a WFST is (source, input, output, target) or that and a weight, not {arc!r}"
        )
    return row[0], row[1:3], *row[3:]


def _fields(row: Any) -> tuple[Any, ...]:
    return tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes) else ()


def machine_from_words(ring: Traits, words: Iterable[Iterable[Label]], values: Any) -> Machine:
    """An automaton with one chain of arcs from state 0 for each word."""
    if isinstance(words, str | bytes):
        raise TypeError(f"words must be a collection of words, such as [{words!r}]")
    if values is None and isinstance(words, Mapping):
        values = words.values()
    rows = _sequences(list(table_rows(words)))
    side, lengths = _spelled(rows)
    return _chains(ring, *side, lengths, _row_weights(ring, values, rows, "word"))


def transducer_from_pairs(ring: Traits, pairs: Iterable[Any], values: Any) -> Machine:
    """One chain of arcs from state 0 for each pair of words. The shorter word is padded with ε."""
    if values is None and isinstance(pairs, Mapping):
        values = pairs.values()
    rows = list(map(_word_pair, table_rows(pairs)))
    sides = [_spelled(_sequences([row[i] for row in rows])) for i in range(2)]
    lengths = np.maximum(*(own for _, own in sides))

    def padded(side: Side, own: Array) -> Side:
        column, padding = np.zeros(lengths.sum(), np.int32), lengths - own
        column[np.arange(own.sum()) + (padding.cumsum() - padding).repeat(own)] = side.column
        return Side(side.letters, column)

    labels, column = paired(*itertools.starmap(padded, sides))
    return _chains(ring, labels, column, lengths, _row_weights(ring, values, rows, "pair"))


def _word_pair(pair: Any) -> tuple[Any, ...]:
    words = pair if type(pair) is tuple else _fields(pair)
    if len(words) != 2 or not (hasattr(words[0], "__iter__") and hasattr(words[1], "__iter__")):
        raise ValueError(
            f"a pair is (input word, output word), not {reprlib.repr(pair)}. A word is an iterable "
            "of labels; for a dict from inputs to outputs, pass its `.items()`."
        )
    return words


def _sequences(words: list[Any]) -> list[Sequence[Label]]:
    return words if _SEQUENCES.issuperset(map(type, words)) else list(map(plain_labels, words))


def _spelled(words: list[Sequence[Label]]) -> tuple[Side, Array]:
    """The letters of some words end to end, and the length of each word."""
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    return checked_side(itertools.chain.from_iterable(words)), lengths


def _row_weights(ring: Traits, values: Any, rows: list[Any], noun: str) -> Array:
    if values is None:
        return filled(ring, len(rows), ring.one)
    is_numeric = hasattr(values, "shape") and ring.compiles
    values = as_array(values).tolist() if is_numeric else list(values)
    if len(values) != len(rows):
        raise ValueError(f"there are {len(rows)} {noun}s but {len(values)} weights")
    return checked_weights(ring, values, lambda i: f"{noun} {reprlib.repr(rows[i])}")


def _chains(
    ring: Traits, labels: Sequence[Label], column: Array, lengths: Array, weights: Array
) -> Machine:
    """Chains of these lengths and final weights from state 0, which spell a column end to end."""
    size, has_arcs = len(column) + 1, lengths > 0
    ends, sources = lengths.cumsum()[has_arcs], np.arange(len(column))
    sources[ends - lengths[has_arcs]] = 0
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[0], final[ends] = ring.one, weights[has_arcs]
    for weight in weights[~has_arcs].tolist():
        final[0] = ring.plus(final.item(0), weight)
    ones = filled(ring, len(column), ring.one)
    arcs = sorted_arcs(ring, size, sources, column, np.arange(1, size), ones)
    return Machine(ring, arcs, initial, final, labels, range(size)).examined()
