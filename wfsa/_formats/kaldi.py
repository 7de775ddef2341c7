"""Kaldi's archives of lattices and of plain FSTs.

In text, an entry is a key line, its arcs and final states, and a blank line. In binary, it is a
key, a space and an OpenFst file.

A lattice reads transition ids and writes words, at a graph cost and an acoustic cost. In its
compact form an arc, or a final state, has a whole alignment of ids. That becomes a chain of arcs,
of which the first has the word and the cost.

To be written back, a lattice is read whole: each input label is the text of a compact weight, such
as "1.5,20.0,30_31". Whatever path an algorithm keeps then spells its own alignment and its two
costs, while the algorithm itself works on their scaled sum alone.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import TOLERANCE, traits_of
from semiring._runtime import Array, Limits

from .._algorithms.rounding import float32_tolerance
from .._core import Machine, components, numbering, renumbered
from .assembly import (
    Columns,
    Ends,
    LabelColumn,
    assemble,
    integer_states,
    labels_from_ids,
    labels_from_names,
    spread,
)
from .att import label_texts, text_lines
from .openfst import (
    Body,
    Header,
    check_states,
    machine_from,
    read_body,
    read_fst,
    read_header,
    with_costs,
    with_single_start,
)
from .options import Entries, Options, WriteOptions, WrittenEntries
from .source import KALDI_ENTRY, OPENFST_MAGIC, Cursor, Source
from .symbols import EPSILON_NAMES, Spelling, check_tokens
from .text import is_count, parse_count, parse_number, shown, split

WHOLE = "whole lattice"
"""The `arc_type` of a lattice that was read whole."""

_ALIGNMENT = re.compile(r"([0-9]{1,18}(_[0-9]{1,18})*)?")
_NO_PAIRS = "this is a plain FST, which has no pairs of costs to scale"
_LARGEST = float(np.finfo(np.float32).max)
_START, _END = -1, -2  # the states that a lattice is written with, before and after its own
_MAX_KEY = 4096  # bytes
_ARC_TYPE = re.compile(r"lattice([48])|compactlattice([48])4")  # by the size of a cost


def entries(source: Source, options: Options) -> Entries:
    """Each key with its automaton. Only one entry is in memory at a time."""
    is_binary = source.head.startswith(OPENFST_MAGIC) or KALDI_ENTRY.match(source.head)
    return (_binary_entries if is_binary else _text_entries)(source, options)


def _text_entries(source: Source, options: Options) -> Entries:
    """Each key with its lattice, or with its plain FST if weights are single numbers."""
    lines = ((number, line) for number, line in source.lines() if not line.startswith("#"))
    for has_text, entry in itertools.groupby(lines, lambda line: bool(line[1])):
        if has_text:
            (number, key), *body = entry
            if len(fields := split(key)) > 2 and is_count(fields[0]) and is_count(fields[1]):
                raise source.error("expected a key, as a blank line ends an entry", number)
            rows = [(number, split(line)) for number, line in body]
            yield key, _text_entry(source, rows, options)


def _text_entry(source: Source, rows: list[tuple[int, list[str]]], options: Options) -> Machine:
    """Compact arcs are `p q word [g,a,ids]`, and plain ones `p q transition word [g,a]`."""
    is_fst = _is_plain_fst([fields for _, fields in rows], options)
    if is_fst and _has_scales(options):
        raise source.error(_NO_PAIRS, rows[0][0])
    for_fsts = dataclasses.replace(options, whole_lattices=False)
    lattice, widths = _Lattice(for_fsts if is_fst else _for_lattices(options)), set()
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
    a = lattice.machine(source)
    return a.replace(arc_type="standard") if is_fst else a


def _is_plain_fst(rows: list[list[str]], options: Options) -> bool:
    """With two labels and no weights it could be a lattice too, but only scales would say so."""
    if any(len(fields) in (2, 5) and "," not in fields[-1] for fields in rows):
        return True
    has_pairs = any("," in fields[-1] for fields in rows)
    return not has_pairs and not _has_scales(options) and any(len(fields) == 4 for fields in rows)


def _has_scales(options: Options) -> bool:
    return options.lm_scale is not None or options.acoustic_scale is not None


def _weight(source: Source, text: str, line: int, is_fst: bool) -> tuple[list[float], list[str]]:
    parts = text.split(",")
    graph, acoustic, alignment = [*parts, *["0", ""][len(parts) - 1 :]][:3]
    if len(parts) not in ((1,) if is_fst else (2, 3)) or not _ALIGNMENT.fullmatch(alignment):
        expected = "one cost, as on other lines" if is_fst else "the costs `graph,acoustic[,ids]`"
        raise source.error(f"expected {expected}, not {shown(text)}", line)
    costs = [parse_number(source, part, "a cost", line) for part in (graph, acoustic)]
    return costs, alignment.split("_") if alignment else []


def _binary_entries(source: Source, options: Options) -> Entries:
    """Each key with its lattice or its plain FST. A lattice that is alone in a file has no key."""
    cursor = Cursor(source)
    if source.head.startswith(OPENFST_MAGIC):
        yield source.key, _binary_entry(cursor, options)
        cursor.finish()
    while ahead := cursor.peek(_MAX_KEY):
        if not (match := KALDI_ENTRY.match(bytes(ahead))):
            raise cursor.error("expected a key, a space and a binary lattice")
        cursor.take(match.end(), "a key")
        yield cursor.decoded(match[1], "a key"), _binary_entry(cursor, options)


def _binary_entry(cursor: Cursor, options: Options) -> Machine:
    header = read_header(cursor)
    if not (match := _ARC_TYPE.fullmatch(header.arc_type)):
        if _has_scales(options):
            raise cursor.error(_NO_PAIRS)
        return read_fst(cursor, header, options).replace(arc_type="standard")
    options = _for_lattices(options)
    if match[2]:
        return _compact(cursor, header, np.dtype(f"<f{match[2]}"), options)
    body = read_body(cursor, header, (f"<f{match[1]}", 2))
    tolerance = _scaled_tolerance(options, body.weights, body.final)
    if options.whole_lattices:
        return _from_body(cursor, header, body, options).machine(cursor.source, tolerance)
    final, weights = _total_costs(body.final, options), _total_costs(body.weights, options)
    body = body._replace(final=final, weights=weights)
    a = machine_from(cursor, header, body, TROPICAL, tolerance, options)
    return a.replace(arc_type="lattice")


def _from_body(cursor: Cursor, header: Header, body: Body, options: Options) -> _Lattice:
    """A binary lattice that has one transition id, or none, on each arc."""
    check_states(cursor, header, body)
    if min(body.inputs.min(initial=0), body.outputs.min(initial=0)) < 0:
        raise cursor.error("expected labels from 0 up")
    lattice = _Lattice(options)
    lattice.start = [header.start][: header.start + 1]
    for state, costs in enumerate(body.final.tolist()):
        lattice.set_final(state, costs, [])
    sources = np.repeat(np.arange(len(body.final)), body.degrees)
    columns = sources, body.targets, body.outputs, body.weights, body.inputs[:, np.newaxis]
    for arc in zip(*(column.tolist() for column in columns), strict=True):
        cursor.source.limits.check()
        lattice.add_arc(*arc)
    return lattice


def _compact(
    cursor: Cursor, header: Header, cost: np.dtype[np.floating], options: Options
) -> Machine:
    """A vector FST whose weights are two costs, an int32 count, and that many transition ids."""
    size = header.num_states
    if (header.layout, header.version) != ("vector", 2) or not -1 <= header.start < size:
        raise cursor.error("expected a compact lattice to be a vector FST with a valid start")
    lattice, seen = _Lattice(options), list[float]()
    lattice.start = [header.start][: header.start + 1]

    def weight() -> tuple[list[float], tuple[int, ...]]:
        *costs, count = cursor.unpack(f"<2{cost.char}i", "a weight")
        data = cursor.take(4 * count, "an alignment")
        if min(ids := struct.unpack(f"<{count}i", data), default=0) < 0:
            raise cursor.error(f"expected transition ids from 0 up, not {min(ids)}")
        seen.extend(costs)
        return costs, ids

    for state in range(size):
        lattice.set_final(state, *weight())
        [degree] = cursor.unpack("<Q", "the number of a state's arcs")
        for _ in range(degree):
            word, output = cursor.unpack("<ii", "an arc")
            costs, ids = weight()
            [target] = cursor.unpack("<i", "an arc")
            if not (0 <= word == output and 0 <= target < size):
                raise cursor.error(f"expected an arc with one word, to one of {size:,} states")
            lattice.add_arc(state, target, word, costs, ids)
    return lattice.machine(cursor.source, _scaled_tolerance(options, np.array(seen, cost)))


def _for_lattices(options: Options) -> Options:
    """Unless a transducer or a side is asked for, a lattice stands for its words."""
    if options.transducer or options.project:
        return options
    return dataclasses.replace(options, project="output")


def _total_costs(pairs: Array, options: Options) -> Array:
    """The scaled sum of each row of a graph cost and an acoustic cost."""
    with np.errstate(all="ignore"):
        costs = (pairs.astype(float) * _scales(options)).sum(axis=1)
    costs[~np.isfinite(costs)] = np.nan
    costs[(pairs == np.inf).any(axis=1)] = np.inf
    result: Array = costs
    return result


def _scaled_tolerance(options: Options, *costs: Array) -> float:
    """A scale enlarges the rounding errors of binary costs."""
    return float32_tolerance(*costs, factor=max(1, *map(abs, _scales(options))))


def _scales(options: Options) -> list[float]:
    return [1.0 if x is None else x for x in (options.lm_scale, options.acoustic_scale)]


class _Lattice:
    """Arcs and final states as they are found. Labels are ints or texts, or None for ε."""

    def __init__(self, options: Options) -> None:
        self.start: list[int] = []
        self._options, self._num_added = options, 0  # added states are -1, -2, ...
        self._sources: list[int] = []
        self._targets: list[int] = []
        self._labels: tuple[list[Any], list[Any]] = [], []
        self._costs: list[Sequence[float]] = []
        self._final: dict[int, tuple[Sequence[float], Sequence[Any]]] = {}

    def add_arc(
        self, source: int, target: int, word: Any, costs: Sequence[float], ids: Sequence[Any]
    ) -> None:
        """An arc with its alignment."""
        if self._options.whole_lattices:
            alignment = "_".join(str(x) for x in ids if int(x))
            ids = [f"{costs[0]!r},{costs[1]!r},{alignment}"] if alignment or any(costs) else []
        ids = ids if ids and 0 in self._options.sides else [None]
        inner = self._added_states(len(ids) - 1)
        self._sources += [source, *inner]
        self._targets += [*inner, target]
        self._labels[0].extend(ids)
        self._labels[1].extend([word] + [None] * len(inner))
        self._costs += [costs] + [(0.0, 0.0)] * len(inner)

    def set_final(self, state: int, costs: Sequence[float], ids: Sequence[Any]) -> None:
        """A final state with its alignment."""
        self._final[state] = costs, ids

    def machine(self, source: Source, tolerance: float = TOLERANCE) -> Machine:
        """The automaton, once all is added."""
        final: dict[int, Sequence[float]] = {}
        for state, (costs, ids) in self._final.items():
            is_spelled = self._options.whole_lattices and any(costs) and np.inf not in costs
            if (ids or is_spelled) and 0 in self._options.sides:
                [end] = self._added_states(1)
                self.add_arc(state, end, None, costs, ids)
                state, costs = end, (0.0, 0.0)
            final[state] = costs
        groups = self._sources, self._targets, self.start, list(final)
        numbers = np.array([state for group in groups for state in group], np.int64)
        names, positions = renumbered(
            np.where(numbers < 0, numbers.max(initial=0) - numbers, numbers)
        )
        sources, targets, start, ends = np.split(positions, np.cumsum(list(map(len, groups[:-1]))))
        totals = _total_costs(np.reshape([*self._costs, *final.values()], (-1, 2)), self._options)
        if np.isnan(totals).any():
            raise source.error("a graph cost and an acoustic cost have no finite sum")
        columns = Columns(
            traits_of(TROPICAL),
            integer_states(names),
            sources,
            [self._label_column(source, side) for side in self._options.sides],
            targets,
            totals[: len(sources)],
            Ends(start, np.zeros(len(start))),
            Ends(ends, totals[len(sources) :]),
            tolerance,
        )
        arc_type = WHOLE if self._options.whole_lattices else "lattice"
        return assemble(source, columns, self._options).replace(arc_type=arc_type)

    def _added_states(self, count: int) -> range:
        self._num_added += count
        return range(count - 1 - self._num_added, -1 - self._num_added, -1)

    def _label_column(self, source: Source, side: int) -> LabelColumn:
        table, epsilon = self._options.table(side), self._options.epsilon
        labels = [label for label in self._labels[side] if label is not None]
        if side == 0 and self._options.whole_lattices:
            column = LabelColumn(labels, np.arange(len(labels)))
        elif all(is_count(str(label)) for label in set(labels)):
            column = labels_from_ids(
                source, np.array(list(map(int, labels)), np.int64), table, epsilon
            )
        else:
            column = labels_from_names(source, labels, side, self._options, EPSILON_NAMES)
        return spread(column, np.array([x is not None for x in self._labels[side]], bool))


# Writing


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """A plain FST, or a lattice that has the whole of each cost for its graph cost.

    In a lattice, a transducer has plain arcs and an acceptor compact ones with empty alignments.
    """
    if a.arc_type == WHOLE:
        yield from _compact_lines(a, _texts(options.spellings[1]), options.limits)
        return
    if (arc_type := options.arc_type or a.arc_type or "lattice") not in ("lattice", "standard"):
        raise ValueError(f'a Kaldi archive has "lattice" or "standard" arcs, not {arc_type!r}')
    a, is_plain = with_single_start(with_costs(a, "a Kaldi archive")), arc_type == "standard"
    if max(abs(x[np.isfinite(x)]).max(initial=0) for x in (a.arcs.weights, a.final)) > _LARGEST:
        raise ValueError("a weight is too large for Kaldi's 32-bit floats")
    sides = [_texts(x) for x in options.spellings[: 2 if is_plain or a.is_transducer else 1]]
    rest = "" if is_plain else ",0" if a.is_transducer else ",0,"
    yield from text_lines(a, label_texts(a, sides), lambda cost: f"\t{cost!r}{rest}")


def _compact_lines(a: Machine, words: list[str], limits: Limits) -> Iterator[bytes]:
    """A lattice that was read whole, in topological order, as Kaldi's tools want it.

    Determinization spreads an alignment over a chain of arcs without words. Each chain is folded
    into the arc before it, or into a final weight, or at the start into the arcs after it.
    """
    if not a.start:
        return
    first, targets = a.arcs.first.tolist(), a.arcs.targets.tolist()
    inputs, outputs = (side.column[a.arcs.labels].tolist() for side in a.sides)
    pieces = [["0", "0", ""], *(str(x).split(",") for x in a.sides[0].letters[1:])]

    def chain_from(state: int) -> tuple[list[int], int]:
        """The arcs that follow a state without a word or a choice, and where they lead."""
        arcs: list[int] = []
        while state not in a.ends and first[state + 1] - first[state] == 1:
            if outputs[first[state]] or len(arcs) == a.num_states:
                break
            arcs.append(first[state])
            state = targets[first[state]]
        return arcs, state

    def ways_out(before: list[int], state: int) -> list[_Way]:
        ways, is_final = [_Way(_END, 0, before)] * (state in a.ends), state in a.ends
        for arc in range(first[state], first[state + 1]):
            chain, target = chain_from(targets[arc])
            is_last = target in a.ends and first[target] == first[target + 1]
            if is_last and not outputs[arc] and not is_final:
                target, is_final = _END, True
            ways.append(_Way(target, outputs[arc], [*before, arc, *chain]))
        return ways

    def weight(arcs: list[int]) -> str:
        graph, acoustic, ids = zip(pieces[0], *(pieces[inputs[arc]] for arc in arcs), strict=True)
        costs = (f"{math.fsum(map(float, column)):.12g}" for column in (graph, acoustic))
        return ",".join([*costs, "_".join(filter(None, ids))])

    [start] = a.start
    ways = {_START: ways_out(*chain_from(start))}
    pending = [way.target for way in ways[_START]]
    while pending:
        if (state := pending.pop()) != _END and state not in ways:
            limits.check()
            ways[state] = ways_out([], state)
            pending += [way.target for way in ways[state]]
    rank = components(a.arcs.first, a.arcs.targets, limits)[1]
    number = numbering(sorted(ways, key=lambda state: -1 if state == _START else rank[state]))
    for state, source in number.items():
        for target, word, arcs in ways[state]:
            arc = "" if target == _END else f"{number[target]}\t{words[word]}\t"
            yield f"{source}\t{arc}{weight(arcs)}\n".encode()


class _Way(NamedTuple):
    """An arc or a final weight of a compact lattice, and the arcs that are folded into it."""

    target: int
    word: int
    arcs: list[int]


def join(entries: WrittenEntries) -> Iterator[bytes]:
    """Kaldi puts a space after a key."""
    for key, chunks in entries:
        if not key or key[0] == "#" or " " in key or not key.isprintable():
            raise ValueError(f"a Kaldi archive cannot hold the key {key!r}: it takes one word")
        yield f"{key} \n".encode()
        yield from chunks
        yield b"\n"


def _texts(spelling: Spelling) -> list[str]:
    """Kaldi itself reads only ids. Words that have none are written as they are."""
    if spelling.is_known:
        return list(map(str, spelling.ids()))
    check_tokens(spelling.used, "a Kaldi lattice", r"[\x00\t\n\r \ud800-\udfff]")
    if all(map(is_count, spelling.used)):
        raise ValueError(
            f"the labels {shown(spelling.used)} would read back as ints from a Kaldi lattice. Pass "
            "`symbols` to give them ids, or write JSON."
        )
    return ["<eps>", *spelling.names[1:]]
