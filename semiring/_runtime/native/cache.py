"""Machine code on the disk, under the digest of all that went into it.

A file appears whole or not at all, and begins with a checksum of its name and content. So
processes can share a folder without locks, and damage is noticed before any code runs.
"""

import contextlib
import hashlib
import os
import pkgutil
import sys
from importlib import machinery
from pathlib import Path

import numpy as np

from .linking import host
from .recipes import digest

_ROOM = __name__.rsplit(".", 2)[0]
_CHECKSUM_BYTES = 32


class Damaged(Exception):
    """A file of the cache is not what was written."""


def folders() -> list[Path]:
    """Where code is looked for. It is kept in the first that can be written to."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "wfsa")]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    beside = Path(__file__).with_name("__pycache__")
    return [beside / "wfsa", Path(users or os.path.expanduser("~/.cache"), "wfsa")]


def writable_folder() -> Path:
    """Where new code is kept, or `OSError`."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    raise OSError(f"cannot write to {folder}: set NUMBA_CACHE_DIR to a folder for machine code")


def has(group: str) -> bool:
    """Whether any file's name begins with `group/`."""
    return any(os.path.isdir(folder / group) for folder in folders())


def read(name: str) -> bytes | None:
    """The content of a file, if there is one."""
    damage = None
    for folder in folders():
        with contextlib.suppress(OSError):
            data = (folder / name).read_bytes()
            if data[:_CHECKSUM_BYTES] == _checksum(name, content := data[_CHECKSUM_BYTES:]):
                return content
            damage = Damaged(folder / name)
    if damage:
        raise damage
    return None


def write(name: str, content: bytes) -> None:
    """Keep a file, if any folder can be written to."""
    with contextlib.suppress(OSError):
        path = writable_folder() / name
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.urandom(8).hex()}")
        try:
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.blake2b(name.encode() + content, digest_size=_CHECKSUM_BYTES).digest()


def toolchain() -> str:
    """A digest of what decides machine code, apart from its recipe."""
    backend = Path(__file__).parents[1] / "backend"
    names = ["__init__", *(module.name for module in pkgutil.iter_modules([str(backend)]))]
    sources = [pkgutil.get_data(_ROOM, f"backend/{name}.py") for name in names]
    versions = sys.version_info[:3], sys.abiflags if os.name == "posix" else "", np.__version__
    return digest(sources, versions, _numba_version(), host(), os.environ.get("NUMBA_BOUNDSCHECK"))


def _numba_version() -> bytes:
    """The file that holds it, since importing Numba or its metadata takes too long."""
    spec = machinery.PathFinder.find_spec("numba")
    with contextlib.suppress(OSError):
        if spec and spec.origin:
            return Path(spec.origin).with_name("_version.py").read_bytes()
    return b""
