"""Write a file: choose a format, hand it the automaton, and replace the file in one step."""

import contextlib
import errno
import filecmp
import itertools
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from semiring._runtime import Limits

from .._core import Automaton, Machine, Size, machine_of
from .options import WriteOptions, WrittenEntries
from .registry import FORMATS, WRITABLE, format_of
from .source import File, compressed
from .symbols import spellings, table_text

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MAX_LINKS = 40  # that Linux follows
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
    """Write an automaton to a path or an open file. A .gz, .bz2 or .xz path is compressed.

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
            "log". The first and last round weights to 32 bits. For Kaldi: "lattice", or "standard"
            for a plain FST, which is the default only for what was read as one.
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
    tables = symbols, input_symbols, output_symbols
    format = format or format_of(path) or "att"
    Writer(format, tables, acceptor, arc_type, max_memory, timeout).write([(key, a)], path)


def write_archive(
    entries: Mapping[str, Automaton[Any]] | Iterable[tuple[str, Automaton[Any]]],
    path: File,
    *,
    format: str | None = None,
    symbols: File | None = None,
    input_symbols: File | None = None,
    output_symbols: File | None = None,
    acceptor: bool = True,
    arc_type: str | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> None:
    """Write many automata to one file, each under its key.

    Args:
        entries: A mapping from keys to automata, or pairs of them such as `read_archive` yields.
        format: "far", "kaldi", "att", "foma", "hfst", "lttoolbox" or "mata". Only the first two
            store keys. By default the path's suffix decides, and anything else is a FAR file.

    The other options are those of `write`. `max_memory` and `timeout` hold for each entry. Entries
    are written as they come, except that a FAR file holds them back to sort their keys.

    >>> from io import BytesIO
    >>> from wfsa import read_archive, regex, write_archive
    >>> write_archive({"digit": regex("[0-9]"), "bit": regex("[01]")}, file := BytesIO())
    >>> [(key, a.num_arcs) for key, a in read_archive(BytesIO(file.getvalue()))]
    [('bit', 2), ('digit', 10)]
    """
    if isinstance(entries, Automaton | str | os.PathLike):
        raise TypeError(
            "write_archive takes a mapping, or pairs, of keys and automata, and then a path; not "
            f"a {type(entries).__name__}"
        )
    tables = symbols, input_symbols, output_symbols
    format = format or format_of(path) or "far"
    pairs = entries.items() if isinstance(entries, Mapping) else entries
    Writer(format, tables, acceptor, arc_type, max_memory, timeout).write(pairs, path)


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
        has_arc_types = self.format in ("openfst", "far", "kaldi")
        if (is_named and not self._has_tables) or (self.arc_type and not has_arc_types):
            raise ValueError(f"the {self.format} format has no use for `symbols` or `arc_type`")

    def write(self, entries: Iterable[tuple[str, Automaton[Any]]], path: File) -> None:
        """Write each automaton as it comes, and then the symbol tables."""
        shared: list[dict[str, int]] = [{} for _ in self.tables]

        def encoded() -> WrittenEntries:
            for key, a in entries:
                if not isinstance(key, str):
                    raise TypeError(f"the key of an automaton is a string, not {key!r}")
                yield key, self.encoded(a, shared)

        def table(position: int) -> Iterator[bytes]:  # once all entries have added to it
            yield table_text(shared[position])

        join = FORMATS[self.format].join or self._alone
        tables = [(file, table(i)) for i, file in enumerate(self.tables) if file is not None]
        with Limits(stage="Writing"):  # each entry has limits of its own, but memory may run out
            save((path, join(encoded())), *tables)

    def encoded(self, a: Automaton[Any], shared: list[dict[str, int]]) -> Iterator[bytes]:
        """The automaton's bytes. Any refusal comes at once.

        `shared` has the content of each of `tables` so far, and gets the labels that are new.
        """
        with Limits(self.max_memory, self.timeout, "Writing") as limits:
            machine = machine_of(a, "write", transducers=True, backoff=True)
            chunks = self._chunks(machine, shared, limits)
            return _within(limits, itertools.chain([next(chunks, b"")], chunks))

    def _chunks(self, a: Machine, shared: list[dict[str, int]], limits: Limits) -> Iterator[bytes]:
        if a.has_backoff and self.format != "json":
            raise ValueError(
                f"the {self.format} format has no BACKOFF arcs. Write JSON, or give them a label, "
                'as in `relabel(a, {BACKOFF: "#0"})`.'
            )
        limits.claim(_BYTES_PER_ARC * (a.num_arcs + a.num_states))
        saved = [
            None if file is None else ids for file, ids in zip(self.tables, shared, strict=True)
        ]
        sides = spellings(a, *saved) if self._has_tables else []
        write = FORMATS[self.format].write
        assert write is not None
        return write(a, WriteOptions(self.format, self.acceptor, self.arc_type, sides, limits))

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


def save(*files: tuple[File, Iterable[bytes]]) -> None:
    """Write some chunks to each file. No path is replaced until all of them are written in full.

    This is the one place where output is opened. A regular file is written under another name
    first. An open file, a descriptor, a device or a pipe is written as it is.
    """
    drafts: list[tuple[Path, Path]] = []
    try:
        for file, chunks in files:
            if not isinstance(file, str | os.PathLike):
                _to_open_file(file, chunks)
                continue
            with _opened(path := Path(file), drafts) as raw, compressed(raw, path) as stream:
                stream.writelines(chunks)
        for (draft, target), (other, its_target) in itertools.combinations(drafts, 2):
            if target == its_target and not filecmp.cmp(draft, other, shallow=False):
                raise ValueError(f"{target} is named for two different things to write")
        for draft, target in drafts:
            draft.replace(target)
    finally:
        for draft, _ in drafts:
            draft.unlink(missing_ok=True)


def _to_open_file(file: IO[Any], chunks: Iterable[bytes]) -> None:
    if not hasattr(file, "write"):
        raise TypeError(f"expected a path or an open file, not {type(file).__name__}")
    file.writelines(map(_as_text, chunks) if hasattr(file, "encoding") else chunks)
    file.flush()


def _as_text(chunk: bytes) -> str:
    try:
        return chunk.decode()
    except UnicodeDecodeError:
        raise ValueError("this format is binary: open the file with 'wb'") from None


@contextlib.contextmanager
def _opened(path: Path, drafts: list[tuple[Path, Path]]) -> Iterator[IO[bytes]]:
    """A stream to a path, or to a draft that is added to `drafts` with the file it will replace."""
    if stream := _in_place(path):
        with stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    draft = target.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        stream = draft.open("xb")
    except OSError as error:
        error.filename = str(path)
        raise
    drafts.append((draft, target))
    with stream:
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


def _in_place(path: Path) -> IO[bytes] | None:
    """A stream to what must not be replaced: a device, a pipe, or the file behind a descriptor."""
    link = path
    for _ in range(_MAX_LINKS):
        link = Path(os.path.realpath(link.parent), link.name)
        if match := _DESCRIPTOR.fullmatch(str(link)):
            if match[1] not in (None, Path(os.path.realpath("/proc/self")).name):
                return path.open("ab")
            for printed in sys.stdout, sys.stderr:  # what was printed before comes first
                with contextlib.suppress(AttributeError, ValueError):
                    printed.flush()
            return open(int(match[2]), "wb", closefd=False)
        if not link.is_symlink():
            return path.open("wb") if path.exists() and not path.is_file() else None
        link = link.parent / link.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(path))
