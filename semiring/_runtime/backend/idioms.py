"""Calls that are common in semirings, and that Numba does not know."""

# mypy: disable-error-code="untyped-decorator"

from typing import Any

from numba import extending, types

from .calling import OPTIONS


def _are(wanted: Any, *kinds: Any) -> bool:
    return all(isinstance(kind, wanted) for kind in kinds)


@extending.overload(min, strict=False, jit_options=OPTIONS)
def _least_tuple(x: Any, y: Any) -> Any:
    return (lambda x, y: y if y < x else x) if _are(types.BaseTuple, x, y) else None


@extending.overload(max, strict=False, jit_options=OPTIONS)
def _greatest_tuple(x: Any, y: Any) -> Any:
    return (lambda x, y: y if y > x else x) if _are(types.BaseTuple, x, y) else None


@extending.overload(pow, strict=False, jit_options=OPTIONS)
def _modular_power(x: Any, exponent: Any, modulus: Any) -> Any:
    """Only its type is needed: `checking` leaves the call itself to the interpreter."""
    return (lambda x, exponent, modulus: 0) if _are(types.Integer, x, exponent, modulus) else None
