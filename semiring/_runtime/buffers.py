"""Arrays that grow as a run goes on, within its memory limit.

Doubling an array by copying would hold both copies at the peak. So a large one is a memory mapping
of its own, with spare addresses to grow into. If it outgrows those too, its pages go back to the
system as soon as they have been copied.
"""

import contextlib
import functools
import mmap
from pathlib import Path

import numpy as np

from .limits import Limits
from .types import Array

_FEW, _SHORT = 1 << 14, 1 << 17  # entries
_LARGE = 1 << 21  # bytes: one huge page
_RESERVE = 1 << 27  # the addresses that a large array may grow into
_STRICT_ACCOUNTING = "2"
_CAN_RELEASE = hasattr(mmap, "MADV_DONTNEED")


def grown(array: Array, used: int, needed: int, limits: Limits) -> Array:
    """`array` if it has `needed` entries, else a longer one with its first `used` entries.

    The old array, and every view of it, is then worthless. Arrays of one length, whatever their
    dtypes, grow to one length: kernels check only one of them for room.
    """
    if needed <= len(array):
        return array
    size = int(max(needed, (4 if len(array) < _SHORT else 2) * len(array)))
    mapping = getattr(array.base, "obj", None)
    if isinstance(mapping, mmap.mmap) and size * array.itemsize <= len(mapping):
        limits.claim(size * array.itemsize - array.nbytes)
        return np.frombuffer(mapping, array.dtype, size)
    longer = allocate(size, array.dtype, limits, will_grow=True)
    step = _LARGE // array.itemsize
    for start in range(0, used, step):
        limits.check()
        stop = min(start + step, used)
        longer[start:stop] = array[start:stop]
        if isinstance(mapping, mmap.mmap):
            mapping.madvise(mmap.MADV_DONTNEED, 0, stop * array.itemsize & -_LARGE)
    limits.release(array.nbytes)
    return longer


def allocate(
    size: int,
    dtype: np.typing.DTypeLike,
    limits: Limits,
    *,
    zeros: bool = False,
    will_grow: bool = False,
) -> Array:
    """Claim and allocate an array. A large one takes memory only where it is written."""
    if size < _FEW:
        array = np.zeros(size, dtype) if zeros else np.empty(size, dtype)
        limits.claim(array.nbytes)
        return array
    dtype = np.dtype(dtype)
    limits.claim(length := int(size) * dtype.itemsize)
    if length < _LARGE or dtype.hasobject or not _CAN_RELEASE:
        return np.zeros(size, dtype) if zeros else np.empty(size, dtype)
    if will_grow and _addresses_are_free():
        length = max(length, _RESERVE)
    try:
        mapping = mmap.mmap(-1, length + -length % _LARGE, flags=mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError from None
    with contextlib.suppress(AttributeError, OSError):  # not every system has huge pages
        mapping.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapping, dtype, size)


def fitted(array: Array, used: int) -> Array:
    """The first `used` entries, copied if a view would keep far more memory alive."""
    return array[:used].copy() if 4 * used < len(array) and array.base is None else array[:used]


def _addresses_are_free() -> bool:
    """Whether nothing counts the pages that are mapped but never written."""
    import resource

    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return _overcommits() and all(resource.getrlimit(k)[0] == resource.RLIM_INFINITY for k in kinds)


@functools.cache
def _overcommits() -> bool:
    try:
        return Path("/proc/sys/vm/overcommit_memory").read_text().strip() != _STRICT_ACCOUNTING
    except OSError:  # not Linux
        return True
