"""From a lattice's nodes and links to an automaton."""

import numpy as np

from semiring import TROPICAL
from semiring._algebra import traits_of

from ..._core import EPSILON, Label, Machine
from ..assembly import assemble, named_columns
from ..options import Options
from ..source import Source
from ..values import parse_count, shown
from .lines import Line, Lines, read_lines
from .scores import Scoring

_BOUNDARIES = "<s>", "</s>", "!ENTER", "!EXIT", "!SENT_START", "!SENT_END"


def read(source: Source, options: Options) -> Machine:
    """What a link lacks, it takes from its end node; with `dir=b`, from its start node."""
    lines = read_lines(source)
    size, scoring = _count(source, lines, "N", "nodes"), Scoring(source, lines.header, options)
    if (count := _count(source, lines, "L", "links")) != len(lines.links):
        raise source.error(f"expected {count:,} links, but found {len(lines.links):,}", lines.last)
    silent = options.silent("!NULL")
    is_backward = _is_backward(source, lines)

    def node(line: Line, name: str) -> int:
        number = parse_count(source, line.fields.get(name, ""), f"{name}=", line.number)
        if number not in lines.nodes and (number >= size or len(lines.nodes) == size):
            raise source.error(f"{name}={number} is not a node of the lattice", line.number)
        return number

    def word_of(line: Line) -> Label:
        return EPSILON if (word := line.fields.get("W", EPSILON)) in silent else word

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
