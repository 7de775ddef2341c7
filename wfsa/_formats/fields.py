"""Split a whole text into lines of fields at once, with no Python object per field."""

import numpy as np

from semiring._runtime import Array

_MAX_DIGITS = 18


class Fields:
    """Fields are parted by spaces and tabs. Blank lines and those that begin with # are left out.

    A field is known by its number. Those of row r begin at `first[r]`, and there are `count[r]`.
    """

    def __init__(self, text: str, first_line: int = 1) -> None:
        self._bytes = data = np.frombuffer(f"\n{text}\n".encode(errors="surrogatepass"), np.uint8)
        is_blank = (data == ord(" ")) | (data - ord("\t") <= 1)  # a newline follows the tab
        edges = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
        self._start, self._stop = edges[::2], edges[1::2]
        bounds = self._start.searchsorted(np.flatnonzero(data == ord("\n")))
        lines = np.flatnonzero(np.diff(bounds))
        lines = lines[data[self._start[bounds[lines]]] != ord("#")]
        self.line: Array = lines + first_line
        self.first: Array = bounds[lines]
        self.count: Array = bounds[lines + 1] - self.first

    def texts(self, fields: Array) -> list[str]:
        """The text of each of some fields."""
        start = self._start[fields]
        lengths = self._stop[fields] - start + 1  # with the blank that follows
        ends = np.cumsum(lengths)
        joined = self._bytes[np.repeat(start - ends + lengths, lengths) + np.arange(lengths.sum())]
        joined[ends - 1] = ord("\n")
        return bytes(joined).decode(errors="surrogatepass").split("\n")[:-1]

    def integers(self, fields: Array) -> Array:
        """The value of each of some fields, or -1 where it is not up to 18 digits."""
        stop = self._stop[fields]
        lengths = stop - self._start[fields]
        values, is_number = np.zeros(len(fields), np.int64), lengths <= _MAX_DIGITS
        for place in range(min(_MAX_DIGITS, lengths.max(initial=0)), 0, -1):
            digits = (self._bytes.take(stop - place, mode="clip") - ord("0")) * (place <= lengths)
            is_number &= digits <= 9
            values *= 10
            values += digits
        values[~is_number] = -1
        return values
