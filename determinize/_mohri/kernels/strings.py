"""Strings as numbers, for the compiled step.

A string is a shorter string and a letter, and a member of a vector is a string and a state. Both
are pairs, which a hash table numbers as they appear, so equal ones have equal numbers. The empty
string is 0, and with it on the left a pair is its own right side: most need no look-up at all.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import (
    Array,
    Limits,
    allocate,
    grown,
    grown_table,
    hash_code,
    home,
    prefetch,
)
from wfsa._core import pair_number

EMPTY = 0
FIRST_PAIRS = 1 << 10
"""The space that a numbering begins with."""


class Numbering(NamedTuple):
    """Numbers for pairs of numbers. A pair with 0 on the left has the number on its right."""

    pairs: Array  # by number: the left side in the upper half of a word, the right in the lower
    slots: Array
    used: Array  # how many numbers are given, as its only entry
    rights: int  # how many of those need no slot


class Strings(NamedTuple):
    """A trie of output letters."""

    nodes: Numbering
    lengths: Array
    heads: Array  # the first letter of each
    letters: Array  # space to spell one


def empty_numbering(rights: int, more: int, limits: Limits) -> Numbering:
    """A numbering of the right sides below `rights`, with space for some `more` pairs."""
    pairs = allocate(rights + more, np.int64, limits)
    pairs[:rights] = np.arange(rights)
    slots = allocate(2 << more.bit_length(), np.int64, limits, zeros=True)
    return Numbering(pairs, slots, np.array([rights], np.int64), rights)


def empty_strings(letters: int, more: int, limits: Limits) -> Strings:
    """A trie of the empty string and each letter, with space for some `more` strings."""
    lengths, heads, spelling = (allocate(letters + more, np.int32, limits) for _ in range(3))
    lengths[:letters], lengths[EMPTY], heads[:letters] = 1, 0, np.arange(letters)
    return Strings(empty_numbering(letters, more, limits), lengths, heads, spelling)


def grown_numbering(numbering: Numbering, limits: Limits) -> Numbering:
    """The numbering, grown if it is full."""
    pairs, slots, count, rights = numbering
    used = count.item()
    slots = grown_table(slots, used - rights + 1, limits)
    return Numbering(grown(pairs, used, used + 1, limits), slots, count, rights)


def grown_strings(strings: Strings, limits: Limits) -> Strings:
    """The trie, grown if it is full."""
    used = strings.nodes.used.item()
    columns = (grown(column, used, used + 1, limits) for column in strings[1:])
    return Strings(grown_numbering(strings.nodes, limits), *columns)


def is_full(numbering: Numbering) -> bool:
    """Whether a pair may have got a wrong number, so that the step must be taken again."""
    pairs, slots, count, rights = numbering
    return bool(count[0] == len(pairs) or 2 * (count[0] - rights) == len(slots))


def expect(numbering: Numbering, left: int, right: int) -> None:
    """Hint that a pair will soon be looked up."""
    if left != EMPTY:
        prefetch(numbering.slots, home(numbering.slots, hash_code(packed(left, right))))


def packed(left: int, right: int) -> int:
    """A pair as one word."""
    return int(left) << 32 | int(right)


def unpacked(pair: Any) -> tuple[Any, Any]:
    """The two sides of a pair, or of several."""
    return pair >> 32, pair & 0xFFFFFFFF


def number(numbering: Numbering, left: int, right: int) -> int:
    """The number of a pair."""
    if left == EMPTY or is_full(numbering):
        return right
    fresh = numbering.used[0]
    found = pair_number(numbering.pairs, numbering.slots, packed(left, right), fresh)
    numbering.used[0] += int(found == fresh)
    return found


def sides(numbering: Numbering, pair: Any) -> tuple[Any, Any]:
    """The two sides of the pair with this number, or of several pairs."""
    return unpacked(numbering.pairs[pair])


def appended(strings: Strings, string: int, letter: int) -> int:
    """A string and a letter, which may be ε."""
    if letter == EMPTY or string == EMPTY:
        return string + letter
    fresh = strings.nodes.used[0]
    longer = number(strings.nodes, string, letter)
    if longer == fresh:
        strings.lengths[fresh] = strings.lengths[string] + 1
        strings.heads[fresh] = strings.heads[string]
    return longer


def common_prefix(strings: Strings, several: Array, count: int) -> int:
    """The longest string that begins each of `several[:count]`."""
    common = int(several[0]) if count else EMPTY
    for position in range(1, count):  # most differ at once, however long they are
        if strings.heads[several[position]] != strings.heads[common]:
            return EMPTY
    for position in range(1, count):
        other = int(several[position])
        while common != other:
            if strings.lengths[common] < strings.lengths[other]:
                common, other = other, common
            common = sides(strings.nodes, common)[0]
    return common


def precedes(strings: Strings, x: int, y: int) -> bool:
    """Whether a string is shorter than another, or as long and earlier in the alphabet."""
    if strings.lengths[x] != strings.lengths[y]:
        return bool(strings.lengths[x] < strings.lengths[y])
    ours, theirs = strings.heads[x], strings.heads[y]
    if ours == theirs:
        while x != y:
            (x, ours), (y, theirs) = sides(strings.nodes, x), sides(strings.nodes, y)
    return bool(ours < theirs)


def spell_out(strings: Strings, string: int, count: int) -> None:
    """Write the last `count` letters of a string into `strings.letters`."""
    for position in range(count - 1, -1, -1):
        string, strings.letters[position] = sides(strings.nodes, string)


def without_prefix(strings: Strings, string: int, prefix: int) -> int:
    """What follows a prefix."""
    if prefix == EMPTY:
        return string
    count, rest = strings.lengths[string] - strings.lengths[prefix], EMPTY
    spell_out(strings, string, count)
    for position in range(count):
        rest = appended(strings, rest, strings.letters[position])
    return rest
