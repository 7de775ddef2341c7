"""The machine code that comes with the package.

It calls only the C library and Python's stable ABI, and reads only the part of an array's header
that NumPy keeps stable. So it is not filed under recipes, which change with the versions of both,
but under the names of its kernel and semiring. A checksum of each source file keeps it honest:
once any has been edited, none of it is used.
"""

import contextlib
import functools
import pickle
import pkgutil
import platform
import sys
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from ..types import Ring
from .cache import write_whole
from .linking import ANY_CPU, chosen_cpu

PATH = Path(__file__).absolute().with_name("shipped.bin")

Key: TypeAlias = tuple[str, str]
Variants: TypeAlias = Mapping[str, bytes]
"""Code by its signature."""

_HOME = PATH.parents[3]


def key_of(function: Any, ring: Ring) -> Key:
    """What the code of a kernel for one of the library's semirings, or for None, is filed under."""
    semiring = f"{type(ring.given)} {ring.name} {ring.is_opposite} {ring.constants}" if ring else ""
    return f"{function.__module__}.{function.__name__}", semiring


def variants_of(function: Any, ring: Ring) -> Variants:
    """A kernel's shipped code, if it has any that is current."""
    found = contents().get(key_of(function, ring))
    is_ours = found and Path(function.__globals__["__file__"]).absolute().is_relative_to(_HOME)
    return found if found and is_ours and chosen_cpu() == ANY_CPU else {}


@functools.cache
def contents() -> Mapping[Key, Variants]:
    """All shipped code; or none, if it is damaged, out of date or for another platform."""
    with contextlib.suppress(OSError):
        data = memoryview(pkgutil.get_data(__package__, PATH.name) or b"")
        if data[:4] == _checksum(data[4:]):
            built_for, sources, code = pickle.loads(data[4:])
            if built_for == _platform() and all(map(_is_unchanged, sources.items())):
                return dict(code)
    return {}


def write(code: Mapping[Key, Variants], sources: Iterable[Path]) -> None:
    """Put code into the package, with the checksums of the files that it was made from."""
    checksums = {
        path.relative_to(_HOME).as_posix(): _checksum(path.read_bytes()) for path in sources
    }
    data = pickle.dumps((_platform(), checksums, code), protocol=5)
    write_whole(PATH, _checksum(data) + data)
    contents.cache_clear()


def _platform() -> tuple[object, ...]:
    """The last is the size of an object's header, which is larger without the GIL."""
    return sys.implementation.name, sys.platform, platform.machine(), object.__basicsize__


def _is_unchanged(source: tuple[str, bytes]) -> bool:
    try:
        with open(f"{_HOME}/{source[0]}", "rb") as file:
            return _checksum(file.read()) == source[1]
    except OSError:  # as in a zip or a frozen application, where there is nothing to edit
        return True


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4)
