"""Split a whole text into lines of fields at once, with no Python object per field."""

import itertools
from collections.abc import Iterator

import numpy as np

from semiring._runtime import Array

_MAX_DIGITS = 18
_BATCH = 1 << 14  # entries
_BLOCK = 1 << 17  # bytes


def batches(array: Array) -> Iterator[Array]:
    """An array in parts, so that what is computed from each stays in the cache."""
    return (array[low : low + _BATCH] for low in range(0, len(array), _BATCH))


class Fields:
    """Fields are parted by spaces and tabs. Blank lines and those that begin with # are left out.

    A field is known by its number. Those of row r begin at `first[r]`, and there are `count[r]`.
    """

    def __init__(self, text: str, first_line: int = 1) -> None:
        self._bytes = data = np.frombuffer(f"\n{text}\n".encode(errors="surrogatepass"), np.uint8)
        edges, bounds = _edges(data)
        self._start, self._stop = edges[::2], edges[1::2]
        lines = np.flatnonzero(np.diff(bounds))
        lines = lines[data[self._start[bounds[lines]]] != ord("#")]
        self.line: Array = lines + first_line
        self.first: Array = bounds[lines]
        self.count: Array = bounds[lines + 1] - self.first

    def texts(self, fields: Array) -> list[str]:
        """The text of each of some fields."""
        return list(itertools.chain.from_iterable(map(self._texts, batches(fields))))

    def integers(self, fields: Array) -> Array:
        """The value of each of some fields, or -1 where it is not up to 18 digits."""
        return np.concatenate([np.empty(0, np.int64), *map(self._integers, batches(fields))])

    def _texts(self, fields: Array) -> list[str]:
        start, stop = self._start[fields], self._stop[fields]
        ends = np.cumsum(stop - start + 1)  # with the blank that follows
        steps = np.ones(ends[-1], np.int64)
        steps[0], steps[ends[:-1]] = start[0], start[1:] - stop[:-1]
        joined = self._bytes.take(np.cumsum(steps, out=steps))
        joined[ends - 1] = ord("\n")
        return bytes(joined).decode(errors="surrogatepass").split("\n")[:-1]

    def _integers(self, fields: Array) -> Array:
        stop = self._stop[fields].astype(np.intp)
        lengths = stop - self._start[fields]
        values, is_number = np.zeros(len(fields), np.int64), lengths <= _MAX_DIGITS
        for place in range(min(_MAX_DIGITS, lengths.max(initial=0)), 0, -1):
            digits = (self._bytes.take(stop - place, mode="clip") - ord("0")) * (place <= lengths)
            is_number &= digits <= 9
            values *= 10
            values += digits
        values[~is_number] = -1
        return values


def _edges(data: Array) -> tuple[Array, Array]:
    """Where fields begin and end, in turn, and how many come before each newline."""
    edges, bounds, count = [], [], 0
    for low in range(0, len(data), _BLOCK):
        block = data[low : low + _BLOCK + 1]
        is_blank = (block == ord(" ")) | (block - ord("\t") <= 1)  # the newline follows the tab
        found = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
        newlines = np.flatnonzero(block[:_BLOCK] == ord("\n"))
        bounds.append((count + found.searchsorted(newlines, "right")) // 2)
        edges.append((found + low).astype(np.int32 if len(data) < 2**31 else np.int64))
        count += len(found)
    return np.concatenate(edges), np.concatenate(bounds)
