"""HTK's Standard Lattice Format, with SRILM's additions.

Lines of `name=value` fields make up a header, nodes and links. Their scores are log-likelihoods,
which become costs in nats.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import traits_of

from .._core import EPSILON, Label, Machine
from .assembly import assemble, named_columns
from .options import Options
from .source import Source
from .text import parse_count, parse_number, shown

_BOUNDARIES = "<s>", "</s>", "!ENTER", "!EXIT", "!SENT_START", "!SENT_END"
_FIELD = re.compile(
    r"""([A-Za-z]\w*)=(?:"((?:\\.|[^"\\])*)"(?![^ \t])|'((?:\\.|[^'\\=])*)'(?![^ \t])"""
    r"""|((?:\\.|[^ \t])*))[ \t]*""",
    re.ASCII,
)
_PLAIN_LINE = re.compile(r"""([A-Za-z]=[^\s="'\\]+([ \t]+|$))+""")
# HTK writes the names of files as they are, with blanks and backslashes.
_FILE_NAME = re.compile(
    r"""(U|UTTERANCE|lmname|ngname|vocab|hmms)=(?!["'])(.*?)(?:[ \t](?=[A-Za-z]\w*=)|$)""",
    re.ASCII,
)
# SRILM puts a 0 before the digits of a byte, where HTK always writes three.
_ESCAPE = re.compile(rb"\\(0[23][0-7]{2}|[0-3][0-7]{2}|.)", re.DOTALL)
_SHORT_NAMES = {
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
_SCALES = {  # the header's field for each score
    "a": "acscale",
    "l": "lmscale",
    "r": "prscale",
    "n": "ngscale",
    "ds": "duscale",
    **{f"x{k}": f"x{k}scale" for k in range(1, 10)},
}
_UNSCALED = "a", "l", "r", "n"  # these count as they are if the header is silent
_NO_SCORES = "S", "E", "W", "t", "time", "v", "var", "d", "div", "s", "states", "p"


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


def read(source: Source, options: Options) -> Machine:
    """What a link lacks, it takes from its end node; with `dir=b`, from its start node."""
    lines = _read_lines(source)
    size, scoring = _count(source, lines, "N", "nodes"), _Scoring(source, lines.header, options)
    if (count := _count(source, lines, "L", "links")) != len(lines.links):
        raise source.error(f"expected {count:,} links, but found {len(lines.links):,}", lines.last)
    epsilons = options.epsilon_names("!NULL")
    is_backward = _is_backward(source, lines)

    def node(line: Line, name: str) -> int:
        number = parse_count(source, line.fields.get(name, ""), f"{name}=", line.number)
        if number not in lines.nodes and (number >= size or len(lines.nodes) == size):
            raise source.error(f"{name}={number} is not a node of the lattice", line.number)
        return number

    def word_of(line: Line) -> Label:
        return EPSILON if (word := line.fields.get("W", EPSILON)) in epsilons else word

    def terminal(name: str, inner: set[int]) -> int:
        """The node that is named, or the only one with no link on that side."""
        if name in lines.header:
            return node(lines.header[name], name)
        if len(outer := sorted(states - inner)) != 1:
            raise source.error(f"expected one {name} node, but found {shown(outer)}; add {name}=")
        return outer[0]

    arcs, costs = [], []
    for link in lines.links:
        source.limits.check()
        start, end = node(link, "S"), node(link, "E")
        owner = lines.nodes.get(start if is_backward else end, link)
        whole = Line(link.number, owner.fields | link.fields)
        arcs.append((start, word := word_of(whole), end))
        costs.append(scoring.cost(whole, has_word=word is not EPSILON))
    sources, targets = {arc[0] for arc in arcs}, {arc[2] for arc in arcs}
    states = {*lines.nodes, *sources, *targets} or {0}
    if len(states) != size:
        raise source.error(f"expected {size:,} nodes, but found {len(states):,}", lines.last)
    ends = [{terminal("start", targets): 0.0}, {terminal("end", sources): 0.0}]

    # No link takes over the word and the scores of the node at the far end.
    [outermost] = ends[is_backward]
    if line := lines.nodes.get(outermost):
        has_word = (word := word_of(line)) not in (EPSILON, *_BOUNDARIES)
        ends[is_backward] = {outermost: scoring.cost(line, has_word=has_word)}
        if has_word:
            added = max(states) + 1
            arcs.append((outermost, word, added) if is_backward else (added, word, outermost))
            costs.append(ends[is_backward][outermost])
            ends[is_backward] = {added: 0.0}
    columns = named_columns(
        traits_of(TROPICAL), arcs, np.array(costs), ends[0], ends[1], list(states)
    )
    return assemble(source, columns, options)


def _count(source: Source, lines: Lines, name: str, what: str) -> int:
    if (line := lines.header.get(name)) is None:
        raise source.error(f"expected the number of {what}, as {name}=", lines.last)
    return parse_count(source, line.fields[name], f"{name}=", line.number)


def _is_backward(source: Source, lines: Lines) -> bool:
    if (line := lines.header.get("dir")) is None:
        return False
    if (direction := line.fields["dir"][:1]) not in ("f", "b"):
        raise source.error(f"expected dir=f or dir=b, not {shown(line.fields['dir'])}", line.number)
    return direction == "b"


def _read_lines(source: Source) -> Lines:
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
        name, value = _SHORT_NAMES.get(match[1], match[1]), match[match.lastindex or 0]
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


class _Scoring:
    """A lattice's base, scales and word penalty."""

    def __init__(self, source: Source, header: dict[str, Line], options: Options) -> None:
        def setting(name: str) -> float:
            return parse_number(source, header[name].fields[name], f"{name}=", header[name].number)

        self._source, self._base = source, setting("base") if "base" in header else math.e
        if not 0 <= self._base < math.inf or self._base == 1:
            message = f"expected the base of a logarithm, or 0, not {self._base}"
            raise source.error(message, header["base"].number)
        given = {
            "a": options.acoustic_scale,
            "l": options.lm_scale,
            "r": options.pronunciation_scale,
        }
        self._scales = (
            dict.fromkeys(_NO_SCORES, 0.0)
            | dict.fromkeys(_UNSCALED, 1.0)
            | {score: setting(name) for score, name in _SCALES.items() if name in header}
            | {_SHORT_NAMES.get(name, name): x for name, x in (options.scales or {}).items()}
            | {score: scale for score, scale in given.items() if scale is not None}
        )
        self._penalty = options.word_penalty or 0.0
        if options.word_penalty is None and "wdpenalty" in header:
            self._penalty = setting("wdpenalty")
            self._check_penalty(header["wdpenalty"].number)

    def _check_penalty(self, line: int) -> None:
        """Refuse a header's word penalty if tools differ on its unit."""
        if not self._base and self._penalty > 0:
            raise self._source.error(
                "with base=0, wdpenalty= may be a probability or a logarithm. Pass the natural "
                "logarithm as `word_penalty`.",
                line,
            )
        if self._base and self._penalty and round(self._base, 3) != round(math.e, 3):
            raise self._source.error(
                "to SRILM, wdpenalty= is a logarithm to the file's base, but to HTK a natural "
                f"one. Pass word_penalty={self._penalty!r} for SRILM's meaning, or "
                f"word_penalty={self._penalty / math.log(self._base)!r} for HTK's.",
                line,
            )

    def cost(self, line: Line, *, has_word: bool) -> float:
        """Minus the scaled sum of the scores, and of the penalty for a word, in nats."""
        total = self._penalty if has_word else 0.0
        for name, text in line.fields.items():
            if scale := self._scales.get(name):
                total += scale * self._score(name, text, line.number)
            elif scale is None and not _is_zero(text):
                raise self._source.error(
                    f"{name}= has no known scale. Give it one in `scales`, or 0 to leave it out.",
                    line.number,
                )
        cost = 0.0 - total * (math.log(self._base) if self._base else 1.0)
        if not cost > -math.inf:
            raise self._source.error("the scores give no valid cost", line.number)
        return cost

    def _score(self, name: str, text: str, line: int) -> float:
        score = parse_number(self._source, text, f"{name}=", line)
        if self._base:
            return score
        return math.log(score) if score > 0 else math.nan if score else -math.inf


def _is_zero(text: str) -> bool:
    return not text.strip("-+0.")
