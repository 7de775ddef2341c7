"""The labels of a transducer.

A transducer is an automaton over pairs of labels, so whatever does not care about their meaning
takes it as it is. Pairs are sorted by input and then output, and hence so are a state's arcs.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import Array

from .names import Label, label_names, numbered, numbering, renumbered


class Side(NamedTuple):
    """The input or the output labels of a machine."""

    letters: Sequence[Label]  # by number; letters[0] is EPSILON
    column: Array  # int32: the letter of each of the machine's label numbers


class Pairs(Sequence[Label]):
    """A table of distinct `(input, output)` labels. Number 0 is `(EPSILON, EPSILON)`."""

    def __init__(self, input: Side, output: Side) -> None:
        self.input, self.output = input, output

    def __len__(self) -> int:
        return len(self.input.column)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self)[index]
        (inputs, i), (outputs, o) = self.input, self.output
        return inputs[i.item(index)], outputs[o.item(index)]

    def __iter__(self) -> Iterator[tuple[Label, Label]]:
        (inputs, i), (outputs, o) = self.input, self.output
        return ((inputs[x], outputs[y]) for x, y in zip(i.tolist(), o.tolist(), strict=True))


def paired(input: Side, output: Side) -> tuple[Pairs, Array]:
    """The table of the pairs in two equally long columns, and the number of each row in it."""
    width = len(output.letters)
    keys = np.concatenate([input.column.astype(np.int64) * width + output.column, [0]])
    distinct, numbers = renumbered(keys)
    inputs, outputs = (column.astype(np.int32) for column in np.divmod(distinct, width))
    table = Pairs(Side(input.letters, inputs), Side(output.letters, outputs))
    return table, numbers[:-1].astype(np.int32)


def side_of(labels: Sequence[Label]) -> Side:
    """A column of labels as numbers."""
    letters = label_names(labels)
    return Side(letters, numbered(labels, numbering(letters)))
