"""The fields of a text file, and the names, numbers and weights that they spell."""

import math
import re
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring._algebra import Traits, parse_weight, weight_array
from semiring._runtime import Array

from .source import Source

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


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
            if all(is_weight(ring, text) for text in {texts[i] for i in doubtful.tolist()}):
                return weights
    known = {}
    for position, text in enumerate(texts):
        if text not in known:
            try:
                known[text] = _parse(ring, text)
            except (ValueError, TypeError, ArithmeticError) as error:
                hint = " (write a decimal point)" if re.fullmatch(r"-?\d+,\d+", text) else ""
                reason = "it is not a number" if "convert string" in str(error) else error
                expected = f"expected a weight of {ring}, not {shown(text)}"
                raise source.error(f"{expected}: {reason}{hint}", line_of(position)) from None
    return weight_array(ring, [known[text] for text in texts])


def _parse(ring: Traits, text: str) -> Any:
    weight = parse_weight(ring, text)
    if ring.is_boolean and text == "0":
        raise ValueError("0 could mean false or a cost of nothing. Read costs, then `convert`")
    return weight


def is_weight(ring: Traits, text: str) -> bool:
    """Whether a text spells a weight."""
    try:
        _parse(ring, text)
    except (ValueError, TypeError, ArithmeticError):
        return False
    return True


def lossless_text(ring: Traits, weight: Any) -> str:
    """A weight as text, or `ValueError` if it would not read back the same."""
    text = ring.format(weight)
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
