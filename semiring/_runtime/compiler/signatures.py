"""The types of a kernel's arguments, as text that people and `backend.values` can read.

    (Arcs(first=int64[:], weights=float64[:]), strided(bool[:,:]), struct(16, a=int32@0)[:], int)

A struct has its size and its fields' offsets. Any other object is passed as an address.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

_SCALARS: dict[str, Any] = {
    "bool": (bool, np.bool_),
    "uint64": np.uint64,
    "int": (int, np.integer),
    "float": (float, np.floating),
    "None": type(None),
}


def signature_of(value: Any) -> str:
    """The type that machine code gives to a value."""
    if isinstance(value, np.ndarray):
        array = f"{_item(value.dtype)}[{','.join(':' * value.ndim)}]"
        return array if value.flags.c_contiguous else f"strided({array})"
    if isinstance(value, tuple):
        items = [signature_of(item) for item in value]
        if hasattr(value, "_fields"):
            named = (f"{name}={item}" for name, item in zip(value._fields, items, strict=True))
            return f"{type(value).__name__}({', '.join(named)})"
        return f"({', '.join(items)}{',' * (len(items) == 1)})"
    return next((name for name, kinds in _SCALARS.items() if isinstance(value, kinds)), "object")


def _item(dtype: np.dtype[Any]) -> str:
    if dtype.fields is None:
        return dtype.name if dtype.isnative else f"swapped_{dtype.name}"
    fields = (f"{name}={_item(field[0])}@{field[1]}" for name, field in dtype.fields.items())
    return f"struct({dtype.itemsize}, {', '.join(fields)})"


def classes_of(value: Any) -> Iterator[Any]:
    """The classes and dtypes in a value, in the order in which machine code checks them."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype
    elif isinstance(value, tuple):
        for item in value:
            yield from classes_of(item)
