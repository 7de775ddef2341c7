"""Kaldi's archives of lattices and of plain FSTs, as text or binary."""

from collections.abc import Iterator

from ..._core import Machine
from ..binaries import KALDI_ENTRY, OPENFST_MAGIC
from ..options import Options
from ..source import Source
from .binary import binary_entries
from .text import text_entries
from .writing import joined, write

__all__ = ["entries", "joined", "write"]


def entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
    """Each key with its automaton. Only one entry is in memory at a time."""
    is_binary = source.head.startswith(OPENFST_MAGIC) or KALDI_ENTRY.match(source.head)
    return (binary_entries if is_binary else text_entries)(source, options)
