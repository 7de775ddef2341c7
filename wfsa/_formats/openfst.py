"""OpenFst's binary files: a header, symbol tables, and then the states and arcs.

The layouts `vector`, `const` and `compact` are read, and `vector` is written.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from semiring import LOG, TROPICAL, Semiring
from semiring._algebra import filled, times_each, traits_of
from semiring._runtime import Array, kernel

from .._algorithms.convert import unweighted_copy
from .._algorithms.rounding import float32_tolerance
from .._algorithms.shortest_distance import inner_product
from .._core import Machine, arc_sources, sorted_arcs
from .assembly import Columns, Ends, LabelColumn, assemble, labels_from_ids
from .options import Options, WriteOptions
from .source import OPENFST_MAGIC, SYMBOLS_MAGIC, Cursor, Source
from .symbols import SymbolTable, binary_table
from .text import shown

_ARC_TYPES = {"standard": (TROPICAL, "<f4"), "log": (LOG, "<f4"), "log64": (LOG, "<f8")}
_NUMBERS = "<iiQqqq"  # version, flags, properties, start, states, arcs
_HAS_TABLE = 1, 2  # flags, by side
_ALIGNED = 4
_LAYOUT = re.compile(r"(vector|const|compact)(8|16|64)?(?:_(\w+))?")
_FIELDS = "input", "output", "weight", "target"
_COMPACT_FIELDS = {
    "acceptor": ("input", "weight", "target"),
    "unweighted_acceptor": ("input", "target"),
    "unweighted": ("input", "output", "target"),
    "string": ("input",),
    "weighted_string": ("input", "weight"),
}
_FINAL = -1  # the label of a compact record that holds a final weight
_FIRST_WINDOW = 4096  # bytes
_EXPANDED_MUTABLE, _ACCEPTOR = 0x3, 0x10000  # readers trust these properties, so all must be true


class Header(NamedTuple):
    """An FST's header and symbol tables."""

    layout: str
    arc_type: str
    version: int
    is_aligned: bool
    start: int  # -1 for none
    num_states: int  # -1 for a vector FST that goes on to the end of the file
    num_arcs: int  # 0 for a vector FST
    tables: list[SymbolTable | None]


class Body(NamedTuple):
    """An FST as columns. A weight may be a row of several floats."""

    final: Array
    degrees: Array
    inputs: Array
    outputs: Array
    weights: Array
    targets: Array


def read(source: Source, options: Options) -> Machine:
    """Labels are named by the file's own symbol tables, if it has them and no others are given."""
    cursor = Cursor(source)
    a = read_fst(cursor, read_header(cursor), options)
    cursor.finish()
    return a


def read_fst(cursor: Cursor, header: Header, options: Options) -> Machine:
    """The FST whose header was just read."""
    if header.arc_type not in _ARC_TYPES:
        raise cursor.error(
            f"this is an OpenFst file with {shown(header.arc_type)} arcs, but only standard, log "
            "and log64 arcs are read"
        )
    semiring, weight = _ARC_TYPES[header.arc_type]
    body = read_body(cursor, header, weight)
    tolerance = float32_tolerance(body.weights, body.final)
    return machine_from(cursor, header, body, semiring, tolerance, options)


def machine_from(
    cursor: Cursor,
    header: Header,
    body: Body,
    semiring: Semiring[float],
    tolerance: float,
    options: Options,
) -> Machine:
    """The automaton of a body whose weights are plain costs."""
    size = len(body.final)
    with np.errstate(invalid="ignore"):
        final, weights = body.final.astype(float), body.weights.astype(float)
    starts = [] if header.start == -1 else [header.start]
    check_states(cursor, header, body)
    if not all(column.min(initial=0) > -np.inf for column in (final, weights)):
        raise cursor.error("a weight is NaN or -inf")
    columns = Columns(
        traits_of(semiring),
        range(size),
        np.repeat(np.arange(size, dtype=np.int32), body.degrees),
        _label_columns(cursor.source, header, body, options),
        np.require(body.targets, np.int32, ["C", "A"]),
        weights,
        Ends(starts, np.zeros(len(starts))),
        Ends(np.arange(size), final),
        tolerance,
    )
    return assemble(cursor.source, columns, options)


def check_states(cursor: Cursor, header: Header, body: Body) -> None:
    """Refuse a start or a target that is no state."""
    size, extremes = len(body.final), [header.start] * (header.start != -1)
    extremes += [body.targets.min(), body.targets.max()] if len(body.targets) else []
    if strays := [q for q in extremes if not 0 <= q < size]:
        raise cursor.error(f"state {strays[0]} is mentioned, but there are {size:,} states")


def _label_columns(
    source: Source, header: Header, body: Body, options: Options
) -> list[LabelColumn]:
    ids = body.inputs, body.outputs
    tables = [
        header.tables[side] if (own := options.table(side)) is None else own for side in (0, 1)
    ]
    sides = options.sides
    if len(sides) == 2 and np.array_equal(*ids):
        # `fstcompile --acceptor` keeps the input's table alone.
        is_acceptor = not options.transducer and None in tables
        sides = sides[:1] if is_acceptor or tables[0] == tables[1] else sides
    if (least := min(ids[side].min(initial=0) for side in sides)) < 0:
        raise source.error(f"expected labels from 0 up, not {least}")
    return [labels_from_ids(source, ids[side], tables[side], options.epsilon) for side in sides]


def read_header(cursor: Cursor) -> Header:
    """From the magic number up to the states."""
    if not cursor.skip(OPENFST_MAGIC):
        raise cursor.error("expected the magic number of an OpenFst file")
    layout, arc_type = cursor.string("the FST type"), cursor.string("the arc type")
    version, flags, _, start, num_states, num_arcs = cursor.unpack(_NUMBERS, "the header")
    tables = [binary_table(cursor) if flags & bit else None for bit in _HAS_TABLE]
    is_aligned = version == 1 or bool(flags & _ALIGNED)
    return Header(layout, arc_type, version, is_aligned, start, num_states, num_arcs, tables)


# The layouts of states and arcs


def _arc_record(
    weight: DTypeLike, fields: tuple[str, ...] = _FIELDS, *, align: bool = False
) -> np.dtype[Any]:
    """The type of an arc in a file."""
    return np.dtype([(name, weight if name == "weight" else "<i4") for name in fields], align=align)


def read_body(cursor: Cursor, header: Header, weight: DTypeLike) -> Body:
    """What follows a header, given the type of a weight."""
    match = _LAYOUT.fullmatch(header.layout)
    layout, bits, compactor = match.groups() if match else (None, None, None)
    if not layout or compactor not in (_COMPACT_FIELDS if layout == "compact" else [None]):
        raise cursor.error(
            f"this is an OpenFst file of the type {shown(header.layout)}, but only vector, const "
            "and compact are read. `fstconvert --fst_type=vector` converts it."
        )
    if header.version not in ((2,) if layout == "vector" else (1, 2)):
        raise cursor.error(f"version {header.version} of {layout} files is unknown")
    if layout == "vector":
        return _vector(cursor, header.num_states, weight)
    if header.num_states < 0:
        raise cursor.error(f"the header promises {header.num_states:,} states")
    index = f"<u{int(bits or 32) // 8}"
    if compactor is None:
        return _const(cursor, header, weight, index)
    return _compact(
        cursor, header, _arc_record(weight, _COMPACT_FIELDS[compactor], align=True), index
    )


def _vector(cursor: Cursor, size: int, weight: DTypeLike) -> Body:
    """Each state is its final weight, its int64 arc count, and its arcs: all in 32-bit words.

    Nothing says where the last one ends, so ever more is looked at until all are found.
    """
    span, limits = np.dtype(weight).itemsize // 4, cursor.source.limits
    least = 4 * (span + 2) * max(size, 0)
    if size < -1 or len(cursor.peek(least)) < least:
        raise cursor.error(f"the header promises {size:,} states, but the file is too short")
    starts, found, window = np.zeros(1, np.int64), 0, least + _FIRST_WINDOW
    while True:
        data = cursor.peek(window)
        words = np.require(np.frombuffer(data, "<i4", len(data) // 4), np.int32, "A")
        wanted = len(words) // (span + 2) if size == -1 else size
        starts = np.append(starts, np.zeros(wanted + 1 - len(starts), np.int64))
        found = _find_states(words, span, starts, found, work=wanted - found, limits=limits)
        if found == size or len(data) < window:
            break
        window *= 8
    cursor.take(4 * starts.item(found), "the states")
    if found < size or (size == -1 and cursor.peek(1)):
        raise cursor.error(f"state {found} is cut short, or has an impossible number of arcs")
    degrees = (np.diff(starts[: found + 1]) - span - 2) // (span + 3)
    count = int(degrees.sum())
    lengths = span * found, 0, count, count, span * count, count
    body = Body(*(np.empty(length, np.int32) for length in lengths))._replace(degrees=degrees)
    _unzip(words, span, body, work=found + 2 * count, limits=limits)
    final, weights = (
        np.frombuffer(x.astype("<i4", copy=False), weight) for x in (body.final, body.weights)
    )
    return body._replace(final=final, weights=weights)


@kernel
def _find_states(words: Array, span: int, starts: Array, state: int) -> int:
    """Note where each state begins, from `state` on. Returns how many are whole."""
    while state < len(starts) - 1:
        first = starts[state] + span + 2
        if first > len(words) or words[first - 1] != 0 or words[first - 2] < 0:
            break
        starts[state + 1] = first + np.int64(words[first - 2]) * (span + 3)
        if starts[state + 1] > len(words):
            break
        state += 1
    return state


@kernel
def _unzip(words: Array, span: int, body: Body) -> None:
    """Copy the words into a body's columns. A weight is `span` of them."""
    position = arc = 0
    for state in range(len(body.degrees)):
        for k in range(span):
            body.final[state * span + k] = words[position + k]
        position += span + 2
        for _ in range(body.degrees[state]):
            body.inputs[arc], body.outputs[arc] = words[position], words[position + 1]
            for k in range(span):
                body.weights[arc * span + k] = words[position + 2 + k]
            body.targets[arc] = words[position + 2 + span]
            position, arc = position + span + 3, arc + 1


def _const(cursor: Cursor, header: Header, weight: DTypeLike, index: str) -> Body:
    fields = [("final", weight), ("first", index), ("degree", index), ("epsilons", index, 2)]
    states = _records(cursor, header, np.dtype(fields, align=True), header.num_states, "states")
    arcs = _records(cursor, header, _arc_record(weight, align=True), header.num_arcs, "arcs")
    body = Body(states["final"], states["degree"].astype(np.int64), *(arcs[x] for x in _FIELDS))
    ends = np.cumsum(body.degrees)
    fit = ((body.degrees >= 0) & (body.degrees <= len(arcs))).all()
    if not fit or body.degrees.sum() != len(arcs) or (states["first"] != ends - body.degrees).any():
        raise cursor.error("the states' ranges of arcs do not add up to the header's arcs")
    return body


def _compact(cursor: Cursor, header: Header, record: np.dtype[Any], index: str) -> Body:
    """Fields that a record lacks have their obvious values. A string has one record a state."""
    size, fields = header.num_states, record.names or ()
    if "target" in fields:
        first = _records(cursor, header, index, size + 1, "states").astype(np.int64)
        if first[0] or (np.diff(first) < 0).any() or first.min() < 0:
            raise cursor.error("the states' ranges of arcs are out of order")
        rows = _records(cursor, header, record, first.item(-1), "arcs")
        sources = np.repeat(np.arange(size), np.diff(first))
    else:
        rows, sources = _records(cursor, header, record, size, "states"), np.arange(size)
    weights = rows["weight"] if "weight" in fields else np.zeros(len(rows), np.float32)
    outputs = rows["output" if "output" in fields else "input"]
    targets = rows["target"] if "target" in fields else sources + 1
    is_arc = rows["input"] != _FINAL
    final = np.full((size, *weights.shape[1:]), np.inf, weights.dtype)
    final[sources[~is_arc]] = weights[~is_arc]
    columns = (column[is_arc] for column in (rows["input"], outputs, weights, targets))
    return Body(final, np.bincount(sources[is_arc], minlength=size), *columns)


def _records(cursor: Cursor, header: Header, dtype: DTypeLike, count: int, what: str) -> Array:
    if header.is_aligned:
        cursor.align()
    return cursor.array(dtype, count, f"{count:,} {what}")


# Writing


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels that are not their own ids go into the symbol tables."""
    a = with_single_start(with_costs(a, "an OpenFst file"))
    fitting = [name for name, (semiring, _) in _ARC_TYPES.items() if semiring is a.ring.given]
    if (arc_type := options.arc_type or fitting[-1]) not in fitting:
        raise ValueError(f"{arc_type} arcs cannot hold {a.ring}. `convert` it, or write JSON.")
    weight = _ARC_TYPES[arc_type][1]
    arcs = np.empty(a.num_arcs, _arc_record(weight))
    states = np.empty(a.num_states, [("final", weight), ("degree", "<i8")])
    with np.errstate(over="ignore"):
        arcs["weight"], states["final"] = a.arcs.weights, a.final
    if np.isinf(arcs["weight"]).any() or (np.isinf(states["final"]) != np.isinf(a.final)).any():
        raise ValueError(f"a weight is too large for the 32-bit floats of {arc_type} arcs")
    for field, side, spelling in zip(("input", "output"), a.sides, options.spellings, strict=True):
        arcs[field] = np.array(spelling.ids(), np.int32)[side.column][a.arcs.labels]
    arcs["target"], states["degree"] = a.arcs.targets, np.diff(a.arcs.first)
    tables = [spelling.table for spelling in options.spellings]
    flags = sum(bit for bit, table in zip(_HAS_TABLE, tables, strict=True) if table)
    properties = _EXPANDED_MUTABLE | (0 if a.is_transducer else _ACCEPTOR)
    numbers = 2, flags, properties, next(iter(a.start), -1), a.num_states, 0
    yield OPENFST_MAGIC + counted("vector") + counted(arc_type) + struct.pack(_NUMBERS, *numbers)
    yield from map(_table, filter(None, tables))
    places = np.repeat(a.arcs.first[:-1] * (arcs.itemsize // 4), states.itemsize // 4)
    yield np.insert(arcs.view("<i4"), places, states.view("<i4")).tobytes()


def arc_type_of(fst: bytes) -> str:
    """The arc type of what `write` has given."""
    offset = len(OPENFST_MAGIC + counted("vector"))
    return next(name for name in _ARC_TYPES if fst.startswith(counted(name), offset))


def _table(ids: dict[str, int]) -> bytes:
    header = SYMBOLS_MAGIC + counted("") + struct.pack("<qq", max(ids.values()) + 1, len(ids))
    return header + b"".join(counted(name) + struct.pack("<q", key) for name, key in ids.items())


def counted(text: str) -> bytes:
    """A string, as OpenFst writes one."""
    data = text.encode(errors="surrogateescape")
    return struct.pack("<i", len(data)) + data


def with_single_start(a: Machine) -> Machine:
    """An equivalent automaton with at most one initial state, of weight one.

    The start takes over the initial states' arcs, so no ε-arc is added and a deterministic
    automaton stays so. It is a new, last state, unless the only initial state has no arc into it.
    """
    ring, (_, labels, targets, weights) = a.ring, a.arcs
    if list(a.start.values()) in ([], [ring.one]):
        return a
    sources = arc_sources(a.arcs.first)
    leaving = np.flatnonzero(np.isin(sources, list(a.start)))
    [start, *others] = a.start
    in_place = not others and start not in targets
    start, size = (start, a.num_states) if in_place else (a.num_states, a.num_states + 1)
    kept = sources != start
    columns = (
        (sources[kept], np.full(len(leaving), start)),
        (labels[kept], labels[leaving]),
        (targets[kept], targets[leaving]),
        (weights[kept], times_each(ring, a.initial[sources[leaving]], weights[leaving])),
    )
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    final[: a.num_states] = a.final
    initial[start], final[start] = ring.one, inner_product(ring, a.initial, a.final)
    arcs = sorted_arcs(ring, size, *map(np.concatenate, columns))
    return a.replace(
        arcs=arcs, initial=initial, final=final, states=a.states if in_place else range(size)
    )


def with_costs(a: Machine, what: str) -> Machine:
    """The automaton over TROPICAL or LOG, or a refusal in the name of `what`."""
    if a.ring.is_boolean:
        return unweighted_copy(a, traits_of(TROPICAL))
    if a.ring.given is not TROPICAL and a.ring.given is not LOG:
        raise ValueError(
            f"{what} has costs, so it cannot hold {a.ring}. `convert` it to TROPICAL or LOG, or "
            "write JSON."
        )
    return a
