"""Exact numbers from text and from Python's numeric types."""

import numbers
import sys
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np

MAX_DIGITS = 100_000
"""The longest exact number read from text; `1e999999999` would fill the memory."""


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
