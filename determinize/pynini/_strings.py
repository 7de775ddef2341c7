"""Between strings and labels, which are positive ints; and weights."""

from __future__ import annotations

import contextlib
import contextvars
import ctypes
import math
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, TypeAlias

from wfsa import EPSILON
from wfsa._core import Label

from ._errors import (
    FstArgError,
    FstBadWeightError,
    FstOpError,
    FstStringCompilationError,
    require_option,
)

BOS, EOS = 0xF8FE, 0xF8FF  # pynini's labels, so that files mean the same to both
_FIRST_GENERATED = 0xF0000

_SPECIAL = re.compile(r"[\[\]\\]")
_PIECE = re.compile(r"\\([\[\]\\])|\[((?:\\.|[^\[\]\\])*)\]|([^\[\]\\]+|\\)|.", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:(0[xX][0-9a-fA-F]+)|(0[0-7]*)|[1-9][0-9]*)")


class SymbolTable:
    """Names for labels. As a token type, it reads and writes names that are parted by blanks."""

    def __init__(self, name: str = "<unspecified>") -> None:
        self._name, self._next = name, 0
        self._keys: dict[str, int] = {}
        self._symbols: dict[int, str] = {}

    def name(self) -> str:
        """The table's own name."""
        return self._name

    def add_symbol(self, symbol: str, key: int = -1) -> int:
        """The key of a symbol. A new one gets `key`, or by default the next after the highest."""
        if symbol not in self._keys:
            key = self._next if key == -1 else key
            self._keys[symbol], self._symbols[key] = key, symbol
            self._next = max(self._next, key + 1)
        return self._keys[symbol]

    def find(self, key: int | str) -> int | str:
        """The key of a symbol, or -1; the symbol of a key, or the empty string."""
        return self._keys.get(key, -1) if isinstance(key, str) else self._symbols.get(key, "")

    def member(self, key: int | str) -> bool:
        """Whether the table has a symbol or a key."""
        return key in self._keys or key in self._symbols

    def num_symbols(self) -> int:
        """How many symbols there are."""
        return len(self._keys)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return iter(self._symbols.items())


TokenType: TypeAlias = Literal["byte", "utf8"] | SymbolTable | None

_token_type = contextvars.ContextVar[TokenType]("token_type", default="byte")
_generated, _generating = {"BOS": BOS, "EOS": EOS}, threading.Lock()


@contextlib.contextmanager
def default_token_type(token_type: TokenType) -> Iterator[None]:
    """Within a block, let strings be "utf8" code points or a table's symbols, and not bytes."""
    token = _token_type.set(_checked(token_type))
    try:
        yield
    finally:
        _token_type.reset(token)


def escape(data: str) -> str:
    """A string with a backslash before each bracket and backslash, so that it means itself."""
    return _SPECIAL.sub(r"\\\g<0>", data)


def labels_of(text: str, token_type: TokenType = None) -> Sequence[Label]:
    """The labels of a string. Brackets hold the number of one label, or the names of some."""
    if not isinstance(text, str):
        raise TypeError(f"Expected str but received {type(text).__name__}: {text!r}")
    kind, labels = _checked(token_type), list[int]()
    if isinstance(kind, SymbolTable):
        labels = [_key(kind, symbol) for symbol in re.findall(r"[^ \t\n]+", text)]
    elif not _SPECIAL.search(text) and "\0" not in text:
        return _plain(text, kind)
    else:
        for piece in _PIECE.finditer(text):
            if piece[2] is not None:
                labels += _bracketed(re.sub(r"\\([\[\]\\])", r"\1", piece[2]))
            elif piece.lastindex:
                labels += _plain(piece[piece.lastindex], kind)
            else:
                raise FstStringCompilationError(
                    f"{text!r} has an unmatched {piece[0]}. `escape` makes brackets plain text."
                )
    return tuple([label or EPSILON for label in labels])


def text_of(labels: Iterable[int], token_type: TokenType = None) -> str:
    """The string of some labels, without those that are 0."""
    kind, labels = _checked(token_type), [label for label in labels if label]
    if isinstance(kind, SymbolTable):
        if missing := [label for label in labels if not kind.member(label)]:
            raise FstOpError(f"the symbol table has no label {missing[0]}")
        return " ".join(str(kind.find(label)) for label in labels)
    if kind == "utf8":
        return "".join(map(chr, labels))
    return bytes(label & 0xFF for label in labels).decode()


def _checked(token_type: TokenType) -> TokenType:
    if token_type is None:
        return _token_type.get()
    if not (isinstance(token_type, SymbolTable) or token_type in ("byte", "utf8")):
        raise FstArgError(f'a token type is "byte", "utf8" or a SymbolTable, not {token_type!r}')
    return token_type


def _plain(text: str, kind: TokenType) -> Sequence[int]:
    return text.encode() if kind == "byte" else tuple(map(ord, text))


def _key(table: SymbolTable, symbol: str) -> int:
    if not table.member(symbol):
        raise FstStringCompilationError(f"the symbol table has no {symbol!r}")
    return int(table.find(symbol))


def _bracketed(text: str) -> list[int]:
    """A name of one byte stands for that byte, and any other for a label that is made up for it."""
    if number := _NUMBER.fullmatch(text):
        return [int(text, 16 if number[1] else 8 if number[2] else 10)]
    with _generating:
        return [
            ord(name)
            if len(name.encode()) == 1
            else _generated.setdefault(name, _FIRST_GENERATED + len(_generated) - 2)
            for name in text.split(" ")
        ]


class Weight:
    """A tropical weight. `float` gives its cost."""

    def __init__(self, weight_type: str, weight: WeightLike) -> None:
        require_option("weight_type", weight_type, "tropical")
        self._cost = cost_of(weight)

    @classmethod
    def one(cls, weight_type: str) -> Weight:
        """The cost 0."""
        return cls(weight_type, 0)

    @classmethod
    def zero(cls, weight_type: str) -> Weight:
        """The infinite cost."""
        return cls(weight_type, math.inf)

    def __float__(self) -> float:
        return self._cost

    def __eq__(self, other: object) -> bool:
        return self._cost == float(other) if isinstance(other, Weight) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._cost)

    def __str__(self) -> str:
        return "Infinity" if self._cost == math.inf else f"{self._cost:.9g}"

    def __repr__(self) -> str:
        return f"<tropical Weight {self}>"


WeightLike: TypeAlias = Weight | str | float


def cost_of(weight: WeightLike) -> float:
    """The 32-bit float that a weight stands for."""
    with contextlib.suppress(TypeError, ValueError):
        if (cost := ctypes.c_float(float(weight)).value) > -math.inf:
            return cost
    raise FstBadWeightError(f"{weight!r} is not a tropical weight")
