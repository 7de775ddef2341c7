"""From an FST's header and body to an automaton."""

from typing import Any

import numpy as np

from semiring._algebra import traits_of
from semiring._runtime import Array

from ..._core import Machine
from ..assembly import Columns, Ends, Track, assemble
from ..cursor import Cursor
from ..options import Options
from ..precision import float32_tolerance
from ..source import Source
from ..tracks import id_track
from ..values import shown
from .header import ARC_TYPES, Header, read_header
from .layouts import Body, read_body


def read(source: Source, options: Options) -> Machine:
    """Labels are named by the file's own symbol tables, if it has them and no others are given."""
    cursor = Cursor(source)
    a = read_fst(cursor, read_header(cursor), options)
    cursor.finish()
    return a


def read_fst(cursor: Cursor, header: Header, options: Options) -> Machine:
    """The FST whose header was just read."""
    if header.arc_type not in ARC_TYPES:
        raise cursor.error(
            f"this is an OpenFst file with {shown(header.arc_type)} arcs, but only standard, log "
            "and log64 arcs are read"
        )
    semiring, weight = ARC_TYPES[header.arc_type]
    body = read_body(cursor, header, weight)
    tolerance = float32_tolerance(body.weights, body.final)
    return machine_from(cursor, header, body, semiring, tolerance, options)


def machine_from(
    cursor: Cursor, header: Header, body: Body, semiring: Any, tolerance: float, options: Options
) -> Machine:
    """The automaton of a body whose weights are plain costs."""
    size = len(body.final)
    with np.errstate(invalid="ignore"):
        final, weights = body.final.astype(float), body.weights.astype(float)
    starts = [] if header.start == -1 else [header.start]
    if strays := [q for q in starts + _extremes(body.targets) if not 0 <= q < size]:
        raise cursor.error(f"state {strays[0]} is mentioned, but there are {size:,} states")
    if not all(column.min(initial=0) > -np.inf for column in (final, weights)):
        raise cursor.error("a weight is NaN or -inf")
    columns = Columns(
        traits_of(semiring),
        range(size),
        np.repeat(np.arange(size, dtype=np.int32), body.degrees),
        _tracks(cursor.source, header, body, options),
        np.require(body.targets, np.int32, ["C", "A"]),
        weights,
        Ends(starts, np.zeros(len(starts))),
        Ends(np.arange(size), final),
        tolerance,
    )
    return assemble(cursor.source, columns, options)


def _extremes(values: Array) -> list[int]:
    return [int(values.min()), int(values.max())] if len(values) else []


def _tracks(source: Source, header: Header, body: Body, options: Options) -> list[Track]:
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
    return [id_track(source, ids[side], tables[side], options.epsilon) for side in sides]
