"""OpenFst's FAR archives: a key before each FST.

A list ends with an empty key. A table ends with an index: the number of entries, their offsets,
and the number again, all int64. No key begins like that, so a table too can be read as a stream.
"""

import itertools
import struct
from collections.abc import Iterator

from .openfst import arc_type_of, counted, read, read_fst, read_header
from .options import Entries, Options, WrittenEntries
from .source import FAR_LIST_MAGIC, FAR_TABLE_MAGIC, OPENFST_MAGIC, Cursor, Source

_VERSION = struct.pack("<i", 1)


def entries(source: Source, options: Options) -> Entries:
    """Each key with its FST. OpenFst takes a plain FST for an archive too."""
    if source.head.startswith(OPENFST_MAGIC):
        yield source.key, read(source, options)
        return
    cursor, offsets = Cursor(source), list[int]()
    is_table = cursor.skip(FAR_TABLE_MAGIC + _VERSION)
    if not (is_table or cursor.skip(FAR_LIST_MAGIC + _VERSION)):
        raise cursor.error("expected the magic number of a FAR archive, and version 1")
    while not cursor.skip(struct.pack("<q", len(offsets)) if is_table else counted("")):
        offsets.append(cursor.offset)
        key = cursor.string("a key")
        yield key, read_fst(cursor, read_header(cursor), options)
    if is_table and not cursor.skip(_index(offsets)[8:]):
        raise cursor.error("the archive's index does not match its entries")
    cursor.finish()


def join(fsts: WrittenEntries) -> Iterator[bytes]:
    """A table. Its keys must be sorted, so all entries are held until the last has come."""
    rows = sorted(((key, b"".join(chunks)) for key, chunks in fsts), key=lambda row: row[0])
    keys = [key for key, _ in rows]
    if "" in keys:
        raise ValueError("a FAR archive cannot hold an empty key")
    if repeated := [key for key, following in itertools.pairwise(keys) if key == following]:
        raise ValueError(
            f"a FAR archive finds entries by key, so it cannot hold {repeated[0]!r} twice"
        )
    if len(arc_types := sorted({arc_type_of(fst) for _, fst in rows})) > 1:
        raise ValueError(
            f"a FAR archive has one type of arcs, not {' and '.join(arc_types)}. `convert` the "
            "entries to one semiring."
        )
    chunks = [FAR_TABLE_MAGIC + _VERSION, *(counted(key) + fst for key, fst in rows)]
    yield from chunks
    yield _index(list(itertools.accumulate(map(len, chunks[:-1]))))


def _index(offsets: list[int]) -> bytes:
    return struct.pack(f"<{len(offsets) + 2}q", len(offsets), *offsets, len(offsets))
