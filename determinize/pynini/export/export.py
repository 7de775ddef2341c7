"""Collect transducers, and write them to an archive."""

from .._far import Far
from .._fst import FileName, Fst


class Exporter:
    """`exporter[name] = fst` adds a transducer, or replaces it. `close` writes the archive."""

    def __init__(
        self, filename: FileName, arc_type: str = "standard", far_type: str = "default"
    ) -> None:
        self._arguments = filename, arc_type, far_type
        self._fsts: dict[str, Fst] = {}

    def __setitem__(self, name: str, fst: Fst) -> None:
        self._fsts[name] = fst

    def close(self) -> None:
        """Write the archive."""
        filename, arc_type, far_type = self._arguments
        with Far(filename, "w", arc_type, far_type) as far:
            for name, fst in self._fsts.items():
                far.add(name, fst)
