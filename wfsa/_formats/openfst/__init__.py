"""OpenFst's binary files."""

from .header import Header, read_header
from .layouts import Body, read_body
from .reading import machine_from, read, read_fst
from .writing import write

__all__ = [
    "Body",
    "Header",
    "machine_from",
    "read",
    "read_body",
    "read_fst",
    "read_header",
    "write",
]
