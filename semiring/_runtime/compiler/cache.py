"""Machine code on the disk, under the digest of all that went into it.

A *group* is a folder with the code of one kernel for one semiring: a file for each signature and
platform. A file appears whole or not at all, and begins with a checksum of its name and content. So
processes can share the cache without locks, and damage is noticed before any code runs.
"""

import contextlib
import functools
import hashlib
import os
import pkgutil
import sys
from importlib import machinery
from pathlib import Path

from .linking import Target, chosen_cpu
from .recipes import Recipe, RingRecipe, digest

STEPS_PER_BYTE = 1000
"""A group's tally is the length of a file, since processes can append to one without a lock."""

_CHECKSUM_BYTES = 32
_HERE = Path(__file__).absolute().parent


class Damaged(Exception):
    """A file of the cache is not what was written."""


def group_of(name: str, kernel: Recipe, ring: RingRecipe | None) -> str:
    """The name of a group."""
    return f"{name.strip('<>')}-{digest(kernel, ring, _toolchain())}"


def file_of(group: str, signature: str, target: Target) -> str:
    """The name of a file."""
    return f"{group}/{digest(signature, target)}"


def folders() -> list[Path]:
    """Where code is looked for. It is kept in the first that can be written to."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "wfsa")]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return [_HERE / "__pycache__/wfsa", Path(users or os.path.expanduser("~/.cache"), "wfsa")]


def writable_folder() -> Path:
    """Where new code is kept, or `OSError`."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder.absolute()
    raise OSError(f"cannot write to {folder}: set NUMBA_CACHE_DIR to a folder for machine code")


def has(group: str) -> bool:
    """Whether a group has any code."""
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
        write_whole(writable_folder() / name, _checksum(name, content) + content)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that nobody sees a part of it."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def add_to_tally(group: str, steps: int) -> int:
    """Note interpreted steps. Returns how many had been noted before, by any process."""
    with contextlib.suppress(OSError), open(writable_folder() / f"{group}.steps", "ab") as file:
        before = file.tell() * STEPS_PER_BYTE
        file.write(bytes(steps // STEPS_PER_BYTE))
        return before
    return 0


def clear_tally(group: str) -> None:
    """Let a group earn its next compilation anew."""
    with contextlib.suppress(OSError):
        (writable_folder() / f"{group}.steps").unlink()


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.blake2b(name.encode() + content, digest_size=_CHECKSUM_BYTES).digest()


@functools.cache
def _toolchain() -> str:
    """A digest of what decides machine code apart from a recipe: all that the backend imports."""
    backend = [module.name for module in pkgutil.iter_modules([str(_HERE / "backend")])]
    names = [f"compiler/backend/{name}" for name in ("__init__", *backend)]
    names += ["compiler/linking", "compiler/recipes", "primitives"]
    checksum = hashlib.blake2b(_version_file("numba") + _version_file("llvmlite"))
    for name in names:
        with contextlib.suppress(OSError):  # a frozen application has no sources, and no compiler
            checksum.update(pkgutil.get_data(__name__.rsplit(".", 2)[0], f"{name}.py") or b"")
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    return digest(checksum.digest(), python, chosen_cpu(), os.environ.get("NUMBA_BOUNDSCHECK"))


def _version_file(package: str) -> bytes:
    """Importing Numba or its metadata would take too long."""
    spec = machinery.PathFinder.find_spec(package)
    with contextlib.suppress(OSError):
        if spec and spec.origin:
            return Path(spec.origin).with_name("_version.py").read_bytes()
    return b""
