"""Arrays that grow as a run goes on, within its memory limit.

Doubling an array by copying would hold both copies at the peak. So a large one is a memory mapping
of its own, whose pages go back to the system as soon as they have been copied.
"""

import contextlib
import mmap

import numpy as np

from ._limits import Limits
from ._protocols import Array

_LARGE = 1 << 21  # bytes: one huge page
_CAN_RELEASE = hasattr(mmap, "MADV_DONTNEED")


def grown(array: Array, used: int, needed: int, limits: Limits) -> Array:
    """`array` if it has `needed` entries, else a longer one with its first `used` entries.

    The old array, and every view of it, is then worthless.
    """
    if needed <= len(array):
        return array
    longer = allocate(max(needed, 2 * len(array)), array.dtype, limits)
    step, mapping = _LARGE // array.itemsize, getattr(array.base, "obj", None)
    for start in range(0, used, step):
        limits.check()
        stop = min(start + step, used)
        longer[start:stop] = array[start:stop]
        if isinstance(mapping, mmap.mmap):
            mapping.madvise(mmap.MADV_DONTNEED, start * array.itemsize, _LARGE)
    limits.release(array.nbytes)
    return longer


def allocate(
    size: int, dtype: np.typing.DTypeLike, limits: Limits, *, zeros: bool = False
) -> Array:
    """Claim and allocate an array. A large one takes memory only where it is written."""
    dtype = np.dtype(dtype)
    length = int(size) * dtype.itemsize
    limits.claim(length)
    if length < _LARGE or dtype.hasobject or not _CAN_RELEASE:
        return np.zeros(size, dtype) if zeros else np.empty(size, dtype)
    try:
        mapping = mmap.mmap(-1, length + -length % _LARGE, flags=mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError from None
    with contextlib.suppress(AttributeError, OSError):  # not every system has huge pages
        mapping.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapping, dtype, size)
