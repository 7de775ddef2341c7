"""What the readers share: from the columns that one has parsed to an automaton."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import TOLERANCE, Traits, filled, weight_array
from semiring._runtime import Array

from .._algorithms.convert import converted_weights
from .._core import (
    EPSILON,
    Label,
    Machine,
    Selection,
    Side,
    State,
    Symbols,
    label_names,
    numbered,
    numbering,
    paired,
    renumbered,
    sorted_arcs,
    state_names,
)
from .options import Options
from .source import Source
from .symbols import SymbolTable
from .text import shown


class Ends(NamedTuple):
    """Initial or final states, by number, and their weights. A repeated state overwrites."""

    states: Array | list[int]
    weights: Array


class LabelColumn(NamedTuple):
    """One side of the arcs: the input label or the output label of each."""

    letters: Sequence[Label]  # may repeat, and may hold EPSILON anywhere
    numbers: Array  # positions in `letters`
    ids: Mapping[Label, int] | None = None  # the symbol table
    is_ordered: bool = False  # `letters` are already those of the machine


class Columns(NamedTuple):
    """An automaton whose arcs are in no order, and may be parallel."""

    ring: Traits
    states: Sequence[State]
    sources: Array
    label_columns: Sequence[LabelColumn]  # one, or the input and the output
    targets: Array
    weights: Array
    initial: Ends
    final: Ends
    tolerance: float = TOLERANCE
    lines: Array | None = None  # of each arc, for messages


def assemble(source: Source, columns: Columns, options: Options) -> Machine:
    """The automaton that the options ask for. Parallel arcs are added up after converting."""
    ring, size = options.semiring or columns.ring, len(columns.states)
    source.limits.check()
    labels, numbers, symbols = _labels(source, columns, options)

    def weights_of(weights: Array) -> Array:
        source.limits.check()
        return converted_weights(columns.ring, ring, weights, lambda _: "a weight")

    def vector(ends: Ends) -> Array:
        weights = filled(ring, size, ring.zero)
        weights[ends.states] = weights_of(ends.weights)
        return weights

    try:
        weights = weights_of(columns.weights)
        arcs = sorted_arcs(ring, size, columns.sources, numbers, columns.targets, weights)
        initial, final = vector(columns.initial), vector(columns.final)
    except ValueError as error:
        raise source.error(str(error)) from None
    a = Machine(ring, arcs, initial, final, labels, columns.states, symbols, columns.tolerance)
    return a.examined()


def _labels(
    source: Source, columns: Columns, options: Options
) -> tuple[Sequence[Label], Array, Symbols]:
    """The machine's labels, the number of each arc's, and the symbol tables."""
    first, last = (columns.label_columns[-side] for side in (options.sides[0], options.sides[-1]))
    input = _side(first)
    output = input if last is first else _side(last)
    is_transducer = options.transducer
    if not is_transducer and (arc := _first_difference(input, output)) is not None:
        if options.transducer is not None:
            x, y = (letters[column[arc]] for letters, column in (input, output))
            raise source.error(
                f"this is a transducer: an arc reads {x} and writes {y}. Use `read_transducer` "
                '(for an archive, transducers=True), or pass project="input" or project="output" '
                "to keep one side.",
                None if columns.lines is None else columns.lines.item(arc),
            )
        is_transducer = True
    if is_transducer:
        return *paired(input, output), Symbols(first.ids, last.ids)
    return *input, Symbols(first.ids, first.ids)


def _side(labels: LabelColumn) -> Side:
    letters = tuple(labels.letters) if labels.is_ordered else label_names(labels.letters)
    if tuple(labels.letters) == letters:
        return Side(letters, labels.numbers.astype(np.int32, copy=False))
    return Side(letters, numbered(labels.letters, numbering(letters))[labels.numbers])


def _first_difference(input: Side, output: Side) -> int | None:
    """The first arc whose two labels have different names."""
    if input is output:
        return None
    number = numbering(input.letters)
    as_input = np.array([number.get(letter, -1) for letter in output.letters], np.int32)
    differs = as_input[output.column] != input.column
    return int(differs.argmax()) if differs.any() else None


def integer_states(distinct: Array) -> Sequence[State]:
    """Sorted state numbers as names. Gaps between them take no memory."""
    is_dense = not len(distinct) or distinct[-1] == len(distinct) - 1
    return range(len(distinct)) if is_dense else Selection(range(2**62), distinct)


def named_columns(
    ring: Traits,
    arcs: Sequence[tuple[State, Label, State]],
    weights: Array | None,
    initial: dict[State, Any],
    final: dict[State, Any],
    other_states: Sequence[State] = (),
) -> Columns:
    """Columns from names. Without `weights`, arcs weigh one."""
    sources, labels, targets = ([arc[i] for arc in arcs] for i in range(3))
    states = state_names([*initial, *sources, *targets, *final, *other_states])
    letters, number = list(dict.fromkeys(labels)), numbering(states)

    def ends(named: dict[State, Any]) -> Ends:
        return Ends(numbered(list(named), number), weight_array(ring, list(named.values())))

    return Columns(
        ring,
        states,
        numbered(sources, number),
        [LabelColumn(letters, numbered(labels, numbering(letters)))],
        numbered(targets, number),
        filled(ring, len(arcs), ring.one) if weights is None else weights,
        ends(initial),
        ends(final),
    )


# Labels


def labels_from_ids(
    source: Source, ids: Array, table: SymbolTable | None, epsilon: Label
) -> LabelColumn:
    """Id 0 is ε, unless `epsilon` gives another id or a name."""
    # With ε among them, ids are often the numbers of their letters already.
    distinct, column = renumbered(np.insert(ids, len(ids), [0] * (epsilon is None)))
    letters = []
    for key in distinct.tolist():
        name = key if table is None else table.get(key)
        if key == 0 if epsilon is None else epsilon in (key, name):
            name = EPSILON
        elif name is None:
            raise source.error(f"label {key} is not in the symbol table")
        letters.append(name)
    return LabelColumn(letters, column[: len(ids)], None if table is None else table.ids)


def labels_from_names(
    source: Source, names: list[str], side: int, options: Options, epsilons: Collection[str]
) -> LabelColumn:
    """The `epsilons` and that of id 0 are ε, unless the user gives another."""
    table = options.table(side)
    epsilons = options.epsilon_names(*epsilons, table.get(0, "") if table else "")
    position = numbering(dict.fromkeys(names))
    letters = [EPSILON if name in epsilons else name for name in position]
    if table is None:
        return LabelColumn(letters, numbered(names, position))
    if unknown := [x for x in letters if x is not EPSILON and x not in table.ids]:
        raise source.error(f"label {shown(unknown[0])} is not in the symbol table")
    return LabelColumn(letters, numbered(names, position), table.ids)


def spread(labels: LabelColumn, has_label: Array) -> LabelColumn:
    """The labels of some arcs as those of all arcs. The others get ε."""
    column = np.full(len(has_label), len(labels.letters), np.int32)
    column[has_label] = labels.numbers
    return labels._replace(letters=[*labels.letters, EPSILON], numbers=column)
