"""Arrays of short tuples of numbers, which are structured arrays with unnamed fields."""

from typing import Any

import numpy as np


def is_tuple(dtype: np.dtype[Any]) -> bool:
    """Whether kernels see an array's entries as tuples, and not as records."""
    return dtype.names is not None and dtype.names[0] == "f0"


def for_interpreter(value: Any) -> Any:
    """An argument of a kernel, with the entries that machine code finds in its arrays.

    NumPy's own records have no attributes, its tuples change along with their array, and its short
    ints overflow early.
    """
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(for_interpreter, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((_Record, value.dtype), _Entries)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iu" and value.itemsize < 8:
        return value.view(_Entries)
    return value


def _plain(entry: Any) -> Any:
    if isinstance(entry, np.integer) and entry.itemsize < 8:
        return np.int64(entry)
    return entry.item() if isinstance(entry, np.void) and is_tuple(entry.dtype) else entry


class _Entries(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return _plain(super().__getitem__(index))

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


class _Record(np.record):  # type: ignore[misc]  # only the stubs call it final
    def __getitem__(self, name: Any) -> Any:
        return _plain(super().__getitem__(name))

    def __getattribute__(self, name: str) -> Any:
        return _plain(super().__getattribute__(name))
