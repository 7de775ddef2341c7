"""Machines from a user's arrays: columns of arcs, a table of scores, or matrices."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from semiring import LOG, Matrix
from semiring._algebra import (
    Traits,
    checked_weights,
    filled,
    is_nonzero,
    same_semiring,
    traits_of,
    weight_array,
)
from semiring._matrices import Rows, matrix_of, ring_of, rows_of
from semiring._runtime import SLICE, Array, Limits

from .arcs import MAX_STATES, Arcs, arc_sources, selected_arcs, sorted_arcs
from .ends import Ends, dense_ends, end_weights
from .machine import COPY_BYTES, Machine
from .names import (
    BACKOFF,
    EPSILON,
    Label,
    State,
    alphabet_of,
    as_array,
    numbered,
    numbering,
    plain,
    plain_labels,
)
from .pairs import Side, checked_side, paired


def machine_from_arrays(
    ring: Traits,
    columns: Sequence[ArrayLike],
    values: Any,
    initial: Ends,
    final: Ends,
    num_states: int | None,
    epsilon: Label,
    *,
    states: Sequence[State] | None = None,
    names: Sequence[Iterable[Label] | None] = (None, None),
) -> Machine:
    """An automaton given as columns of sources, of labels (two for a transducer) and of targets.

    `states` has the name of each state's number, and `names` may have those of each side's labels.
    """
    sources, targets = _state_column(columns[0], "sources"), _state_column(columns[-1], "targets")
    sides = [_label_column(x, epsilon, own) for x, own in zip(columns[1:-1], names, strict=False)]
    given = sources, *(side.column for side in sides), targets, values
    if len(set(lengths := [len(column) for column in given if column is not None])) > 1:
        raise ValueError(f"the arrays must be equally long, but their lengths are {lengths}")
    letters, labels = sides[0] if len(sides) == 1 else paired(*sides)

    def arc(i: int) -> str:
        return f"arc {i}, {(sources.item(i), letters[labels[i]], targets.item(i))!r}"

    weights = (
        filled(ring, len(sources), ring.one) if values is None else _weights(ring, values, arc)
    )
    if states is not None:
        states, initial, final = _named_states(ring, states, initial, final)
        if num_states not in (None, len(states)):
            raise ValueError(f"num_states is {num_states}, but {len(states)} states have names")
        num_states = len(states)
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
        range(num_states) if states is None else states,
    ).examined()


def _named_states(
    ring: Traits, names: Sequence[State], initial: Ends, final: Ends
) -> tuple[Sequence[State], Ends, Ends]:
    """The names of all states, and the initial and final ones by number."""
    names = names if isinstance(names, range) else tuple(plain_labels(_by_number(names)))
    if len(number := numbering(names)) < len(names):
        raise ValueError("state_names must be distinct")
    ends = end_weights(ring, initial, "initial", number), end_weights(ring, final, "final", number)
    if unknown := [state for some in ends for state in some if state not in number]:
        raise ValueError(f"{unknown[0]!r} is initial or final, but not among the state_names")
    starts, stops = ({number[state]: weight for state, weight in some.items()} for some in ends)
    return names, starts, stops


def with_arc_weights(a: Machine, values: Any) -> Machine:
    """See `with_weights`."""

    def arc(i: int) -> str:
        return f"arc {i}, {next(a.arcs_between(i, i + 1))[:3]!r}"

    if isinstance(values, Iterable) and not hasattr(values, "__len__"):
        values = list(values)
    if np.isscalar(values) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"with_weights takes a weight for each arc, not only {values!r}")
    if len(values) != a.num_arcs:
        raise ValueError(f"there are {a.num_arcs} arcs but {len(values)} weights")
    weights = _weights(a.ring, values, arc)
    if not (is_arc := is_nonzero(a.ring, weights)).all():
        raise ValueError(
            f"{arc(int(is_arc.argmin()))}: {a.ring.zero!r} is the zero of {a.ring}, which would "
            "remove the arc and move those after it. `from_arrays` takes such weights."
        )
    return a.replace(arcs=a.arcs._replace(weights=weights)).examined()


def _weights(ring: Traits, values: Any, where: Callable[[int], str]) -> Array:
    if not isinstance(values, list | tuple):
        has_rows = isinstance(ring.one, tuple) and getattr(values, "ndim", 1) == 2
        values = list(map(tuple, as_array(values).tolist())) if has_rows else _flat(values)
    return checked_weights(ring, values, where)


def _flat(values: ArrayLike) -> Array:
    array = as_array(values)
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


def _label_column(values: Any, epsilon: Label, names: Iterable[Label] | None) -> Side:
    if names is not None:
        letters, numbers = _in_given_order(_with_epsilon(_by_number(names), epsilon))
        column = _flat(values)
        if column.size and not (
            column.dtype.kind in "iu" and 0 <= column.min() <= column.max() < len(numbers)
        ):
            raise ValueError(f"labels that have {len(numbers)} names must be numbers below that")
        return Side(letters, numbers[column.astype(np.intp)])
    if hasattr(values, "shape") and (column := _flat(values)).dtype.kind in "biufSU":
        distinct, inverse = np.unique(column, return_inverse=True)
        letters, numbers = checked_side(_with_epsilon(distinct, epsilon))
        return Side(letters, numbers[inverse])
    return checked_side(_with_epsilon(values, epsilon))


def _by_number(names: Iterable[Any]) -> Iterable[Any]:
    """Refuse names whose order says nothing of their numbers, as in a tokenizer's vocabulary."""
    if isinstance(names, set | frozenset) or (
        isinstance(names, Mapping) and list(names.values()) != list(range(len(names)))
    ):
        raise TypeError(
            f"names must be listed in the order of their numbers, unlike {reprlib.repr(names)}. "
            "For a dict of each name's number, pass `sorted(names, key=names.get)`."
        )
    return names


def _with_epsilon(labels: Iterable[Label], epsilon: Label) -> list[Label]:
    epsilon = plain(epsilon)
    return [EPSILON if label == epsilon else label for label in plain_labels(labels)]


def _in_given_order(labels: list[Label]) -> Side:
    """`checked_side`, but with the letters numbered as they come."""
    has_backoff = checked_side(labels).letters[-1] is BACKOFF
    letters = (EPSILON, *alphabet_of(labels), *[BACKOFF] * has_backoff)
    return Side(letters, numbered(labels, numbering(letters)))


def checked_scores(
    scores: Any, labels: Iterable[Label], limits: Limits
) -> tuple[Array, list[Label]]:
    """A table of log-probabilities, not copied if it holds floats, and its columns' labels."""
    table, letters = as_array(scores), plain_labels(_by_number(labels), limits)
    if table.shape == (0,):
        table = table.reshape(0, len(letters))
    if table.ndim != 2 or table.shape[1] != len(letters):
        raise ValueError(
            f"scores must have a row for each step and a column for each of the {len(letters)} "
            f"labels, but their shape is {table.shape}"
        )
    if table.dtype.kind not in "fiu":
        raise TypeError(f"scores must be real numbers, not {table.dtype}")
    if len(set(checked_side(letters).column.tolist())) < len(letters):
        raise ValueError("each column of the scores must have a label of its own")
    if table.dtype not in (np.float32, np.float64):
        limits.claim(8 * table.size)
        table = table.astype(np.float64)
    rows = 1 + SLICE // max(1, len(letters))
    for low in range(0, len(table), rows):
        limits.check()
        if not table[low : low + rows].max(initial=0) < np.inf:
            row, column = np.argwhere(~(table[low : low + rows] < np.inf))[0]
            raise ValueError(
                f"the score of {letters[column]!r} in row {low + row} is "
                f"{table[low + row, column]}, which is no log-probability"
            )
    return table, letters


def machine_from_scores(scores: Any, labels: Iterable[Label], limits: Limits) -> Machine:
    """The chain of `WFSA.from_scores`, over LOG."""
    table, names = checked_scores(scores, labels, limits)
    (rows, width), (letters, numbers) = table.shape, _in_given_order(names)
    limits.claim(COPY_BYTES * table.size)
    order = numbers.argsort()  # ε comes first
    costs = np.subtract(0.0, table.take(order, axis=1), dtype=float).ravel()
    first = np.minimum(np.arange(rows + 2), rows) * width
    targets = np.arange(1, rows + 1, dtype=np.int32).repeat(width)
    arcs = Arcs(first, np.tile(numbers[order], rows), targets, costs)
    if not (is_possible := costs < np.inf).all():
        arcs = selected_arcs(arcs, is_possible)
    initial, final = np.full((2, rows + 1), np.inf)
    initial[0] = final[-1] = 0.0
    return Machine(traits_of(LOG), arcs, initial, final, letters, range(rows + 1))


def machine_from_matrices(
    ring: Traits, matrices: Mapping[Label, Any], initial: Any, final: Any
) -> Machine:
    """See `WFSA.from_matrices`."""
    if not isinstance(matrices, Mapping):
        raise TypeError("matrices must be a mapping from labels to matrices")
    parts = [_entries(ring, matrix) for matrix in matrices.values()]
    sizes = {length for shape, *_ in parts for length in shape}
    ends = []
    for vector in initial, final:
        if not isinstance(vector, Mapping):
            vector = dict(enumerate(vector))
            sizes.add(len(vector))
        ends.append(vector)
    if len(sizes) > 1:
        raise ValueError(
            f"the matrices must be square, with a row for each entry of the initial and final "
            f"vectors, but the sizes are {sorted(sizes)}. To list states, use {{state: weight}}."
        )
    letters, numbers = checked_side(list(matrices))
    labels = np.repeat(numbers, [len(part[1]) for part in parts])
    nothing = np.empty(0, np.int32), np.empty(0, np.int32), filled(ring, 0, ring.zero)
    columns = zip(nothing, *(part[1:] for part in parts), strict=True)
    sources, targets, weights = map(np.concatenate, columns)
    size = max(sizes, default=0)
    a = machine_from_arrays(ring, ([], [], []), None, ends[0], ends[1], size, EPSILON)
    return a.replace(
        arcs=sorted_arcs(ring, size, sources, labels, targets, weights), labels=letters
    ).examined()


def _entries(ring: Traits, matrix: Any) -> tuple[tuple[int, int], Array, Array, Array]:
    """The shape, and the row, column and weight of each entry."""
    if hasattr(matrix, "tocoo"):  # every stored entry is an arc, even a stored 0
        coo = matrix.tocoo()
        weights = checked_weights(ring, coo.data, lambda k: f"entry ({coo.row[k]}, {coo.col[k]})")
        return coo.shape, coo.row, coo.col, weights
    if not isinstance(matrix, Matrix):
        is_array = hasattr(matrix, "shape") and (ring.compiles or hasattr(matrix, "iloc"))
        matrix = Matrix(ring.given, as_array(matrix) if is_array else matrix)
    if not same_semiring(ring_of(matrix), ring):
        raise ValueError(f"a matrix is over {ring_of(matrix)}, not {ring}")
    rows = np.repeat(np.arange(len(matrix)), [len(row) for row in rows_of(matrix)])
    columns = np.array([j for row in rows_of(matrix) for j in row], np.int64)
    weights = weight_array(ring, [weight for row in rows_of(matrix) for weight in row.values()])
    return matrix.shape, rows, columns, weights


def label_matrices(a: Machine, numbers: list[int]) -> list[Matrix[Any]]:
    """The matrix of each of some label numbers."""
    _, labels, targets, weights = a.arcs
    rows: dict[int, Rows] = {number: [{} for _ in range(a.num_states)] for number in numbers}
    chosen = np.flatnonzero(np.isin(labels, numbers))
    columns = (
        column[chosen].tolist() for column in (labels, arc_sources(a.arcs.first), targets, weights)
    )
    for label, source, target, weight in zip(*columns, strict=True):
        rows[label][source][target] = weight
    return [matrix_of(a.ring, rows[number], a.num_states) for number in numbers]
