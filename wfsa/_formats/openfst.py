"""OpenFst's binary files: `vector` and `const`, over `standard`, `log` and `log64` arcs."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring import LOG, TROPICAL
from semiring._algebra import filled, traits_of
from semiring._runtime import Array, kernel

from .._core import Machine
from .._operations import unweighted_copy
from .assembly import Columns, Ends, assemble, shown
from .options import Options
from .registry import OPENFST_MAGIC
from .single_start import with_single_start
from .source import Source
from .symbols import are_ids, integer_labels, symbol_names, transducer_message, used_letters

_SYMBOLS_MAGIC = 2125658996
_INPUT_SYMBOLS, _OUTPUT_SYMBOLS, _ALIGNED = 1, 2, 4
_EXPANDED_MUTABLE_ACCEPTOR = 0x1 | 0x2 | 0x10000
_ARC_TYPES = {"standard": (TROPICAL, "<f4"), "log": (LOG, "<f4"), "log64": (LOG, "<f8")}


def _arc_record(weight: str, *, align: bool = False) -> np.dtype[Any]:
    fields = [("input", "<i4"), ("output", "<i4"), ("weight", weight), ("target", "<i4")]
    return np.dtype(fields, align=align)


class _Body(NamedTuple):
    final: Array
    degrees: Array
    arcs: Array  # of `_arc_record`s


class _Cursor:
    """Reads values in turn, and never more than the file holds."""

    def __init__(self, source: Source) -> None:
        self.source, self.data, self.offset = source, source.data(), 0

    def error(self, message: str) -> Exception:
        return self.source.error(message, offset=self.offset)

    def array(self, dtype: Any, count: int, what: str) -> Array:
        size, left = count * np.dtype(dtype).itemsize, len(self.data) - self.offset
        if not 0 <= size <= left:
            raise self.error(f"expected {size:,} bytes for {what}, but {max(left, 0):,} are left")
        self.offset += size
        return np.frombuffer(self.data, dtype, count, self.offset - size)

    def integer(self, dtype: str, what: str) -> int:
        return int(self.array(dtype, 1, what)[0])

    def string(self, what: str) -> str:
        try:
            return self.array("u1", self.integer("<i4", what), what).tobytes().decode()
        except UnicodeDecodeError:
            raise self.error(f"expected UTF-8 text for {what}") from None

    def symbols(self) -> dict[int, str]:
        if self.integer("<i4", "a symbol table") != _SYMBOLS_MAGIC:
            raise self.error("expected a symbol table, as the header's flags promise")
        self.array("u1", self.integer("<i4", "a name") + 8, "a symbol table's name and next key")
        names = {}
        for _ in range(self.integer("<i8", "the number of symbols")):
            name = self.string("a symbol")
            names[self.integer("<i8", "a symbol's id")] = name
        return names

    def align(self) -> None:
        self.offset += -self.offset % 16


def read(source: Source, options: Options) -> Machine:
    """Labels are named by the file's own symbol table, if it has one and no other is given."""
    cursor = _Cursor(source)
    if cursor.array("u1", 4, "the magic number").tobytes() != OPENFST_MAGIC:
        raise source.error("expected the magic number of an OpenFst file", offset=0)
    kind, arc_type = cursor.string("the FST type"), cursor.string("the arc type")
    if kind not in ("vector", "const"):
        raise cursor.error(f"expected a vector or const FST, not {shown(kind)}; see fstconvert")
    if arc_type not in _ARC_TYPES:
        raise cursor.error(f"expected standard, log or log64 arcs, not {shown(arc_type)}")
    ring, weight = traits_of(_ARC_TYPES[arc_type][0]), _ARC_TYPES[arc_type][1]
    version, flags = cursor.array("<i4", 2, "the version and flags").tolist()
    _, start, size, num_arcs = cursor.array("<i8", 4, "the header").tolist()
    if version not in ((2,) if kind == "vector" else (1, 2)):
        raise cursor.error(f"version {version} of {kind} files is unknown")
    tables = [
        cursor.symbols() if flags & bit else None for bit in (_INPUT_SYMBOLS, _OUTPUT_SYMBOLS)
    ]
    if kind == "vector":
        body = _vector_body(cursor, weight, size)
    else:
        body = _const_body(cursor, weight, size, num_arcs, version == 1 or bool(flags & _ALIGNED))
    side = "output" if options.project == "output" else "input"
    with np.errstate(invalid="ignore"):
        final, weights = body.final.astype(float), body.arcs["weight"].astype(float)
    ids, targets = np.array(body.arcs[side]), np.array(body.arcs["target"])
    _check(cursor, start, ids, targets, final, weights)
    if options.project is None and len(pairs := body.arcs[ids != body.arcs["output"]]):
        raise source.error(transducer_message(pairs["input"][0], pairs["output"][0]))
    symbols = tables[side == "output"] if options.symbols is None else options.symbols
    letters, labels = integer_labels(source, ids, symbols, options.epsilon)
    sources = np.repeat(np.arange(len(final), dtype=np.int32), body.degrees)
    ends = (
        Ends([start][: start + 1], filled(ring, 1, 0.0)[: start + 1]),
        Ends(np.arange(len(final)), final),
    )
    columns = Columns(ring, range(len(final)), letters, sources, labels, targets, weights, *ends)
    return assemble(source, columns, options.semiring)


def _check(cursor: _Cursor, start: int, ids: Array, targets: Array, *weights: Array) -> None:
    size = len(weights[0])
    for state in (
        max(start, 0) if size else start,
        *targets[(targets < 0) | (targets >= size)][:1],
    ):
        if start < -1 or not (0 <= state < size or state == start == -1):
            raise cursor.error(f"state {state} is mentioned, but there are {size:,} states")
    if ids.min(initial=0) < 0:
        raise cursor.error(f"expected labels from 0 up, not {ids.min()}")
    if not all(column.min(initial=0) > -np.inf for column in weights):
        raise cursor.error("a weight is NaN or -inf")


def _vector_body(cursor: _Cursor, weight: str, size: int) -> _Body:
    """Each state is its final weight, its int64 arc count, and its arcs: all in 32-bit words."""
    span = np.dtype(weight).itemsize // 4
    begin, left = cursor.offset, len(cursor.data) - cursor.offset
    words = np.require(cursor.array("<i4", left // 4, "the states"), np.int32, ["A", "W"])
    most = len(words) // (span + 2)
    if not -1 <= size <= most:
        cursor.offset = begin
        raise cursor.error(f"the header promises {size:,} states, but only {left:,} bytes follow")
    wanted = most if size == -1 else size
    final, degrees = np.empty(wanted * span, np.int32), np.empty(wanted, np.int64)
    arcs = np.empty(len(words), np.int32)
    found, used = _unzip_states(words, span, final, degrees, arcs, work=len(words) // 4)
    cursor.offset = begin + 4 * (used + found * (span + 2))
    if found < size or (size == -1 and cursor.offset < len(cursor.data)):
        raise cursor.error(f"state {found} is cut short, or has an impossible number of arcs")
    final, arcs = (
        final[: found * span].astype("<i4", copy=False),
        arcs[:used].astype("<i4", copy=False),
    )
    return _Body(final.view(weight), degrees[:found], arcs.view(_arc_record(weight)))


@kernel
def _unzip_states(
    words: Array, span: int, final: Array, degrees: Array, arcs: Array
) -> tuple[int, int]:
    """Part the states from the arcs. Returns how many states are whole, and their arcs' words."""
    position = used = 0
    for state in range(len(degrees)):
        first = position + span + 2
        if first > len(words) or words[first - 1] != 0 or words[first - 2] < 0:
            return state, used
        degrees[state] = words[first - 2]
        length = degrees[state] * (span + 3)
        if first + length > len(words):
            return state, used
        for k in range(span):
            final[state * span + k] = words[position + k]
        theirs, ours = words[first:], arcs[used:]
        for k in range(length):
            ours[k] = theirs[k]
        position, used = first + length, used + length
    return len(degrees), used


def _const_body(cursor: _Cursor, weight: str, size: int, num_arcs: int, aligned: bool) -> _Body:
    record = [("final", weight), ("first", "<u4"), ("degree", "<u4"), ("epsilons", "<u4", 2)]
    if aligned:
        cursor.align()
    states = cursor.array(np.dtype(record), size, f"{size:,} states")
    if aligned:
        cursor.align()
    arcs = cursor.array(_arc_record(weight, align=True), num_arcs, f"{num_arcs:,} arcs")
    degrees = states["degree"].astype(np.int64)
    if degrees.sum() != num_arcs or (states["first"] != np.cumsum(degrees) - degrees).any():
        raise cursor.error("the states' ranges of arcs do not add up to the header's arcs")
    return _Body(states["final"], degrees, arcs)


def write(a: Machine, named: bool, arc_type: str | None) -> Iterator[bytes]:
    """A vector FST. Labels that are strings, or any if `named`, go into its symbol tables."""
    if a.ring.is_boolean:
        a = unweighted_copy(a, traits_of(TROPICAL))
    fitting = [name for name, (ring, _) in _ARC_TYPES.items() if ring is a.ring.given]
    if not fitting or arc_type not in (None, *fitting):
        wanted = f"{arc_type} arcs" if arc_type else "OpenFst's standard, log and log64 arcs"
        raise ValueError(f"{wanted} cannot hold {a.ring}. `convert` it, or write JSON.")
    a, arc_type = with_single_start(a), arc_type or fitting[-1]
    ids, table = _label_ids(a, named)
    weight = _ARC_TYPES[arc_type][1]
    arcs = np.empty(a.num_arcs, _arc_record(weight))
    states = np.empty(a.num_states, [("final", weight), ("degree", "<i8")])
    with np.errstate(over="ignore"):
        arcs["weight"], states["final"] = a.arcs.weights, a.final
    if np.isinf(arcs["weight"]).any() or (np.isinf(states["final"]) != np.isinf(a.final)).any():
        raise ValueError(f"a weight is too large for the 32-bit floats of {arc_type} arcs")
    arcs["input"] = arcs["output"] = ids[a.arcs.labels]
    arcs["target"], states["degree"] = a.arcs.targets, np.diff(a.arcs.first)
    flags, start = _INPUT_SYMBOLS | _OUTPUT_SYMBOLS if table else 0, next(iter(a.start), -1)
    yield OPENFST_MAGIC + _string("vector") + _string(arc_type)
    yield struct.pack("<iiQqqq", 2, flags, _EXPANDED_MUTABLE_ACCEPTOR, start, a.num_states, 0)
    yield table + table
    places = np.repeat(a.arcs.first[:-1] * (arcs.itemsize // 4), states.itemsize // 4)
    yield np.insert(arcs.view("<i4"), places, states.view("<i4")).tobytes()


def _label_ids(a: Machine, named: bool) -> tuple[Array, bytes]:
    """The id of each label, and the symbol table if one is needed."""
    letters = used_letters(a)
    if not named and are_ids(letters):
        return np.array([label if are_ids([label]) else 0 for label in a.labels]), b""
    if not named and not all(isinstance(letter, str) for letter in letters):
        raise ValueError(
            f"OpenFst's labels are strings or ints from 1 up, and cannot hold {shown(letters)}. "
            "Pass `symbols` to write them as names, or write JSON."
        )
    names = symbol_names(a)
    header = (
        struct.pack("<i", _SYMBOLS_MAGIC) + _string("") + struct.pack("<qq", len(names), len(names))
    )
    entries = (_string(name) + struct.pack("<q", key) for key, name in enumerate(names))
    return np.arange(len(names)), header + b"".join(entries)


def _string(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<i", len(data)) + data
