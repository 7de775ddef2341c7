"""Acceptors of one byte each, for the classes of ASCII."""

import string
from collections.abc import Iterable

from wfsa._algorithms.expressions import Chain, Union

from .. import Fst


def one_of(values: Iterable[int]) -> Fst:
    """The acceptor of any one of some bytes. Not in pynini."""
    return Fst.of(Union([Chain([x], [x]) for x in values])).connect()


_SPACE = b" \t\n\r"

BYTE = one_of(range(1, 256))
DIGIT = one_of(string.digits.encode())
LOWER = one_of(string.ascii_lowercase.encode())
UPPER = one_of(string.ascii_uppercase.encode())
ALPHA = one_of(string.ascii_letters.encode())
ALNUM = one_of((string.ascii_letters + string.digits).encode())
HEX = one_of(string.hexdigits.encode())
PUNCT = one_of(string.punctuation.encode())
GRAPH = one_of(range(0x21, 0x7F))
SPACE = one_of(_SPACE)
NOT_SPACE = one_of(x for x in range(1, 256) if x not in _SPACE)
NOT_QUOTE = one_of(x for x in range(1, 256) if x != ord('"'))
