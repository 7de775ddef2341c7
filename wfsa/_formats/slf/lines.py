"""The `name=value` fields of a lattice, sorted into its header, nodes and links."""

import re
from typing import NamedTuple

from ..source import Source
from ..values import parse_count, shown

_FIELD = re.compile(
    r"""([A-Za-z]\w*)=(?:"((?:\\.|[^"\\])*)"(?![^ \t])|'((?:\\.|[^'\\=])*)'(?![^ \t])"""
    r"""|((?:\\.|[^ \t])*))[ \t]*""",
    re.ASCII,
)
_PLAIN_LINE = re.compile(r"""([A-Za-z]=[^\s="'\\]+([ \t]+|$))+""")
# HTK writes the names of files as they are, with blanks and backslashes.
_FILE_NAME = re.compile(
    r"""(U|UTTERANCE|lmname|ngname|vocab|hmms)=(?!["'])(.*?)(?:[ \t]+(?=[A-Za-z]\w*=)|$)""",
    re.ASCII,
)
# SRILM puts a 0 before the digits of a byte, where HTK always writes three.
_ESCAPE = re.compile(rb"\\(0[23][0-7]{2}|[0-3][0-7]{2}|.)", re.DOTALL)
SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "SUBLAT": "S",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
    "ngram": "n",
}


class Line(NamedTuple):
    """A line's values, by their short names."""

    number: int
    fields: dict[str, str]


class Lines(NamedTuple):
    """A whole lattice."""

    header: dict[str, Line]  # the line of each field
    nodes: dict[int, Line]
    links: list[Line]
    last: int  # the number of the last line


def read_lines(source: Source) -> Lines:
    """A line with a full stop alone may end the lattice."""
    header: dict[str, Line] = {}
    nodes: dict[int, Line] = {}
    links: dict[int, Line] = {}
    number, has_ended = 0, False
    for number, text in source.content_lines():
        line = Line(number, fields := {} if text == "." else _fields(source, text, number))
        if "J" not in fields and ("L" in fields if "I" in fields else "S" in fields):
            raise source.error("sub-lattices are not supported", number)
        if has_ended or ("N" in fields and "N" in header):
            raise source.error("expected one lattice, but a second begins here", number)
        has_ended = text == "."
        if kind := next((name for name in "JI" if name in fields), None):
            key = parse_count(source, fields.pop(kind), f"{kind}=", number)
            if (links if kind == "J" else nodes).setdefault(key, line) is not line:
                raise source.error(f"{kind}={key} is described twice", number)
        elif fields and (nodes or links):
            raise source.error("expected a node's I= or a link's J=", number)
        else:
            header |= dict.fromkeys(fields, line)
    return Lines(header, nodes, list(links.values()), number)


def _fields(source: Source, text: str, line: int) -> dict[str, str]:
    if _PLAIN_LINE.fullmatch(text):  # as nearly all are; this is only quicker
        pairs = text.replace("=", " ").split()
        if len(plain := dict(zip(pairs[::2], pairs[1::2], strict=True))) * 2 == len(pairs):
            return plain
    fields: dict[str, str] = {}
    position, is_header = 0, text[:2] not in ("J=", "I=")
    while position < len(text) and text[position] != "#":
        match = (is_header and _FILE_NAME.match(text, position)) or _FIELD.match(text, position)
        if not match:
            raise source.error(f"expected name=value, not {shown(text[position:])}", line)
        name, value = SHORT_NAMES.get(match[1], match[1]), match[match.lastindex or 0]
        if name in fields:
            raise source.error(f"{name}= is given twice", line)
        fields[name] = _unescaped(source, value, line) if name == "W" and "\\" in value else value
        position = match.end()
    return fields


def _unescaped(source: Source, word: str, line: int) -> str:
    """An octal escape is a byte of the file's encoding."""

    def byte(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) > 1 else match[1]

    try:
        return _ESCAPE.sub(byte, word.encode(source.byte_encoding)).decode(source.byte_encoding)
    except UnicodeError:
        raise source.error(
            f"expected the escapes in {shown(word)} to be {source.byte_encoding}. If the file is "
            'in another encoding, pass that, as in encoding="cp1252".',
            line,
        ) from None
