"""Mata's formats for NFAs: `%Initial`, `%Final`, and arcs `source label target`."""

from .reading import entries
from .writing import joined, write

__all__ = ["entries", "joined", "write"]
