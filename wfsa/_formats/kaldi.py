"""Kaldi's text archives of lattices: for each entry a key line, its arcs and a blank line."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from semiring import TROPICAL
from semiring._algebra import traits_of

from .._core import Machine
from .assembly import assemble, named_columns, parse_count, parse_number, shown
from .options import Options
from .source import Source
from .symbols import integer_labels, named_labels


def read(source: Source, options: Options) -> Machine:
    """The only entry of an archive."""
    entries = list(itertools.islice(read_entries(source, options), 2))
    if len(entries) != 1:
        found = "more; `read_archive` reads them all" if entries else "none"
        raise source.error(f"expected an archive with one lattice, but it holds {found}")
    return entries[0][1]


def read_entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
    """Each key with its lattice. Only one entry is in memory at a time."""
    lines = ((number, line) for number, line in source.lines() if not line.startswith("#"))
    for has_text, entry in itertools.groupby(lines, lambda line: bool(line[1])):
        if has_text:
            (number, key), *body = entry
            if len(fields := key.split()) > 2 and fields[0].isdigit() and fields[1].isdigit():
                raise source.error("expected a key, as a blank line ends an entry", number)
            yield key, _lattice(source, body, options)


def _lattice(source: Source, lines: list[tuple[int, str]], options: Options) -> Machine:
    """Compact arcs are `p q word [g,a,ids]`, and plain ones `p q transition word [g,a]`."""
    arcs, costs, initial, final = [], [], dict[int, float](), {}
    for number, line in lines:
        fields = line.split()
        has_weight = len(fields) in (2, 5) or (len(fields) == 4 and "," in fields[3])
        cost = _cost(source, fields.pop(), number, options) if has_weight else 0.0
        if len(fields) > 4:
            raise source.error(f"expected an arc or a final state, not {shown(line)}", number)
        if len(fields) == 4:
            parse_count(source, fields[2], "a transition id", number)
        state, *target = (parse_count(source, text, "a state", number) for text in fields[:2])
        initial = initial or {state: 0.0}
        if target:
            arcs.append((state, fields[-1], target[0]))
            costs.append(cost)
        else:
            final[state] = cost
    columns = named_columns(traits_of(TROPICAL), arcs, np.array(costs, float), initial, final)
    words = list(columns.letters)
    if all(word.isascii() and word.isdigit() and len(word) <= 18 for word in words):
        ids = np.array(words, np.int64)
        letters, positions = integer_labels(source, ids, options.symbols, options.epsilon)
    else:
        letters, positions = named_labels(source, words, options.symbols, options.epsilon)
    columns = columns._replace(letters=letters, labels=positions[columns.labels])
    return assemble(source, columns, options.semiring)


def _cost(source: Source, text: str, line: int, options: Options) -> float:
    parts = text.split(",")
    if len(parts) not in (2, 3):
        raise source.error(f"expected the costs `graph,acoustic`, not {shown(text)}", line)
    graph, acoustic = (parse_number(source, part, "a cost", line) for part in parts[:2])
    if math.inf in (graph, acoustic):
        return math.inf
    scaled = (graph, options.lm_scale), (acoustic, options.acoustic_scale)
    cost = sum(part if scale is None else scale * part for part, scale in scaled)
    if not math.isfinite(cost):
        raise source.error(f"the costs {shown(text)} have no finite sum", line)
    return cost
