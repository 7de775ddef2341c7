"""A text archive has, for each entry, a key line, its arcs and final states, and a blank line."""

import itertools
import re
from collections.abc import Iterator

from ..._core import Machine
from ..options import Options
from ..source import Source
from ..values import is_count, parse_count, parse_number, shown, split
from .lattice import Lattice, for_lattices

_ALIGNMENT = re.compile(r"([0-9]{1,18}(_[0-9]{1,18})*)?")


def text_entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
    """Each key with its lattice, or with its plain FST if weights are single numbers."""
    lines = ((number, line) for number, line in source.lines() if not line.startswith("#"))
    for has_text, entry in itertools.groupby(lines, lambda line: bool(line[1])):
        if has_text:
            (number, key), *body = entry
            if len(fields := split(key)) > 2 and is_count(fields[0]) and is_count(fields[1]):
                raise source.error("expected a key, as a blank line ends an entry", number)
            yield key, _entry(source, [(number, split(line)) for number, line in body], options)


def _entry(source: Source, rows: list[tuple[int, list[str]]], options: Options) -> Machine:
    """Compact arcs are `p q word [g,a,ids]`, and plain ones `p q transition word [g,a]`."""
    is_fst = any(len(fields) in (2, 5) and "," not in fields[-1] for _, fields in rows)
    lattice, widths = Lattice(options if is_fst else for_lattices(options)), set()
    for line, fields in rows:
        source.limits.check()
        has_weight = len(fields) in (2, 5) or (len(fields) == 4 and fields[3].count(",") == 2)
        costs, ids = _weight(source, fields.pop(), line, is_fst) if has_weight else ([0.0] * 2, [])
        if len(fields) > 4 or (ids and len(fields) == 4):
            raise source.error("expected an arc or a final state, but there is more", line)
        state, *target = (parse_count(source, text, "a state", line) for text in fields[:2])
        lattice.start = lattice.start or [state]
        if not target:
            lattice.set_final(state, costs, ids)
            continue
        widths.add(len(fields))
        if len(widths) > 1 or (is_fst and len(fields) == 3):
            raise source.error("expected every arc to be compact, or every arc to be plain", line)
        if len(fields) == 4 and not has_weight:
            parse_count(source, fields[2], "a transition id", line)
            if re.fullmatch(r"[-+.0-9e]+,[-+.0-9e]+", fields[3]):
                raise source.error("expected the costs `graph,acoustic,` with both commas", line)
        lattice.add_arc(state, target[0], fields[-1], costs, ids or fields[2:-1])
    return lattice.machine(source)


def _weight(source: Source, text: str, line: int, is_fst: bool) -> tuple[list[float], list[str]]:
    parts = text.split(",")
    graph, acoustic, alignment = [*parts, *["0", ""][len(parts) - 1 :]][:3]
    if len(parts) not in ((1,) if is_fst else (2, 3)) or not _ALIGNMENT.fullmatch(alignment):
        expected = "one cost, as on other lines" if is_fst else "the costs `graph,acoustic[,ids]`"
        raise source.error(f"expected {expected}, not {shown(text)}", line)
    costs = [parse_number(source, part, "a cost", line) for part in (graph, acoustic)]
    return costs, alignment.split("_") if alignment else []
