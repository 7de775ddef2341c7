"""Automata in files. Each format is a module; `reading` and `writing` choose among them."""

from .reading import read, read_archive
from .source import FormatError
from .writing import write

__all__ = ["FormatError", "read", "read_archive", "write"]
