"""Write a file: choose a format, hand it the automaton, and replace the file in one step."""

import contextlib
import gzip
import itertools
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from semiring._runtime import Limits

from .._core import Automaton, Machine, Size, machine_of
from .options import WriteOptions, WrittenEntries
from .registry import FORMATS, WRITABLE, format_of
from .source import File
from .symbols import spellings, table_text

_BYTES_PER_ARC = 64  # that a writer holds beside the automaton, for each arc and each state


def write(
    a: Automaton[Any],
    path: File,
    *,
    format: str | None = None,
    symbols: File | None = None,
    input_symbols: File | None = None,
    output_symbols: File | None = None,
    acceptor: bool = True,
    arc_type: str | None = None,
    key: str = "lattice",
    max_memory: Size = None,
    timeout: float | None = None,
) -> None:
    """Write an automaton to a path or an open file. A path that ends in .gz is gzipped.

    A path is replaced in one step: if anything fails, it keeps what it held. Labels keep the ids
    of the symbol tables that they were read with.

    Args:
        format: "att", "foma", "hfst", "lttoolbox", "openfst", "far", "kaldi", "ba", "mata" or
            "json". By default the path's suffix decides (.fst for OpenFst), and anything else is
            AT&T text. Only JSON keeps everything.
        symbols: Where to write a symbol table. Labels are then written as names, by `str`.
        input_symbols: Likewise, for one side of a transducer.
        output_symbols: Likewise.
        acceptor: False gives a `WFSA` two label columns in AT&T text, as `fstcompile` expects by
            default.
        arc_type: For OpenFst: "standard" (TROPICAL, BOOLEAN), "log64" (the default for LOG) or
            "log". The first and last round weights to 32 bits.
        key: The automaton's name in a FAR file or a Kaldi archive.
        max_memory: The most memory to use, such as "2G". By default half of what is free.
        timeout: The most seconds to take.

    Raises:
        ValueError: The format cannot hold this automaton; the message says why.

    >>> from io import StringIO
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, write
    >>> write(WFSA(TROPICAL, [(0, "a", 1, 0.5)], initial=[0], final=[1]), text := StringIO())
    >>> text.getvalue().split()
    ['0', '1', 'a', '0.5', '1']
    """
    machine = machine_of(a, "write", transducers=True, backoff=True)
    tables = symbols, input_symbols, output_symbols
    format = format or format_of(path) or "att"
    Writer(format, tables, acceptor, arc_type, max_memory, timeout).write([(key, machine)], path)


@dataclass(frozen=True)
class Writer:
    """The options of `write`, for one automaton or for an archive."""

    format: str
    tables: tuple[File | None, File | None, File | None]  # of both sides, the input, the output
    acceptor: bool = True
    arc_type: str | None = None
    max_memory: Size = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.format not in WRITABLE:
            known = ", ".join(WRITABLE)
            raise ValueError(f"the formats that can be written are {known}, not {self.format}")
        is_named = any(file is not None for file in self.tables)
        has_arc_types = self.format in ("openfst", "far")
        if (is_named and not self._has_tables) or (self.arc_type and not has_arc_types):
            raise ValueError(f"the {self.format} format has no use for `symbols` or `arc_type`")

    def write(self, entries: Iterable[tuple[str, Machine]], path: File) -> None:
        """Write each automaton as it comes, and then the symbol tables."""
        texts: dict[int, bytes] = {}

        def encoded() -> WrittenEntries:
            for key, a in entries:
                chunks, tables = self.encoded(a)
                if any(texts.setdefault(i, text) != text for i, text in tables.items()):
                    raise ValueError("the entries need different symbol tables")
                yield key, chunks

        join = FORMATS[self.format].join or self._alone
        with contextlib.ExitStack() as files:
            files.enter_context(destination(path))(join(encoded()))
            for i, file in enumerate(self.tables):
                if file is not None:
                    files.enter_context(destination(file))([texts.get(i, b"")])

    def encoded(self, a: Machine) -> tuple[Iterator[bytes], dict[int, bytes]]:
        """The automaton's bytes, and those of `tables` by position. Any refusal comes at once."""
        if a.has_backoff and self.format != "json":
            raise ValueError(
                f"the {self.format} format has no BACKOFF arcs. Write JSON, or give them a label, "
                'as in `relabel(a, {BACKOFF: "#0"})`.'
            )
        limits = Limits(self.max_memory, self.timeout, "Writing")
        limits.claim(_BYTES_PER_ARC * (a.num_arcs + a.num_states))
        shared, *saved = (file is not None for file in self.tables)
        sides = (
            spellings(a, [shared or x for x in saved], shared=shared) if self._has_tables else []
        )
        tables = {
            i: table_text(sides[i // 2].table or {})
            for i, file in enumerate(self.tables)
            if file is not None
        }
        options = WriteOptions(self.format, self.acceptor, self.arc_type, sides)
        write = FORMATS[self.format].write
        assert write is not None
        chunks = _within(limits, write(a, options))
        return itertools.chain([next(chunks, b"")], chunks), tables

    @property
    def _has_tables(self) -> bool:
        return "input_symbols" in FORMATS[self.format].options

    def _alone(self, entries: WrittenEntries) -> Iterator[bytes]:
        found = list(itertools.islice(entries, 2))
        if len(found) != 1:
            raise ValueError(
                f"the {self.format} format holds one automaton, unlike .far, .ark and .att"
            )
        return found[0][1]


def _within(limits: Limits, chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        limits.check()
        yield chunk


@contextlib.contextmanager
def destination(file: File) -> Iterator[Callable[[Iterable[bytes]], None]]:
    """A function that writes chunks, which reach a path only if the block ends well."""
    stream: Any = file
    if hasattr(file, "encoding"):
        yield lambda chunks: stream.writelines(map(_as_text, chunks))
    elif not isinstance(file, str | os.PathLike):
        yield stream.writelines
    elif not os.fspath(file).lower().endswith(".gz"):
        with _replacing(Path(file)) as raw:
            yield raw.writelines
    else:
        with _replacing(Path(file)) as raw, gzip.GzipFile("", "wb", 6, raw, mtime=0) as packed:
            yield packed.writelines


def _as_text(chunk: bytes) -> str:
    try:
        return chunk.decode()
    except UnicodeDecodeError:
        raise ValueError("this format is binary: open the file with 'wb'") from None


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not path.is_file():  # a device or a pipe
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
