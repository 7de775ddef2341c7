"""Weights on entry, in text and in arrays."""

import math
import numbers
import reprlib
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

from .._runtime import Array, Limits, Weight, kernel, watched
from .precision import check_range
from .traits import Traits

MAX_DIGITS = 100_000
"""The longest exact number read from text; `1e999999999` would fill the memory."""

# On entry


def checked_weight(ring: Traits, value: Any, where: str) -> Weight:
    """The weight that a user's value stands for. Errors begin with `where`."""
    return checked_weights(ring, [value], lambda _: where).item(0)


def checked_weights(ring: Traits, values: Any, where: Callable[[int], str]) -> Array:
    """A new array of the weights that `values` stand for. `where(i)` names a bad one's place."""
    if ring.admits is not None and _are_floats(values):
        floats = np.array(values, np.float64)
        if ring.admits(floats).all():
            return floats
    weights, check = np.empty(len(values), ring.dtype), weight_checker(ring)

    def fill() -> None:
        for i, value in enumerate(values.tolist() if hasattr(values, "tolist") else values):
            try:
                weights[i] = check(value)
            except (TypeError, ValueError, ArithmeticError) as error:
                kind = TypeError if isinstance(error, TypeError) else ValueError
                raise kind(
                    f"{where(i)}: {reprlib.repr(value)} is not a weight of {ring}: {error}"
                ) from None

    watched(None, fill)
    return weights


def weight_checker(ring: Traits) -> Callable[[Any], Weight]:
    """A function from a user's value to the weight that it stands for."""
    coerce = ring.coerce or (converter(ring.dtype) if ring.compiles else _hashable)
    takes_text = isinstance(ring.one, str | bytes) or isinstance(ring.zero, str | bytes)

    def check(value: Any) -> Weight:
        if isinstance(value, str | bytes) and not takes_text:
            raise TypeError("it is a string")
        if (differs := value != value) is True or differs is np.True_:
            raise ValueError("it is NaN")
        return coerce(value)

    return check


def _are_floats(values: Sequence[Any] | Array) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "fiu" and values.itemsize <= 8
    return set(map(type, values)) <= {float}


def _hashable(value: Any) -> Weight:
    try:
        hash(value)
    except TypeError:
        raise TypeError("weights must be hashable, as a tuple is") from None
    return value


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


# In text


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


def parse_fraction(text: str) -> Fraction:
    """Read `3`, `-0.25`, `1e-3` or `1/3` exactly."""
    numerator, slash, denominator = text.partition("/")
    try:
        value = _from_decimal(Decimal(numerator))
        return value / _from_decimal(Decimal(denominator)) if slash else value
    except InvalidOperation:
        raise ValueError("it is not a number") from None
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None


def format_fraction(x: Any) -> str:
    """Write a rational number in full; `str` refuses integers of over 4,300 digits."""
    numerator, denominator = Decimal(int(x.numerator)), Decimal(int(x.denominator))
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


def as_fraction(value: Any) -> Fraction:
    """The exact number that a value stands for. The float 0.1 stands for 1/10."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if not (isinstance(value, float | np.floating) or getattr(value, "is_Float", False)):
        raise ValueError("it is not a rational number")
    decimal = Decimal(str(value if isinstance(value, np.floating) else float(value))).normalize()
    if len(decimal.as_tuple().digits) > sys.float_info.dig:
        raise ValueError("this float looks rounded; give the exact value as a Fraction")
    return _from_decimal(decimal)


def _from_decimal(decimal: Decimal) -> Fraction:
    if not decimal.is_finite():
        raise ValueError("it is not a finite number")
    if max(abs(decimal.adjusted()), len(decimal.as_tuple().digits)) > MAX_DIGITS:
        raise ValueError(f"it has more than {MAX_DIGITS:,} digits")
    return Fraction(decimal)


# In arrays


def filled(ring: Traits, size: int, weight: Weight) -> Array:
    """An array of `size` copies of a weight, which may be a tuple."""
    weights = np.empty(size, ring.dtype)
    weights.fill(weight)
    return weights


def weight_array(ring: Traits, weights: Sequence[Weight]) -> Array:
    """An array of weights that need no checking."""
    return np.fromiter(weights, ring.dtype, len(weights))


def as_objects(weights: Array) -> Array:
    """An array of weights as one of Python objects."""
    return np.fromiter(weights.tolist(), object, len(weights))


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
    try:
        check_range(ring, products, what)
    except FloatingPointError:  # unless a factor is zero
        check_range(ring, products[is_nonzero(ring, x) & is_nonzero(ring, y)], what)
    return products


def products_of(ring: Traits, x: Array, y: Array, limits: Limits | None = None) -> Array:
    """`times_each`, for a caller that sees to the range itself."""
    if ring.is_builtin and (ring.adds or ring.multiplies):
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
