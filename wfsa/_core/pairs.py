"""The labels of a transducer.

A transducer is an automaton over pairs of labels, so whatever does not care about their meaning
takes it as it is. Pairs are sorted by input and then output, and hence so are a state's arcs.
"""

from collections.abc import Iterable, Iterator, Sequence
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

from .names import Label, label_names, numbered, numbering, plain_labels, renumbered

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
    codes: Array = input.column.astype(code_type(input.letters, output.letters))
    codes *= len(output.letters)
    codes += output.column
    return coded_pairs(input.letters, output.letters, codes, Limits())


def code_type(inputs: Sequence[Label], outputs: Sequence[Label]) -> type:
    """The smallest integer that holds the code of any pair: `input * len(outputs) + output`."""
    return np.int32 if len(inputs) * len(outputs) < 2**31 else np.int64


def coded_pairs(
    inputs: Sequence[Label], outputs: Sequence[Label], codes: Array, limits: Limits
) -> tuple[Pairs, Array]:
    """`paired`, for pairs that are given by their codes. It may overwrite those.

    Each possible pair takes a bit, and its number is the count of set bits before it. Where those
    bits would take more space than the codes, the codes are sorted instead.
    """
    rows, width = len(codes), len(outputs)
    words = len(inputs) * width // 64 + 1
    if codes.itemsize > 4 or words > rows:
        limits.claim(_SORTING_BYTES * rows)
        distinct, numbers = renumbered(np.append(codes, 0))
        table = np.array(divmod(distinct, width), np.int32)
        codes = numbers[:-1].astype(np.int32)
    else:
        limits.claim(12 * words + 8 * rows)
        bits, before = np.zeros(words, np.int64), np.empty(words, np.int32)
        table = np.empty((2, rows + 1), np.int32)
        count = _number_codes(codes, width, bits, before, table, work=3 * rows, limits=limits)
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


def checked_side(labels: Iterable[Label]) -> Side:
    """`side_of` labels that come from a user."""
    try:
        side = side_of(plain_labels(labels))
    except TypeError as error:
        raise TypeError(f"labels must be hashable ({error})") from None
    if any(letter != letter for letter in side.letters):
        raise ValueError("NaN cannot name a label")
    return side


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
