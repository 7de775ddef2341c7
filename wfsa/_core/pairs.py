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
    codes = input.column.astype(np.int64) * len(output.letters) + output.column
    return coded_pairs(input.letters, output.letters, np.concatenate([codes, [0]]))


def coded_pairs(
    inputs: Sequence[Label], outputs: Sequence[Label], codes: Array
) -> tuple[Pairs, Array]:
    """`paired`, for rows coded as `input * len(outputs) + output` and followed by an extra 0."""
    distinct, numbers = renumbered(codes)
    read = distinct // len(outputs)
    written = distinct - read * len(outputs)
    table = Pairs(Side(inputs, read.astype(np.int32)), Side(outputs, written.astype(np.int32)))
    return table, numbers[:-1].astype(np.int32, copy=False)


def side_of(labels: Sequence[Label]) -> Side:
    """A column of labels as numbers."""
    letters = label_names(labels)
    return Side(letters, numbered(labels, numbering(letters)))
