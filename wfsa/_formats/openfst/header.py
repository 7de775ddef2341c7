"""What precedes the states in every OpenFst file, whatever its layout and its weights."""

from typing import NamedTuple

from semiring import LOG, TROPICAL

from ..binaries import OPENFST_MAGIC
from ..cursor import Cursor
from ..symbols import SymbolTable, binary_table

ARC_TYPES = {"standard": (TROPICAL, "<f4"), "log": (LOG, "<f4"), "log64": (LOG, "<f8")}
NUMBERS = "<iiQqqq"  # version, flags, properties, start, states, arcs
HAS_TABLE = 1, 2  # flags, by side
_ALIGNED = 4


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


def read_header(cursor: Cursor) -> Header:
    """From the magic number up to the states."""
    if not cursor.skip(OPENFST_MAGIC):
        raise cursor.error("expected the magic number of an OpenFst file")
    layout, arc_type = cursor.string("the FST type"), cursor.string("the arc type")
    version, flags, _, start, num_states, num_arcs = cursor.unpack(NUMBERS, "the header")
    tables = [binary_table(cursor) if flags & bit else None for bit in HAS_TABLE]
    is_aligned = version == 1 or bool(flags & _ALIGNED)
    return Header(layout, arc_type, version, is_aligned, start, num_states, num_arcs, tables)
