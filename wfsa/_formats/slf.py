"""HTK's Standard Lattice Format. Its log-likelihoods become costs in nats."""

import math
import re
from typing import NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import traits_of
from semiring._runtime import Array

from .._core import EPSILON, Machine
from .assembly import assemble, named_columns, parse_count, parse_number, shown
from .options import Options
from .source import Source

_FIELD = re.compile(
    r"""([A-Za-z]\w*)=(?:"((?:\\.|[^"\\])*)"(?!\S)|'((?:\\.|[^'\\=])*)'(?!\S)|((?:\\.|\S)*))\s*"""
)
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)", re.DOTALL)
_SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "SUBLAT": "S",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
}


class _Line(NamedTuple):
    number: int
    fields: dict[str, str]


def read(source: Source, options: Options) -> Machine:
    """A link's word is its own, or else that of its end node. `!NULL` is ε."""
    header: dict[str, tuple[str, int]] = {}
    nodes: dict[int, str] = {}
    links: list[_Line] = []
    silent, last = "!NULL" if options.epsilon is None else options.epsilon, 0
    for last, text in source.content_lines():
        fields = _fields(source, text, last)
        if "J" in fields:
            links.append(_Line(last, fields))
        elif "L" in fields if "I" in fields else "S" in fields:
            raise source.error("sub-lattices are not supported", last)
        elif "I" in fields:
            nodes[parse_count(source, fields["I"], "I=", last)] = fields.get("W", silent)
        elif "N" in fields and "N" in header:
            raise source.error("expected one lattice, but a second begins here", last)
        else:
            header |= {name: (value, last) for name, value in fields.items()}
    for name, found, what in ("N", len(nodes), "nodes"), ("L", len(links), "links"):
        if name not in header:
            raise source.error(f"expected the number of {what}, as {name}=", last)
        if (count := parse_count(source, header[name][0], f"{name}=", header[name][1])) != found:
            raise source.error(f"expected {count:,} {what}, but found {found:,}", last)
    arcs = []
    for link in links:
        start, end = (_node(source, nodes, link.fields.get(k), f"{k}=", link.number) for k in "SE")
        word = link.fields.get("W", nodes[end])
        arcs.append((start, EPSILON if word == silent else word, end))
    costs = _costs(source, header, links, [word is not EPSILON for _, word, _ in arcs], options)
    initial = _end(source, header, "start", nodes, {end for _, _, end in arcs})
    final = _end(source, header, "end", nodes, {start for start, _, _ in arcs})
    columns = named_columns(
        traits_of(TROPICAL), arcs, costs, {initial: 0.0}, {final: 0.0}, list(nodes)
    )
    return assemble(source, columns, options.semiring)


def _fields(source: Source, text: str, line: int) -> dict[str, str]:
    fields, position = {}, 0
    while position < len(text) and text[position] != "#":
        if not (match := _FIELD.match(text, position)):
            raise source.error(f"expected name=value, not {shown(text[position:])}", line)
        value, position = match[match.lastindex or 0], match.end()
        if "\\" in value:
            try:
                value = _ESCAPE.sub(_unescaped, value.encode()).decode()
            except UnicodeError:
                raise source.error(
                    f"expected the escapes in {shown(value)} to be UTF-8", line
                ) from None
        fields[_SHORT_NAMES.get(match[1], match[1])] = value
    return fields


def _unescaped(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]


def _node(source: Source, nodes: dict[int, str], text: str | None, what: str, line: int) -> int:
    if (node := parse_count(source, text or "", what, line)) not in nodes:
        raise source.error(f"{what}{node} is not a node of the lattice", line)
    return node


def _end(
    source: Source,
    header: dict[str, tuple[str, int]],
    name: str,
    nodes: dict[int, str],
    inner: set[int],
) -> int:
    """The start or end node: the one that is named, or the only one with no link on that side."""
    if name in header:
        return _node(source, nodes, header[name][0], f"{name}=", header[name][1])
    if len(outer := sorted(nodes.keys() - inner)) != 1:
        raise source.error(f"expected one {name} node, but found {shown(outer)}; add {name}=")
    return outer[0]


def _costs(
    source: Source,
    header: dict[str, tuple[str, int]],
    links: list[_Line],
    has_word: list[bool],
    options: Options,
) -> Array:
    def setting(name: str, override: float | None, default: float) -> float:
        if override is not None or name not in header:
            return default if override is None else override
        return parse_number(source, header[name][0], f"{name}=", header[name][1])

    base = setting("base", None, math.e)
    if not 0 <= base < math.inf or base == 1:
        raise source.error(f"expected the base of a logarithm, or 0, not {base}", header["base"][1])
    scales = {
        "a": setting("acscale", options.acoustic_scale, 1.0),
        "l": setting("lmscale", options.lm_scale, 1.0),
        "r": setting("prscale", options.pronunciation_scale, 1.0),
    }
    absent = "0" if base else "1"
    with np.errstate(all="ignore"):
        scores = setting("wdpenalty", options.word_penalty, 0.0) * np.array(has_word, float)
        for name, scale in scales.items():
            texts = ((link.fields.get(name, absent), link.number) for link in links)
            values = np.array(
                [parse_number(source, text, f"{name}=", line) for text, line in texts]
            )
            scores += scale * (values if base else np.log(values)) if scale else 0.0
        costs: Array = 0.0 - scores * (math.log(base) if base else 1.0)
    if len(bad := np.flatnonzero(~TROPICAL.admits(costs))):
        raise source.error("the link's scores give no valid cost", links[bad[0]].number)
    return costs
