"""Keep a user's weights as 64-bit numbers, or tuples of them, without changing their arithmetic."""

import math
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._runtime import Weight

_NUMBERS = np.dtype(np.float64), np.dtype(np.int64)
_MOST_PARTS = 16


def storage_type(declared: Any, semiring: str, one: Weight) -> np.dtype[Any]:
    """The dtype of arrays of weights, given the `dtype` that a semiring declares or None."""
    is_tuple = isinstance(declared, tuple)
    dtype: np.dtype[Any]
    try:
        dtype = np.dtype([("", part) for part in declared] if is_tuple else declared or object)
    except TypeError:
        dtype = np.dtype(str)
    parts = [dtype[name] for name in dtype.names or ()]
    if is_tuple and 0 < len(parts) <= _MOST_PARTS and all(part in _NUMBERS for part in parts):
        if type(one) is not tuple or len(one) != len(parts):
            raise TypeError(
                f"by its dtype, the weights of {semiring} are plain tuples of {len(parts)} "
                f"numbers, but its one is {one!r}"
            )
    elif dtype not in (*_NUMBERS, bool, object):
        raise TypeError(
            f"the dtype of {semiring} must be float, int or a tuple of up to {_MOST_PARTS} of "
            f"those, not {declared!r}"
        )
    return dtype


def converter(dtype: np.dtype[Any]) -> Callable[[Any], Weight]:
    """A function to the Python value that an array of this dtype would hold. It loses nothing."""
    if dtype.names is None:
        return {"f": _float, "i": _int, "b": bool}[dtype.kind]
    parts = [converter(dtype[name]) for name in dtype.names]
    floats = [float] * len(parts) if all(part is _float for part in parts) else None

    def convert(value: Any) -> tuple[Any, ...]:
        if type(value) is tuple and [*map(type, value)] == floats and not math.isnan(sum(value)):
            return value
        value = value.item() if isinstance(value, np.void) else value
        if not isinstance(value, tuple | list) or len(value) != len(parts):
            raise TypeError(f"it is not a tuple of {len(parts)} numbers")
        return tuple([part(number) for part, number in zip(parts, value, strict=True)])

    return convert


def _float(value: Any) -> float:
    if value is None or isinstance(value, (str, bytes)):
        raise TypeError("it is not a number")
    if value != value:
        raise ValueError("it is NaN")
    return float(value)


def _int(value: Any) -> int:
    if not -(2**63) <= (value if isinstance(value, (int, np.integer)) else _float(value)) < 2**63:
        raise OverflowError("it does not fit in 64 bits")
    if value != int(value):
        raise ValueError("it is not a whole number")
    return int(value)


def stored(operation: Callable[..., Weight], dtype: np.dtype[Any], semiring: str) -> Any:
    """An operation that is given Python's numbers, not NumPy's, and whose results can be stored.

    So it neither wraps around nor is cut short, whichever loop calls it.
    """
    if dtype.hasobject:
        return operation
    convert = converter(dtype)

    def on_stored(*weights: Weight) -> Weight:
        result = operation(*[w.item() if isinstance(w, np.generic) else w for w in weights])
        try:
            return convert(result)
        except (TypeError, ValueError, OverflowError) as error:
            raise type(error)(
                f"{semiring} has computed {reprlib.repr(result)} from "
                f"{' and '.join(map(str, weights))}, which is no weight of its dtype: {error}. "
                "Without `dtype`, weights may be any Python values."
            ) from None

    return on_stored
