"""Automata in files. Each format is a module, which `registry` lists."""

from .foma import DIALECTS
from .kaldi import WHOLE
from .options import Options
from .reading import only_entry, opened_entries, read, read_archive, read_transducer
from .registry import WRITABLE, format_of
from .source import FormatError
from .writing import Writer, save, write, write_archive

__all__ = [
    "DIALECTS",
    "WHOLE",
    "WRITABLE",
    "FormatError",
    "Options",
    "Writer",
    "format_of",
    "only_entry",
    "opened_entries",
    "read",
    "read_archive",
    "read_transducer",
    "save",
    "write",
    "write_archive",
]
