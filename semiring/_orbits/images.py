"""The images of packed Boolean vectors under all letters, by rows or by columns.

By rows, an image is the OR of one precomputed row for each set bit. As a run goes on, and while
they fit the cache, rows are ORed beforehand for every value of a chunk of 2, 4 or 8 bits.

Columns suit wide vectors and letters with few entries. Transposed, a batch of 64 vectors has one
word for each position, with a bit for each vector. Then an entry of a letter's matrix costs one OR
for the whole batch, however many bits the vectors have set.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Array, Limits, allocate, long_loops, lowest_bit

LANES = 4  # rows are padded to whole vector registers
_AT_ONCE = 4  # rows ORed in one pass
_CACHE_BYTES = 8 << 20
MAX_ROWS_BYTES = 32 << 20
HEIGHT = 64  # vectors
_STEPS_PER_WORD = 6  # of a transposition, for each vector


class Images(NamedTuple):
    """The action of the letters."""

    rows: Array  # by chunk and its value: the images under all letters, side by side
    chunk: int  # bits per chunk
    words: int  # per vector
    letters: int
    chosen: Array  # space for the rows of one vector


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
