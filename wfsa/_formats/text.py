"""The fields of a text file, and the names, numbers and weights that they spell."""

import itertools
import math
import re
import reprlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from semiring._algebra import Traits, parse_weight, weight_array, weight_bytes
from semiring._runtime import Array, Limits, Weight

from .source import Source

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_MAX_DIGITS = 18
_BATCH = 1 << 14  # entries
_BLOCK = 1 << 17  # bytes


def split(line: str) -> list[str]:
    """The fields between spaces and tabs. Other blanks, such as U+00A0, belong to a field."""
    return [field for field in line.replace("\t", " ").split(" ") if field]


def is_count(text: str) -> bool:
    """Whether a text is up to 18 plain digits."""
    return text.isascii() and text.isdigit() and len(text) <= 18


def typed_names(tokens: Sequence[str]) -> dict[str, Any]:
    """What each token names: an int if all of them are plainly written ints, else itself."""
    distinct = dict.fromkeys(tokens)
    kind = int if all(map(_WHOLE.fullmatch, distinct)) else str
    return {token: kind(token) for token in distinct}


def parse_weights(
    source: Source, ring: Traits, texts: list[str], line_of: Callable[[int], int]
) -> Array:
    """The weights that some texts spell, or a `FormatError` at the first that is none."""
    if ring.admits is not None:
        try:
            weights = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            pass
        else:
            doubtful = np.flatnonzero(~ring.admits(weights) | (weights == 0) | np.isinf(weights))
            if all(
                is_weight(ring, text, source.limits)
                for text in {texts[i] for i in doubtful.tolist()}
            ):
                return weights
    known = {}
    for position, text in enumerate(texts):
        if text not in known:
            try:
                known[text] = _parse(ring, text, source.limits)
            except (ValueError, TypeError, ArithmeticError) as error:
                hint = " (write a decimal point)" if re.fullmatch(r"-?\d+,\d+", text) else ""
                reason = "it is not a number" if "convert string" in str(error) else error
                expected = f"expected a weight of {ring}, not {shown(text)}"
                raise source.error(f"{expected}: {reason}{hint}", line_of(position)) from None
    return weight_array(ring, [known[text] for text in texts])


def parse_within(ring: Traits, text: str, limits: Limits) -> Weight:
    """The weight that a text spells. A short one such as 1e99000 may take much time and memory."""
    limits.check()
    weight = parse_weight(ring, text)
    limits.claim(weight_bytes(weight))
    return weight


def _parse(ring: Traits, text: str, limits: Limits) -> Weight:
    weight = parse_within(ring, text, limits)
    if ring.is_boolean and text == "0":
        raise ValueError("0 could mean false or a cost of nothing. Read costs, then `convert`")
    return weight


def is_weight(ring: Traits, text: str, limits: Limits) -> bool:
    """Whether a text spells a weight."""
    try:
        with limits.temporarily():
            _parse(ring, text, limits)
    except (ValueError, TypeError, ArithmeticError):
        return False
    return True


def lossless_text(ring: Traits, weight: Weight, limits: Limits) -> str:
    """A weight as text, or `ValueError` if it would not read back the same."""
    limits.check()
    limits.claim(len(text := ring.format(weight)))
    try:
        if ring.admits is not None or parse_weight(ring, text) == weight:
            return text
        reason = "it would read back differently"
    except (ValueError, TypeError) as error:
        reason = str(error)
    raise ValueError(f"the weight {shown(text)} cannot be written: {reason}")


def parse_number(source: Source, text: str, what: str, line: int) -> float:
    """A float that is not NaN."""
    try:
        if not math.isnan(number := float(text)):
            return number
    except ValueError:
        pass
    raise source.error(f"expected a number for {what}, not {shown(text)}", line)


def parse_count(source: Source, text: str, what: str, line: int) -> int:
    """A whole number from 0 up."""
    if not is_count(text):
        raise source.error(f"expected a whole number for {what}, not {shown(text)}", line)
    return int(text)


def shown(text: object) -> str:
    """A piece of a file, as a message quotes it."""
    return reprlib.repr(text)


def batches(array: Array) -> Iterator[Array]:
    """An array in parts, so that what is computed from each stays in the cache."""
    return (array[low : low + _BATCH] for low in range(0, len(array), _BATCH))


class Fields:
    """A whole text split into rows of fields at once, with no Python object for each field.

    Spaces and tabs part fields. Blank lines and those that begin with # are left out. A field is
    known by its number. Those of row r begin at `first[r]`, and there are `count[r]`.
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
