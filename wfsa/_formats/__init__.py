"""Automata in files. Each format is a module, which `registry` lists."""

from .destination import destination
from .entries import only_entry, opened_entries
from .options import Options
from .reading import read, read_archive, read_transducer
from .registry import FORMATS, WRITABLE, format_of
from .source import FormatError
from .writing import Writer, write

__all__ = [
    "FORMATS",
    "WRITABLE",
    "FormatError",
    "Options",
    "Writer",
    "destination",
    "format_of",
    "only_entry",
    "opened_entries",
    "read",
    "read_archive",
    "read_transducer",
    "write",
]
