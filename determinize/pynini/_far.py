"""Archives of transducers, in OpenFst's FAR format."""

from collections.abc import Iterator
from typing import Literal, Self

import wfsa

from ._errors import FstOpError, require_option
from ._fst import FileName, Fst, file_errors, from_file


class Far:
    """An archive that is open for reading ("r") or writing ("w"). Closing it writes the file.

    A reader is a cursor on the entries, and can also be indexed by key.
    """

    def __init__(
        self,
        filename: FileName,
        mode: Literal["r", "w"] = "r",
        arc_type: str = "standard",
        far_type: str = "default",
    ) -> None:
        self._filename, self._mode, self._position = filename, "c", 0
        require_option("mode", mode, "r", "w")
        self._entries: list[tuple[str, Fst]] = []
        if mode == "r":
            with file_errors():
                entries = wfsa.read_archive(filename, transducers=True)
                self._entries = [(key, Fst.of(from_file(t))) for key, t in entries]
        else:
            require_option("arc_type", arc_type, "standard")
            require_option("far_type", far_type, "default", "sttable")
        self._mode = mode

    def add(self, key: str, fst: Fst) -> None:
        """Add a copy of a transducer."""
        self._require("w")
        self._entries.append((key, fst.copy()))

    __setitem__ = add

    def find(self, key: str) -> bool:
        """Go to the entry with a key, or say that there is none."""
        self._require("r")
        keys = [own for own, _ in self._entries]
        self._position = keys.index(key) if key in keys else len(keys)
        return not self.done()

    def __getitem__(self, key: str) -> Fst:
        if not self.find(key):
            raise KeyError(key)
        return self.get_fst()

    def get_key(self) -> str:
        """The key of this entry."""
        return self._entry()[0]

    def get_fst(self) -> Fst:
        """The transducer of this entry."""
        return self._entry()[1].copy()

    def done(self) -> bool:
        """Whether all entries have been passed."""
        self._require("r")
        return self._position >= len(self._entries)

    def next(self) -> None:
        """Go on to the next entry."""
        self._position += 1

    def reset(self) -> None:
        """Go back to the first entry."""
        self._position = 0

    def __iter__(self) -> Iterator[tuple[str, Fst]]:
        while not self.done():
            yield self.get_key(), self.get_fst()
            self.next()

    def close(self) -> None:
        """Write the file, if it is open for writing."""
        mode, self._mode = self._mode, "c"
        if mode == "w":
            with file_errors():
                entries = [(key, fst.to_wfst()) for key, fst in sorted(self._entries, key=_key)]
                wfsa.write_archive(entries, self._filename, format="far")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()  # as pynini does, so that grammars which never close it still get their file

    def _entry(self) -> tuple[str, Fst]:
        if self.done():
            raise FstOpError(f"{self._filename} has no more entries")
        return self._entries[self._position]

    def _require(self, mode: str) -> None:
        if self._mode != mode:
            raise FstOpError(f"{self._filename} is not open with mode={mode!r}")


def _key(entry: tuple[str, Fst]) -> str:
    return entry[0]
