"""A binary archive has, for each entry, a key, a space and an OpenFst file."""

import re
import struct
from collections.abc import Iterator

import numpy as np

from semiring import TROPICAL

from ..._core import Machine
from ..binaries import KALDI_ENTRY, OPENFST_MAGIC
from ..cursor import Cursor
from ..openfst import Header, machine_from, read_body, read_fst, read_header
from ..options import Options
from ..source import Source
from .lattice import Lattice, for_lattices, scaled_tolerance, total_costs

_MAX_KEY = 4096  # bytes
_ARC_TYPE = re.compile(r"lattice([48])|compactlattice([48])4")  # by the size of a cost


def binary_entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
    """Each key with its lattice or its plain FST. A lattice that is alone in a file has no key."""
    cursor = Cursor(source)
    if source.head.startswith(OPENFST_MAGIC):
        yield source.key, _entry(cursor, options)
        cursor.finish()
    while ahead := cursor.peek(_MAX_KEY):
        if not (match := KALDI_ENTRY.match(bytes(ahead))):
            raise cursor.error("expected a key, a space and a binary lattice")
        cursor.take(match.end(), "a key")
        yield cursor.decoded(match[1], "a key"), _entry(cursor, options)


def _entry(cursor: Cursor, options: Options) -> Machine:
    header = read_header(cursor)
    if not (match := _ARC_TYPE.fullmatch(header.arc_type)):
        if options.lm_scale is not None or options.acoustic_scale is not None:
            raise cursor.error("this is a plain FST, which has no pairs of costs to scale")
        return read_fst(cursor, header, options)
    options = for_lattices(options)
    if match[2]:
        return _compact(cursor, header, np.dtype(f"<f{match[2]}"), options)
    body = read_body(cursor, header, (f"<f{match[1]}", 2))
    tolerance = scaled_tolerance(options, body.weights, body.final)
    final, weights = total_costs(body.final, options), total_costs(body.weights, options)
    body = body._replace(final=final, weights=weights)
    return machine_from(cursor, header, body, TROPICAL, tolerance, options)


def _compact(
    cursor: Cursor, header: Header, cost: np.dtype[np.floating], options: Options
) -> Machine:
    """A vector FST whose weights are two costs, an int32 count, and that many transition ids."""
    size = header.num_states
    if (header.layout, header.version) != ("vector", 2) or not -1 <= header.start < size:
        raise cursor.error("expected a compact lattice to be a vector FST with a valid start")
    lattice, seen = Lattice(options), list[float]()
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
    return lattice.machine(cursor.source, scaled_tolerance(options, np.array(seen, cost)))
