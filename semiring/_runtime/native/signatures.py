"""The types of a kernel's arguments, as plain data."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .recipes import Items, record_of

_SCALARS: dict[str, Any] = {
    "boolean": (bool, np.bool_),
    "uint64": np.uint64,
    "int64": (int, np.integer),
    "float64": (float, np.floating),
    "none": type(None),
}


class ArrayOf(NamedTuple):
    """The type of an array."""

    dtype: np.dtype[Any]
    dimensions: int
    is_contiguous: bool


Signature: TypeAlias = ArrayOf | Items | str
"""A scalar's is the name of its type in Numba. Any other object is passed as an address."""


def signature_of(value: Any) -> Signature:
    """The type that machine code gives to a value."""
    if isinstance(value, np.ndarray):
        return ArrayOf(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return Items(record_of(type(value)), tuple(map(signature_of, value)))
    return next((name for name, kinds in _SCALARS.items() if isinstance(value, kinds)), "voidptr")


def classes_of(value: Any) -> Iterator[Any]:
    """The classes and dtypes in a value, in the order in which machine code checks them."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype
    elif isinstance(value, tuple):
        for item in value:
            yield from classes_of(item)
