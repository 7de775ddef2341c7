"""Write a `vector` FST."""

import struct
from collections.abc import Iterator

import numpy as np

from ..._core import Machine
from ..binaries import OPENFST_MAGIC, SYMBOLS_MAGIC
from ..options import WriteOptions
from ..single_start import with_costs, with_single_start
from .header import ARC_TYPES, HAS_TABLE, NUMBERS
from .layouts import arc_record

_EXPANDED_MUTABLE, _ACCEPTOR = 0x3, 0x10000  # readers trust these properties, so all must be true


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels that are not their own ids go into the symbol tables."""
    a = with_single_start(with_costs(a, "an OpenFst file"))
    fitting = [name for name, (semiring, _) in ARC_TYPES.items() if semiring is a.ring.given]
    if (arc_type := options.arc_type or fitting[-1]) not in fitting:
        raise ValueError(f"{arc_type} arcs cannot hold {a.ring}. `convert` it, or write JSON.")
    weight = ARC_TYPES[arc_type][1]
    arcs = np.empty(a.num_arcs, arc_record(weight))
    states = np.empty(a.num_states, [("final", weight), ("degree", "<i8")])
    with np.errstate(over="ignore"):
        arcs["weight"], states["final"] = a.arcs.weights, a.final
    if np.isinf(arcs["weight"]).any() or (np.isinf(states["final"]) != np.isinf(a.final)).any():
        raise ValueError(f"a weight is too large for the 32-bit floats of {arc_type} arcs")
    for field, side, spelling in zip(("input", "output"), a.sides, options.spellings, strict=True):
        arcs[field] = np.array(spelling.ids(), np.int32)[side.column][a.arcs.labels]
    arcs["target"], states["degree"] = a.arcs.targets, np.diff(a.arcs.first)
    tables = [spelling.table for spelling in options.spellings]
    flags = sum(bit for bit, table in zip(HAS_TABLE, tables, strict=True) if table)
    properties = _EXPANDED_MUTABLE | (0 if a.is_transducer else _ACCEPTOR)
    numbers = 2, flags, properties, next(iter(a.start), -1), a.num_states, 0
    yield OPENFST_MAGIC + counted("vector") + counted(arc_type) + struct.pack(NUMBERS, *numbers)
    yield from map(_table, filter(None, tables))
    places = np.repeat(a.arcs.first[:-1] * (arcs.itemsize // 4), states.itemsize // 4)
    yield np.insert(arcs.view("<i4"), places, states.view("<i4")).tobytes()


def _table(ids: dict[str, int]) -> bytes:
    header = SYMBOLS_MAGIC + counted("") + struct.pack("<qq", max(ids.values()) + 1, len(ids))
    return header + b"".join(counted(name) + struct.pack("<q", key) for name, key in ids.items())


def counted(text: str) -> bytes:
    """A string, as OpenFst writes one."""
    data = text.encode()
    return struct.pack("<i", len(data)) + data
