"""The images of a packed vector under all letters: the OR of one precomputed row per set bit.

As a run goes on, and while they fit the cache, rows are ORed beforehand for every value of a chunk
of 2, 4 or 8 bits.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Array, Limits, allocate, long_loops, lowest_bit

LANES = 4  # rows are padded to whole vector registers
_AT_ONCE = 4  # rows ORed in one pass
_CACHE_BYTES = 8 << 20
MAX_ROWS_BYTES = 32 << 20


class Images(NamedTuple):
    """The action of the letters."""

    rows: Array  # by chunk and its value: the images under all letters, side by side
    chunk: int  # bits per chunk
    words: int  # per vector
    letters: int
    chosen: Array  # room for the rows of one vector


def rows_bytes(size: int, letters: int) -> int:
    """The memory for the rows of so many letters, on vectors of `size` bits."""
    return size * letters * words_for(size) * 8


def words_for(size: int) -> int:
    """How many words hold so many bits."""
    return max(1, -(-size // 64))


def single_bit_images(
    size: int, entries: tuple[Array, Array, Array], letters: int, limits: Limits
) -> Images:
    """For vectors of `size` bits, given the source, letter and target of every true entry."""
    sources, labels, targets = entries
    words = words_for(size)
    bits, width = 8 * -(-size // 8), max(LANES, LANES * -(-letters * words // LANES))
    rows = allocate(2 * bits * width, np.int64, limits, zeros=True).reshape(-1, width)
    masks = np.left_shift(1, targets & 63, dtype=np.int64)
    np.bitwise_or.at(rows, (2 * sources + 1, (labels - 1) * words + (targets >> 6)), masks)
    return Images(rows, 1, words, letters, np.zeros(bits + _AT_ONCE, np.uint32))


def no_images(size: int, letters: int) -> Images:
    """For an orbit that takes its images by columns."""
    return Images(np.empty((0, 0), np.int64), 8, words_for(size), letters, np.empty(0, np.uint32))


def coarsened(images: Images, vectors: int, limits: Limits) -> Images:
    """The same images in chunks as large as pay in a run of so many vectors."""
    while images.chunk < 8:
        more_rows = len(images.rows) << images.chunk >> 1
        if more_rows > 4 * vectors or more_rows * images.rows[0].nbytes > _CACHE_BYTES:
            break
        images = _doubled(images, limits)
    return images


def _doubled(images: Images, limits: Limits) -> Images:
    """The same images for chunks of twice as many bits."""
    values, width = 1 << images.chunk, images.rows.shape[1]
    halves = images.rows.reshape(-1, 2, values, width)
    rows = allocate(len(halves) * values**2 * width, np.int64, limits)
    low, high = halves[:, 0, np.newaxis], halves[:, 1, :, np.newaxis]
    np.bitwise_or(low, high, out=rows.reshape(-1, values, values, width))
    limits.release(images.rows.nbytes)
    return images._replace(rows=rows.reshape(-1, width), chunk=2 * images.chunk)


@long_loops
def apply_rows(images: Images, vectors: Array, number: int, result: Array) -> int:
    """Write a vector's images side by side, and return how many rows that took."""
    chunk, chosen, count = images.chunk, images.chosen, 0
    mask, chunk_shift = (1 << chunk) - 1, lowest_bit(chunk)
    for column in range(images.words):
        word = vectors[number * images.words + column]
        while word:
            shift = lowest_bit(word) & -chunk
            chosen[count] = ((64 * column + shift) >> chunk_shift << chunk) + (word >> shift & mask)
            word &= ~(mask << shift)
            count += 1
    for spare in range(_AT_ONCE):
        chosen[count + spare] = 0  # a row of zeros
    for k in range(images.rows.shape[1]):
        result[k] = 0
    for i in range(0, count, _AT_ONCE):
        a, b = images.rows[chosen[i]], images.rows[chosen[i + 1]]
        c, d = images.rows[chosen[i + 2]], images.rows[chosen[i + 3]]
        for k in range(images.rows.shape[1]):
            result[k] |= a[k] | b[k] | c[k] | d[k]
    return count
