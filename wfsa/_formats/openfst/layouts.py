"""How OpenFst lays out states and arcs: `vector`, `const`, and the kinds of `compact`."""

import re
from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import Array, kernel

from ..cursor import Cursor
from ..values import shown
from .header import Header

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


class Body(NamedTuple):
    """An FST as columns. A weight may be a row of several floats."""

    final: Array
    degrees: Array
    inputs: Array
    outputs: Array
    weights: Array
    targets: Array


def arc_record(
    weight: Any, fields: tuple[str, ...] = _FIELDS, *, align: bool = False
) -> np.dtype[Any]:
    """The type of an arc in a file."""
    return np.dtype([(name, weight if name == "weight" else "<i4") for name in fields], align=align)


def read_body(cursor: Cursor, header: Header, weight: Any) -> Body:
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
        cursor, header, arc_record(weight, _COMPACT_FIELDS[compactor], align=True), index
    )


def _vector(cursor: Cursor, size: int, weight: Any) -> Body:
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


def _const(cursor: Cursor, header: Header, weight: Any, index: str) -> Body:
    fields = [("final", weight), ("first", index), ("degree", index), ("epsilons", index, 2)]
    states = _records(cursor, header, np.dtype(fields, align=True), header.num_states, "states")
    arcs = _records(cursor, header, arc_record(weight, align=True), header.num_arcs, "arcs")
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


def _records(cursor: Cursor, header: Header, dtype: Any, count: int, what: str) -> Array:
    if header.is_aligned:
        cursor.align()
    return cursor.array(dtype, count, f"{count:,} {what}")
