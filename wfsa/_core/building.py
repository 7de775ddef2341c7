"""Check what users pass to the constructors of `WFSA` and `WFST`, and turn it into arrays."""

import itertools
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semiring._algebra import Traits, checked_weights, filled
from semiring._runtime import Array, Weight

from .arcs import MAX_STATES, sorted_arcs
from .ends import Ends, dense_ends, end_weights
from .machine import Machine
from .names import EPSILON, Label, State, label_names, numbered, numbering, state_names


def machine_from_arcs(
    ring: Traits,
    arcs: Iterable[Sequence[Any]],
    initial: Ends,
    final: Ends,
    states: Iterable[State],
    alphabet: Iterable[Label],
) -> Machine:
    """An automaton given as tuples."""
    rows = [_arc_row(arc, ring.one) for arc in arcs]
    sources, labels, targets, values = ([row[i] for row in rows] for i in range(4))
    weights = checked_weights(ring, values, lambda i: f"arc {rows[i][:3]!r}")
    declared = tuple(dict.fromkeys(states))
    known = {*declared, *sources, *targets}
    starts, ends = (
        end_weights(ring, initial, "initial", known),
        end_weights(ring, final, "final", known),
    )
    mentioned = itertools.chain(starts, *zip(sources, targets, strict=True), ends)
    names = tuple(dict.fromkeys([*declared, *mentioned])) if declared else state_names(mentioned)
    letters = label_names(itertools.chain(alphabet, labels))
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


def machine_from_arrays(
    ring: Traits,
    columns: tuple[ArrayLike, ArrayLike, ArrayLike],
    values: Any,
    initial: Ends,
    final: Ends,
    num_states: int | None,
    epsilon: Label,
) -> Machine:
    """An automaton given as columns of sources, labels and targets."""
    sources, targets = _state_column(columns[0], "sources"), _state_column(columns[2], "targets")
    letters, labels = _label_column(columns[1], epsilon)
    lengths = [len(column) for column in (sources, labels, targets, values) if column is not None]
    if len(set(lengths)) > 1:
        raise ValueError(f"the arrays must be equally long, but their lengths are {lengths}")

    def arc(i: int) -> str:
        return f"arc {i}, {(sources.item(i), letters[labels[i]], targets.item(i))!r}"

    if values is None:
        weights = filled(ring, len(sources), ring.one)
    else:
        weights = checked_weights(ring, values if isinstance(values, list) else _flat(values), arc)
    known = range(
        num_states or 1 + max(int(column.max(initial=-1)) for column in (sources, targets))
    )
    starts, ends = (
        end_weights(ring, initial, "initial", known),
        end_weights(ring, final, "final", known),
    )
    first, last = _state_column(list(starts), "initial"), _state_column(list(ends), "final")
    needed = 1 + max(int(column.max(initial=-1)) for column in (sources, targets, first, last))
    if num_states is None:
        num_states = needed
    elif not needed <= num_states <= MAX_STATES:
        raise ValueError(f"num_states is {num_states}, but must be from {needed} to {MAX_STATES}")
    return Machine(
        ring,
        sorted_arcs(ring, num_states, sources, labels, targets, weights),
        dense_ends(ring, num_states, first, starts, "initial"),
        dense_ends(ring, num_states, last, ends, "final"),
        letters,
        range(num_states),
    ).examined()


def machine_from_words(ring: Traits, words: Iterable[Iterable[Label]], values: Any) -> Machine:
    """An automaton with one chain of arcs from state 0 for each word."""
    if isinstance(words, str | bytes):
        raise TypeError(f"words must be a collection of words, such as [{words!r}]")
    if values is None and isinstance(words, Mapping):
        values = words.values()
    spelled = [tuple(word) for word in words]
    values = [ring.one] * len(spelled) if values is None else list(values)
    if len(values) != len(spelled):
        raise ValueError(f"there are {len(spelled)} words but {len(values)} weights")
    weights = checked_weights(ring, values, lambda i: f"word {reprlib.repr(spelled[i])}")
    text = list(itertools.chain.from_iterable(spelled))
    letters = label_names(text)
    lengths = np.fromiter(map(len, spelled), np.int64, len(spelled))
    ends = np.cumsum(lengths)[lengths > 0]
    sources = np.arange(len(text))
    sources[ends - lengths[lengths > 0]] = 0
    size = len(text) + 1
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[0] = ring.one
    final[ends] = weights[lengths > 0]
    for weight in weights[lengths == 0].tolist():
        final[0] = ring.plus(final.item(0), weight)
    labels, ones = numbered(text, numbering(letters)), filled(ring, len(text), ring.one)
    arcs = sorted_arcs(ring, size, sources, labels, np.arange(1, size), ones)
    return Machine(ring, arcs, initial, final, letters, range(size)).examined()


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


def _flat(values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"the arrays must have one dimension, but one has shape {array.shape}")
    return array


def _state_column(values: ArrayLike, role: str) -> Array:
    column = _flat(values)
    if column.size and column.dtype.kind not in "iu":
        raise TypeError(f"{role} must hold integer state numbers, not {column.dtype}")
    if (bad := column[(column < 0) | (column >= MAX_STATES)]).size:
        raise ValueError(f"{role} holds state {bad[0]}, outside 0 to {MAX_STATES - 1}")
    return column.astype(np.int32)


def _label_column(values: Any, epsilon: Label) -> tuple[tuple[Label, ...], Array]:
    if isinstance(values, np.ndarray) and values.dtype != object:
        distinct, inverse = np.unique(_flat(values), return_inverse=True)
        letters, numbers = _label_column(distinct.tolist(), epsilon)
        return letters, numbers[inverse]
    labels = [EPSILON if label == epsilon else label for label in values]
    letters = label_names(labels)
    if any(letter != letter for letter in letters):
        raise ValueError("NaN cannot name a label")
    return letters, numbered(labels, numbering(letters))
