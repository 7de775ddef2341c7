"""The labels of a transducer.

A transducer is an automaton over pairs of labels, so whatever does not care about their meaning
takes it as it is. Pairs are sorted by input and then output, and hence so are a state's arcs.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import (
    Array,
    Limits,
    bit_count,
    entry,
    hash_code,
    home,
    kernel,
    lowest_bit,
    number_in,
)

from .names import Label, label_names, numbered, numbering, renumbered

_FEW_WORDS = 1024
_SORTING_BYTES = 40  # for each row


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
    return _decoded(input.letters, output.letters, codes)


def _decoded(
    inputs: Sequence[Label], outputs: Sequence[Label], codes: Array
) -> tuple[Pairs, Array]:
    distinct, numbers = renumbered(np.concatenate([codes, [0]]))
    read, written = (x.astype(np.int32) for x in divmod(distinct, len(outputs)))
    table = Pairs(Side(inputs, read), Side(outputs, written))
    return table, numbers[:-1].astype(np.int32, copy=False)


def code_type(inputs: Sequence[Label], outputs: Sequence[Label]) -> type:
    """The smallest integer that holds the code of any pair: `input * len(outputs) + output`."""
    return np.int32 if len(inputs) * len(outputs) < 2**31 else np.int64


def coded_pairs(
    inputs: Sequence[Label], outputs: Sequence[Label], codes: Array, limits: Limits
) -> tuple[Pairs, Array]:
    """`paired`, for codes that a kernel has made. It may overwrite them.

    Unless the alphabets are too large, each possible pair takes a bit, and its number is the count
    of set bits before it.
    """
    rows, width = len(codes), len(outputs)
    words = len(inputs) * width // 64 + 1
    if codes.itemsize > 4 or words > rows + _FEW_WORDS:
        limits.claim(_SORTING_BYTES * rows)
        return _decoded(inputs, outputs, codes)
    limits.claim(12 * words + 8 * rows)
    bits, before = np.zeros(words, np.int64), np.empty(words, np.int32)
    table = np.empty((2, rows + 1), np.int32)
    count = _number_codes(codes, width, bits, before, table, work=2 * rows + words, limits=limits)
    table = table[:, :count].copy()
    return Pairs(Side(inputs, table[0]), Side(outputs, table[1])), codes


@kernel
def _number_codes(codes: Array, width: int, bits: Array, before: Array, table: Array) -> int:
    """Replace each code by its number, and list the pairs in `table`. Returns how many they are."""
    bits[0], count, one = 1, 0, np.int64(1)
    for row in range(len(codes)):
        code = int(codes[row])
        if not bits[code >> 6] & one << (code & 63):  # a needless store would hold up later loads
            bits[code >> 6] |= one << (code & 63)
    for column in range(len(bits)):
        word, before[column] = bits[column], count
        while word:
            table[0, count], table[1, count] = divmod(64 * column + lowest_bit(word), width)
            count, word = count + 1, word & (word - 1)
    for row in range(len(codes)):
        code = int(codes[row])
        codes[row] = before[code >> 6] + bit_count(bits[code >> 6] & ~(-one << (code & 63)))
    return count


def side_of(labels: Sequence[Label]) -> Side:
    """A column of labels as numbers."""
    letters = label_names(labels)
    return Side(letters, numbered(labels, numbering(letters)))


def pair_number(pairs: Array, slots: Array, pair: int, fresh: int) -> int:
    """Look up two numbers that are packed into one int64. Kernels may call this.

    `pairs` lists the known ones by number, and `slots` is their hash table. A new pair is entered
    as number `fresh`, for which both arrays must have space.
    """
    code = hash_code(pair)
    position = home(slots, code)
    while slots[position]:
        number = number_in(int(slots[position]), code)
        if number >= 0 and pairs[number] == pair:
            return number
        position = home(slots, position + 1)
    slots[position], pairs[fresh] = entry(code, fresh), pair
    return fresh
