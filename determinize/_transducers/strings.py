"""Strings as numbers, for the compiled step.

A string is a shorter string and a letter, and a member of a vector is a string and a state. Both
are pairs, which a hash table numbers as they appear, so equal ones have equal numbers. The empty
string is 0, and with it on the left a pair is its own right side: most need no look-up at all.
"""

from typing import NamedTuple

import numpy as np

from semiring._runtime import (
    Array,
    Limits,
    allocate,
    entry,
    grown,
    grown_table,
    hash_code,
    home,
    number_in,
)

EMPTY = 0


class Numbering(NamedTuple):
    """Numbers for pairs of a string and something else."""

    pairs: Array  # by number: the left side in the upper half of a word, the right in the lower
    slots: Array
    count: Array  # of the numbers given, as its only entry


class Strings(NamedTuple):
    """A trie of output letters."""

    nodes: Numbering
    lengths: Array
    heads: Array  # the first letter of each
    letters: Array  # room to spell one


def empty_numbering(rights: int, room: int, limits: Limits) -> Numbering:
    """A numbering for right sides below `rights`, with room for some other pairs."""
    pairs = allocate(rights + room, np.int64, limits)
    pairs[:rights] = np.arange(rights)
    slots = allocate(2 << (rights + room).bit_length(), np.int64, limits, zeros=True)
    return Numbering(pairs, slots, np.array([rights]))


def empty_strings(letters: int, room: int, limits: Limits) -> Strings:
    """A trie that holds the empty string and each letter."""
    columns = [allocate(letters + room, np.int32, limits) for _ in range(3)]
    strings = Strings(empty_numbering(letters, room, limits), *columns)
    strings.lengths[:letters], strings.heads[:letters] = np.arange(letters) > 0, np.arange(letters)
    return strings


def with_room(numbering: Numbering, limits: Limits) -> Numbering:
    """The numbering, grown if it is full."""
    pairs, slots, count = numbering
    pairs = grown(pairs, count.item(), count.item() + 1, limits)
    return Numbering(pairs, grown_table(slots, len(pairs), limits), count)


def strings_with_room(strings: Strings, limits: Limits) -> Strings:
    """The trie, grown if it is full."""
    used = strings.nodes.count.item()
    columns = (grown(column, used, used + 1, limits) for column in strings[1:])
    return Strings(with_room(strings.nodes, limits), *columns)


def is_full(numbering: Numbering) -> bool:
    """Whether a pair may have got a wrong number, so that the step must be taken again."""
    return bool(numbering.count[0] == len(numbering.pairs))


def number(numbering: Numbering, left: int, right: int) -> int:
    """The number of a pair."""
    if left == EMPTY or is_full(numbering):
        return right
    pair, slots = int(left) << 32 | int(right), numbering.slots
    code = hash_code(pair)
    position = home(slots, code)
    while slots[position]:
        known = number_in(slots[position], code)
        if known >= 0 and numbering.pairs[known] == pair:
            return known
        position = home(slots, position + 1)
    fresh: int = numbering.count[0]
    slots[position], numbering.pairs[fresh], numbering.count[0] = (
        entry(code, fresh),
        pair,
        fresh + 1,
    )
    return fresh


def sides(numbering: Numbering, pair: int) -> tuple[int, int]:
    """The two sides of the pair with this number."""
    return numbering.pairs[pair] >> 32, numbering.pairs[pair] & 0xFFFFFFFF


def appended(strings: Strings, string: int, letter: int) -> int:
    """A string and a letter, which may be ε."""
    if letter == EMPTY or string == EMPTY:
        return string + letter
    fresh = strings.nodes.count[0]
    longer = number(strings.nodes, string, letter)
    if longer == fresh:
        strings.lengths[fresh] = strings.lengths[string] + 1
        strings.heads[fresh] = strings.heads[string]
    return longer


def common_prefix(strings: Strings, x: int, y: int) -> int:
    """The longest string that begins both."""
    while x != y:
        if strings.lengths[x] < strings.lengths[y]:
            x, y = y, x
        x = sides(strings.nodes, x)[0]
    return x


def precedes(strings: Strings, x: int, y: int) -> bool:
    """Whether a string is shorter than another, or as long and earlier in the alphabet."""
    if strings.lengths[x] != strings.lengths[y]:
        return bool(strings.lengths[x] < strings.lengths[y])
    ours, theirs = strings.heads[x], strings.heads[y]
    if ours == theirs:
        while x != y:
            (x, ours), (y, theirs) = sides(strings.nodes, x), sides(strings.nodes, y)
    return bool(ours < theirs)


def spell_into(strings: Strings, string: int, count: int, letters: Array, begin: int) -> None:
    """Write the last `count` letters of a string into an array."""
    for position in range(begin + count - 1, begin - 1, -1):
        string, letters[position] = sides(strings.nodes, string)


def without_prefix(strings: Strings, string: int, prefix: int) -> int:
    """What follows a prefix."""
    if prefix == EMPTY:
        return string
    count, rest = strings.lengths[string] - strings.lengths[prefix], EMPTY
    spell_into(strings, string, count, strings.letters, 0)
    for position in range(count):
        rest = appended(strings, rest, strings.letters[position])
    return rest
