"""Check weights on entry, and keep them in arrays."""

import numbers
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._runtime import Array, Limits, Weight, kernel
from .literals import parse_fraction
from .ranges import in_range, range_error
from .storage import converter
from .traits import Traits


def checked_weight(ring: Traits, value: Any, where: str) -> Weight:
    """The weight that a user's value stands for. Errors begin with `where`."""
    return checked_weights(ring, [value], lambda _: where).item(0)


def checked_weights(
    ring: Traits, values: Sequence[Any] | Array, where: Callable[[int], str]
) -> Array:
    """A new array of the weights that `values` stand for. `where(i)` names a bad one's place."""
    if ring.admits is not None and _are_floats(values):
        floats = np.array(values, np.float64)
        if ring.admits(floats).all():
            return floats
    weights = np.empty(len(values), ring.dtype)
    coerce = ring.coerce or (converter(ring.dtype) if ring.compiles else _hashable)
    takes_text = isinstance(ring.one, str | bytes) or isinstance(ring.zero, str | bytes)
    for i, value in enumerate(values.tolist() if isinstance(values, np.ndarray) else values):
        try:
            if isinstance(value, str | bytes) and not takes_text:
                raise TypeError("it is a string")
            if value != value:
                raise ValueError("it is NaN")
            weights[i] = coerce(value)
        except (TypeError, ValueError, ArithmeticError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(
                f"{where(i)}: {reprlib.repr(value)} is not a weight of {ring}: {error}"
            ) from None
    return weights


def _are_floats(values: Sequence[Any] | Array) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "fiu" and values.itemsize <= 8
    return set(map(type, values)) <= {float}


def _hashable(value: Any) -> Weight:
    hash(value)
    return value


def parse_weight(ring: Traits, text: str) -> Weight:
    """Read a weight by the semiring's `parse`, or as a number like its `one`; else `ValueError`."""
    if ring.parse is not None:
        return ring.parse(text)
    if not isinstance(ring.one, numbers.Real):
        raise ValueError(f"{ring} has no `parse` to read weights with")
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return checked_weight(ring, float(text), "weight")
    number = parse_fraction(text)
    if ring.is_float:
        return checked_weight(ring, float(text if "/" not in text else number), "weight")
    return checked_weight(ring, int(number) if number.denominator == 1 else number, "weight")


def filled(ring: Traits, size: int, weight: Weight) -> Array:
    """An array of `size` copies of a weight, which may be a tuple."""
    weights = np.empty(size, ring.dtype)
    weights.fill(weight)
    return weights


def weight_array(ring: Traits, weights: Sequence[Weight]) -> Array:
    """An array of weights that need no checking."""
    return np.fromiter(weights, ring.dtype, len(weights))


def is_nonzero(ring: Traits, weights: Array) -> Array:
    """Which weights of an array are not the semiring's zero."""
    zero = ring.zero
    if weights.dtype.hasobject:  # most are the very same object, and SymPy compares slowly
        flags = [w is not zero and w != zero for w in weights.ravel().tolist()]
        return np.array(flags, bool).reshape(weights.shape)
    mask: Array = weights != np.array(zero, weights.dtype)
    return mask


def least(numbers: Array) -> float:
    """The least of some numbers, or 0 if there are none. On few, `min` takes six times as long."""
    number: float = numbers.item(numbers.argmin()) if len(numbers) else 0
    return number


def times_each(ring: Traits, x: Array, y: Array, what: str = "A product of weights") -> Array:
    """The products of two arrays of weights, entry by entry. `what` names them in an error."""
    products = products_of(ring, x, y)
    if ring.watches_range and not _are_in_range(ring, products):  # unless a factor is zero
        check_range(ring, products[is_nonzero(ring, x) & is_nonzero(ring, y)], what)
    return products


def products_of(ring: Traits, x: Array, y: Array, limits: Limits | None = None) -> Array:
    """`times_each`, for a caller that sees to the range itself."""
    if ring.admits is not None:
        with np.errstate(all="ignore"):
            return np.asarray(ring.times(x, y))
    products = np.empty(len(x), ring.dtype)
    _multiply(ring, np.array(x), np.array(y), products, work=len(x), limits=limits)
    return products


def sum_of(ring: Traits, weights: Array, limits: Limits | None = None) -> Weight:
    """The sum of an array of weights, from left to right."""
    total = filled(ring, 1, ring.zero)
    _add(ring, weights, total, work=len(weights), limits=limits)
    return total.item()


def inverse_each(ring: Traits, x: Array) -> Array:
    """The inverses of an array of non-zero weights."""
    if ring.admits is not None:
        with np.errstate(all="ignore"):
            inverses: Array = ring.inverse(x)
        return inverses
    inverses = np.empty(len(x), ring.dtype)
    _invert(ring, np.array(x), inverses, work=len(x))
    return inverses


def check_range(ring: Traits, weights: Array, what: str) -> None:
    """Refuse floats that ought to be non-zero weights, but have overflowed or underflowed."""
    if ring.watches_range and not _are_in_range(ring, weights):
        raise range_error(ring, what)


def _are_in_range(ring: Traits, weights: Array) -> bool:
    if not len(sizes := np.abs(weights.astype(float, copy=False))):
        return True
    return in_range(ring, sizes.item(sizes.argmax())) and in_range(ring, least(sizes))


@kernel
def _multiply(ring: Traits, x: Array, y: Array, products: Array) -> None:
    for i in range(len(x)):
        products[i] = ring.times(x[i], y[i])


@kernel
def _add(ring: Traits, weights: Array, total: Array) -> None:
    for i in range(len(weights)):
        total[0] = ring.plus(total[0], weights[i])


@kernel
def _invert(ring: Traits, x: Array, inverses: Array) -> None:
    for i in range(len(x)):
        inverses[i] = ring.inverse(x[i])


def as_objects(weights: Array) -> Array:
    """An array of weights as one of Python objects."""
    return np.fromiter(weights.tolist(), object, len(weights))
