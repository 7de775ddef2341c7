"""The one place where output is opened. A file is replaced only once all of it is written."""

import contextlib
import gzip
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .source import File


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
