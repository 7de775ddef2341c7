"""`write`: choose a format, and replace the file only once all of it is written."""

import contextlib
import gzip
import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .._faces import WFSA, machine_of
from .registry import OPENFST_MAGIC, format_of, module_of
from .source import File
from .symbols import check_tokens, symbol_names

WRITABLE = ("att", "openfst", "ba", "mata", "json")


def write(
    a: WFSA,
    path: File,
    *,
    format: str | None = None,
    symbols: File | None = None,
    acceptor: bool = True,
    arc_type: str | None = None,
) -> None:
    """Write an automaton to a path or an open file. A path that ends in .gz is gzipped.

    A path is replaced in one step: if anything fails, it keeps what it held.

    Args:
        format: "att", "openfst", "ba", "mata" or "json". By default the path's suffix decides
            (.fst for OpenFst), and anything else is AT&T text. Only JSON keeps everything.
        symbols: Where to write a symbol table. Labels are then written as names, by `str`.
        acceptor: False gives AT&T arcs two label columns, as `fstcompile` expects by default.
        arc_type: For OpenFst: "standard" (TROPICAL, BOOLEAN), "log64" (the default for LOG) or
            "log". The first and last round weights to 32 bits.

    Raises:
        ValueError: The format cannot hold this automaton; the message says why.
    """
    machine = machine_of(a, "write")
    format, named = format or format_of(path) or "att", symbols is not None
    if format not in WRITABLE:
        raise ValueError(f"the formats that can be written are {', '.join(WRITABLE)}, not {format}")
    if (named and format not in ("att", "openfst")) or (arc_type and format != "openfst"):
        raise ValueError(f"the {format} format has no use for `symbols` or `arc_type`")
    options = {"att": (named, acceptor), "openfst": (named, arc_type)}.get(format, ())
    chunks = module_of(format).write(machine, *options)
    first = next(chunks, b"")  # a writer refuses before its first chunk
    with contextlib.ExitStack() as files:
        if symbols is not None:
            check_tokens(names := symbol_names(machine), "a symbol table")
            table = "".join(f"{name}\t{key}\n" for key, name in enumerate(names))
            files.enter_context(destination(symbols))([table.encode()])
        files.enter_context(destination(path))(itertools.chain([first], chunks))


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
    if chunk.startswith(OPENFST_MAGIC):
        raise ValueError("an OpenFst file is binary: open the file with 'wb'")
    return chunk.decode()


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
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
