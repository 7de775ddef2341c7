"""The images of 64 wide vectors at once, for letters with few entries.

Transposed, a batch has one word for each position, with a bit for each vector. Then an entry of a
letter's matrix costs one OR for the whole batch, however many bits the vectors have set.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Array, Limits, allocate, long_loops

HEIGHT = 64  # vectors
_STEPS_PER_WORD = 6  # of a transposition, for each vector


class Columns(NamedTuple):
    """The action of the letters on a transposed batch, by places in `block` and in the result."""

    block: Array  # the vectors, end to end
    sources: Array
    targets: Array


def no_columns() -> Columns:
    """For an orbit that takes its images by rows."""
    return Columns(*np.empty((3, 0), np.int64))


def columns_of(
    words: int, entries: tuple[Array, Array, Array], letters: int, limits: Limits
) -> Columns:
    """For vectors of so many words, given the source, letter and target of every true entry."""
    limits.claim(16 * len(entries[0]))
    sources, labels, targets = (column.astype(np.int64) for column in entries)
    return Columns(
        allocate(HEIGHT * words, np.int64, limits, zeros=True),
        (sources & 63) * words + (sources >> 6),
        (targets & 63) * letters * words + (labels - 1) * words + (targets >> 6),
    )


def column_steps(words: int, entries: int, letters: int) -> int:
    """About how many machine operations the images of one vector take."""
    return _STEPS_PER_WORD * words * (letters + 1) + entries // HEIGHT


@long_loops
def apply_columns(columns: Columns, vectors: Array, letters: int, result: Array) -> None:
    """Write the images of up to 64 vectors, each one's side by side."""
    block, words = columns.block, len(columns.block) // HEIGHT
    for i in range(len(vectors)):
        block[i] = vectors[i]
    _transpose(block, words)
    for i in range(HEIGHT * letters * words):
        result[i] = 0
    for i in range(len(columns.sources)):
        result[columns.targets[i]] |= block[columns.sources[i]]
    _transpose(result, letters * words)


@long_loops
def _transpose(block: Array, width: int) -> None:
    """Mirror each of `width` squares of 64 × 64 bits, which stand side by side."""
    half, mask = HEIGHT // 2, 0xFFFFFFFF
    while half:  # swap the two quarters off the diagonal, then their quarters, and so on
        for top in range(0, HEIGHT * width, 2 * half * width):
            upper, lower = block[top:], block[top + half * width :]
            for i in range(half * width):
                swapped = (upper[i] >> half ^ lower[i]) & mask
                upper[i] ^= swapped << half
                lower[i] ^= swapped
        half //= 2
        mask ^= mask << half
