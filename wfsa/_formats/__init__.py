"""Automata in files. Each format is a module; `reading` and `writing` choose among them."""

from .options import Options
from .reading import read, read_archive, read_source, recognize
from .registry import format_of
from .source import FormatError, opened_source
from .symbols import read_symbols
from .writing import WRITABLE, destination, write

__all__ = [
    "WRITABLE",
    "FormatError",
    "Options",
    "destination",
    "format_of",
    "opened_source",
    "read",
    "read_archive",
    "read_source",
    "read_symbols",
    "recognize",
    "write",
]
