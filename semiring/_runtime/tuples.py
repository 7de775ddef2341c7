"""Arrays of short tuples of numbers, which are structured arrays with unnamed fields."""

from typing import Any

import numpy as np


def is_tuple(dtype: np.dtype[Any]) -> bool:
    """Whether kernels see an array's entries as tuples, and not as records."""
    return dtype.names is not None and dtype.names[0] == "f0"


def for_interpreter(value: Any) -> Any:
    """An argument of a kernel, with the tuples and records that machine code finds in it.

    NumPy's own entries have no attributes, equal no tuple, and change along with their array.
    """
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(for_interpreter, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((_Record, value.dtype), _Entries)
    return value


def _plain(entry: Any) -> Any:
    return entry.item() if isinstance(entry, np.void) and is_tuple(entry.dtype) else entry


class _Entries(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return _plain(super().__getitem__(index))


class _Record(np.record):  # type: ignore[misc]  # only the stubs call it final
    def __getitem__(self, name: Any) -> Any:
        return _plain(super().__getitem__(name))

    def __getattribute__(self, name: str) -> Any:
        return _plain(super().__getattribute__(name))
