"""The orbit of a Boolean vector, packed in 64-bit words.

Once `images` has found a vector's successors, what remains is the hash table. So they are looked up
in batches, with the memory that they need fetched ahead.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    SLICE,
    Array,
    Limits,
    entry,
    grown,
    grown_table,
    hash_code,
    home,
    kernel,
    number_in,
    prefetch,
    scramble,
)
from .images import (
    HEIGHT,
    LANES,
    Columns,
    Images,
    apply_columns,
    apply_rows,
    coarsened,
    column_steps,
    columns_of,
    no_columns,
    no_images,
    single_bit_images,
)

_BATCH = 128  # images looked up together


class Orbit(NamedTuple):
    """The vectors found so far, and the arcs of those that have been expanded."""

    vectors: Array  # `words` int64 each
    slots: Array
    first: Array
    labels: Array
    targets: Array


class Batch(NamedTuple):
    """Images that wait to be looked up."""

    images: Array
    codes: Array  # -1 for an image that is left out


class BitOrbit:
    """A resumable exploration. Letters are numbered from 1.

    Args:
        start: A mask.
        entries: The source, letter and target of every true entry of the letters' matrices.
        keep_zero: Whether the zero vector is a vector like any other, or is left out.
        by_columns: Whether to take the images of 64 vectors at once.
    """

    def __init__(
        self,
        start: Array,
        entries: tuple[Array, Array, Array],
        letters: int,
        limits: Limits,
        *,
        keep_zero: bool = False,
        by_columns: bool = False,
    ) -> None:
        self._limits, self._keep_zero = limits, keep_zero
        if by_columns:
            self._images, self._batch_size = no_images(len(start), letters), HEIGHT * letters
            self._columns = columns_of(self._images.words, entries, letters, limits)
        else:
            self._images = single_bit_images(len(start), entries, letters, limits)
            self._columns, self._batch_size = (
                no_columns(),
                max(1, _BATCH // max(letters, 1)) * letters,
            )
        words = self._images.words
        self._batch = Batch(
            np.empty(self._batch_size * words + LANES, np.int64),
            np.empty(self._batch_size, np.int64),
        )
        nothing = np.empty(0, np.int32)
        slots, first = np.empty(0, np.int64), np.zeros(1, np.int64)
        self._orbit = Orbit(self._packed(start), slots, first, nothing, nothing)
        self.num_states, self.num_expanded = 1, 0
        self._reserve(1024)
        code = _hash(self._orbit.vectors, 0, words)
        self._orbit.slots[home(self._orbit.slots, code)] = entry(code, 0)

    @property
    def is_finished(self) -> bool:
        return self.num_expanded == self.num_states

    @property
    def num_arcs(self) -> int:
        return int(self._orbit.first[self.num_expanded])

    def advance(self, max_states: int) -> None:
        """Expand vectors for a slice of time, or until there are more than `max_states`."""
        self._reserve(0)
        self._images = coarsened(self._images, self.num_states, self._limits)
        self.num_states, self.num_expanded = explore_bits.compiled(
            self._images,
            self._columns,
            self._orbit,
            self._batch,
            (self.num_states, self.num_expanded, 16 * SLICE, max_states, int(self._keep_zero)),
            limits=self._limits,
        )

    def graph(self) -> tuple[Array, Array, Array]:
        """The `first`, `labels` and `targets` of the arcs of the expanded vectors."""
        _, _, first, labels, targets = self._orbit
        return first[: self.num_expanded + 1], labels[: self.num_arcs], targets[: self.num_arcs]

    def vector(self, number: int) -> dict[int, bool]:
        """A vector as a dict of its true entries."""
        bits = np.unpackbits(self._table()[number].astype("<i8").view(np.uint8), bitorder="little")
        return dict.fromkeys(np.flatnonzero(bits).tolist(), True)

    def meets(self, mask: Array) -> Array:
        """Which vectors have a bit in common with a mask."""
        table, meets = self._table(), np.zeros(self.num_states, bool)
        for column, word in enumerate(self._packed(mask)):
            if word:
                meets |= table[:, column] & word != 0
        return meets

    def find(self, mask: Array) -> int | None:
        """The number of a vector, if it has been found."""
        vector = self._packed(mask)
        _, number = _probe(self._orbit, vector, 0, len(vector), _hash(vector, 0, len(vector)))
        return int(number) if number >= 0 else None

    def _table(self) -> Array:
        words = self._images.words
        return self._orbit.vectors[: self.num_states * words].reshape(-1, words)

    def _packed(self, mask: Array) -> Array:
        padded = np.zeros(64 * self._images.words, bool)
        padded[: len(mask)] = mask
        return np.packbits(padded, bitorder="little").view("<i8").astype(np.int64)

    def _reserve(self, spare: int) -> None:
        vectors, slots, first, labels, targets = self._orbit
        limits, words = self._limits, self._images.words
        states, arcs = (
            self.num_states + self._batch_size + spare,
            self.num_arcs + self._batch_size + 8 * spare,
        )
        self._orbit = Orbit(
            grown(vectors, self.num_states * words, states * words, limits),
            grown_table(slots, states, limits),
            grown(first, self.num_expanded + 1, states + 1, limits),
            grown(labels, self.num_arcs, arcs, limits),
            grown(targets, self.num_arcs, arcs, limits),
        )


@kernel
def explore_bits(
    images: Images,
    columns: Columns,
    orbit: Orbit,
    batch: Batch,
    task: tuple[int, int, int, int, int],
) -> tuple[int, int]:
    """Expand batches of vectors until an array is full. Returns how many are found and expanded."""
    found, expanded, work, max_states, keep_zero = task
    letters, words, at_once = images.letters, images.words, len(batch.codes)
    capacity = min(len(orbit.vectors) // words, len(orbit.slots) // 2, len(orbit.first) - 1)
    while work > 0 and expanded < found and found <= min(max_states, capacity - at_once):
        arcs = orbit.first[expanded]
        if arcs + at_once > len(orbit.targets):
            break
        count = min(found - expanded, max(1, at_once // max(letters, 1)))
        if len(columns.block):
            vectors = orbit.vectors[expanded * words : (expanded + count) * words]
            apply_columns(columns, vectors, letters, batch.images)
            work -= HEIGHT * column_steps(words, len(columns.sources), letters)
        else:
            for i in range(count):
                result = batch.images[i * letters * words :]
                rows = apply_rows(images, orbit.vectors, expanded + i, result)
                work -= (rows + 8) * images.rows.shape[1]
        _hash_batch(orbit, batch, count * letters, words, keep_zero)
        for i in range(count):
            for letter in range(letters):
                image = i * letters + letter
                if batch.codes[image] >= 0:
                    target = _number(orbit, batch, image, words, found)
                    found += target == found
                    orbit.labels[arcs], orbit.targets[arcs] = letter + 1, target
                    arcs += 1
            expanded += 1
            orbit.first[expanded] = arcs
    return found, expanded


def _hash(vectors: Array, number: int, words: int) -> int:
    digest = 0
    for word in vectors[number * words : (number + 1) * words]:
        digest = scramble(digest ^ word)
    return hash_code(digest)


def _hash_batch(orbit: Orbit, batch: Batch, count: int, words: int, keep_zero: int) -> None:
    for image in range(count):
        union = keep_zero
        for word in batch.images[image * words : (image + 1) * words]:
            union |= word
        batch.codes[image] = code = _hash(batch.images, image, words) if union else -1
        prefetch(orbit.slots, home(orbit.slots, code))
    for code in batch.codes[:count]:
        likely = number_in(orbit.slots[home(orbit.slots, code)], code)
        prefetch(orbit.vectors, likely * words)


def _probe(orbit: Orbit, images: Array, image: int, words: int, code: int) -> tuple[int, int]:
    """The slot and number of a vector, or the empty slot where it belongs and -1."""
    position = home(orbit.slots, code)
    while orbit.slots[position]:
        number = number_in(orbit.slots[position], code)
        if number >= 0:
            known, sought = orbit.vectors[number * words :], images[image * words :]
            difference = 0
            for k in range(words):
                difference |= known[k] ^ sought[k]
            if not difference:
                return position, number
        position = home(orbit.slots, position + 1)
    return position, -1


def _number(orbit: Orbit, batch: Batch, image: int, words: int, fresh: int) -> int:
    """The number of an image. A new one is stored under the number `fresh`."""
    position, number = _probe(orbit, batch.images, image, words, batch.codes[image])
    if number >= 0:
        return number
    orbit.slots[position] = entry(batch.codes[image], fresh)
    for k in range(words):
        orbit.vectors[fresh * words + k] = batch.images[image * words + k]
    return fresh
