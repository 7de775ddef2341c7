"""Look inside a weight: the numbers that it is made of, how they are rounded, and its size."""

import copy
import decimal
import enum
import functools
import math
import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

_DEEPEST = 8  # levels of nesting that are looked into
_PLAIN = frozenset([float, int, bool, str, bytes, complex, type(None)])


def leaves(x: Any, depth: int = _DEEPEST) -> list[Any]:
    """The numbers and other indivisible values in a weight, in a fixed order."""
    if type(x) in _PLAIN or not depth or (members := _members(x)) is None:
        return [x]
    return [leaf for member in members for leaf in leaves(member, depth - 1)]


def shape(x: Any, depth: int = _DEEPEST) -> Any:
    """How a weight's `leaves` are nested."""
    if type(x) in _PLAIN or not depth or (members := _members(x)) is None:
        return None
    return tuple([shape(member, depth - 1) for member in members])


def map_leaves(function: Callable[[Any], Any], x: Any, depth: int = _DEEPEST) -> Any:
    """A weight with a function applied to each of its `leaves`, or `TypeError`."""
    if type(x) in _PLAIN or not depth or _members(x) is None:
        return function(x)
    if isinstance(x, tuple | list | set | frozenset):
        return getattr(x, "_make", type(x))([map_leaves(function, m, depth - 1) for m in x])
    if isinstance(x, dict | np.ndarray):
        raise TypeError(f"a {type(x).__name__} cannot be rebuilt")
    changed = copy.copy(x)
    for name, member in attributes(x).items():
        object.__setattr__(changed, name, map_leaves(function, member, depth - 1))
    return changed


def attributes(x: Any) -> dict[str, Any]:
    """What an object holds, in its dict and its slots."""
    kind: type = type(x)
    slots = {name: getattr(x, name) for name in _slots(kind) if hasattr(x, name)}
    return slots | dict(getattr(x, "__dict__", {}))


@functools.cache
def _slots(kind: type) -> list[str]:
    members = (item for base in kind.__mro__ for item in vars(base).items())
    return [name for name, member in members if type(member).__name__ == "member_descriptor"]


def _members(x: Any) -> Any:
    if isinstance(x, tuple | list):
        return x
    if isinstance(x, np.ndarray):
        return list(x.ravel())
    if isinstance(x, frozenset | set | dict):
        members = list(x.items() if isinstance(x, dict) else x)
        try:
            return sorted(members)
        except TypeError:
            return sorted(members, key=repr)
    is_whole = isinstance(x, numbers.Number | np.generic | str | bytes | enum.Enum) or callable(x)
    if is_whole or type(x).__module__.startswith(("sympy", "mpmath")):
        return None
    return [value for _, value in sorted(attributes(x).items())] or None


def is_number(leaf: Any) -> bool:
    """Whether a leaf can be subtracted from another."""
    return isinstance(leaf, numbers.Number) and not isinstance(leaf, bool)


def rounding(leaf: Any) -> float:
    """The relative error of one operation on such a leaf: 0 if it is exact, as an infinity is."""
    if not is_number(leaf) or isinstance(leaf, numbers.Rational) or abs(leaf) == math.inf:
        return 0.0
    if isinstance(leaf, decimal.Decimal):
        error = 5 * 10.0 ** -decimal.getcontext().prec
    elif isinstance(leaf, np.inexact):
        error = float(np.finfo(leaf.real.dtype).eps) / 2
    else:  # mpmath's numbers have a context, and SymPy's a precision
        error = 2.0 ** -getattr(getattr(leaf, "context", None), "prec", getattr(leaf, "_prec", 53))
    return max(error, sys.float_info.min)


def smallest(leaf: Any) -> float:
    """The size below which such a leaf loses digits; 0 for those that practically never do."""
    if isinstance(leaf, np.inexact):
        return float(np.finfo(leaf.real.dtype).smallest_normal)
    return sys.float_info.min if isinstance(leaf, float | complex) else 0.0


def weight_bytes(x: Any, depth: int = _DEEPEST) -> int:
    """About how much memory a weight takes, with all that it holds."""
    if type(x) is float:
        return 24
    if type(x) in _PLAIN or not depth:
        return sys.getsizeof(x)
    if isinstance(x, np.ndarray):
        return 112 + x.nbytes
    if isinstance(x, numbers.Rational):
        members = [int(x.numerator), int(x.denominator)]
    elif isinstance(x, frozenset | set):
        members = list(x)
    else:
        members = getattr(x, "_mpf_", None) or getattr(x, "args", None) or _members(x) or []
    return sys.getsizeof(x) + sum(weight_bytes(member, depth - 1) for member in members)


def exact_value(x: Any) -> Any:
    """The fraction that a finite real number of any type is equal to."""
    import gmpy2

    if isinstance(x, numbers.Rational):
        return gmpy2.mpq(int(x.numerator), int(x.denominator))
    if (parts := getattr(x, "_mpf_", None)) is not None:
        is_negative, mantissa, exponent, _ = parts
        return (-1) ** is_negative * int(mantissa) * gmpy2.mpq(2) ** exponent
    return gmpy2.mpq(*x.as_integer_ratio())


def logarithm(x: Any) -> float:
    """The natural logarithm of a positive number of any type and size."""
    if isinstance(x, float):
        return math.log(x)
    numerator, denominator = exact_value(x).as_integer_ratio()
    return math.log(int(numerator)) - math.log(int(denominator))
