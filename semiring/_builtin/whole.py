"""What the built-in semirings share, and the three whose weights are whole numbers."""

import functools
import math
import numbers
import operator
from typing import Any

import numpy as np

from .._algebra import Declared, DivergentSum, format_fraction, parse_fraction


class Builtin(Declared):
    """A semiring that prints and pickles as the name it is imported by."""

    name: str

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str | tuple[Any, ...]:
        return self.name

    def format(self, x: Any) -> str:
        return str(x)

    def _diverges(self, x: Any) -> DivergentSum:
        return DivergentSum(f"the powers of {x} have no sum in {self}")


def _whole(value: Any) -> int:
    if isinstance(value, numbers.Real | np.bool_):
        number: Any = value
        if abs(number) != float("inf") and number == int(number):
            return int(number)
    raise ValueError("it is not a whole number")


class Boolean(Builtin):
    """Truth values with `or` and `and`: unweighted automata."""

    name = "BOOLEAN"
    dtype = bool
    size = 2
    selective = True
    zero = False
    one = True

    def plus(self, x: bool, y: bool) -> bool:
        return x | y

    def times(self, x: bool, y: bool) -> bool:
        return x & y

    def inverse(self, x: bool) -> bool:
        return x

    def common_factor(self, x: bool, y: bool) -> bool:
        return x | y

    def divide(self, x: bool, y: bool) -> bool:
        return x

    def star(self, x: bool) -> bool:
        return True

    def cost(self, x: bool) -> float:
        return 0.0 if x else np.inf

    def coerce(self, value: Any) -> bool:
        if value not in (0, 1):
            raise ValueError("it is neither True nor False")
        return bool(value)

    def parse(self, text: str) -> bool:
        if text.lower() not in ("0", "1", "false", "true"):
            raise ValueError("it is neither 0 nor 1")
        return text.lower() in ("1", "true")

    def format(self, x: bool) -> str:
        return str(int(x))


class Counting(Builtin):
    """Natural numbers of any size. Determinization takes out their greatest common divisor."""

    name = "COUNTING"
    zero = 0
    one = 1

    def plus(self, x: int, y: int) -> int:
        return x + y

    def times(self, x: int, y: int) -> int:
        return x * y

    def common_factor(self, x: int, y: int) -> int:
        return math.gcd(x, y)

    def quotient(self, x: int, factor: int) -> int:
        return x // factor

    def star(self, x: int) -> int:
        if x:
            raise self._diverges(x)
        return 1

    def coerce(self, value: Any) -> int:
        if (count := _whole(value)) < 0:
            raise ValueError("it is negative")
        return count

    def parse(self, text: str) -> int:
        return self.coerce(parse_fraction(text))

    def format(self, x: int) -> str:
        return format_fraction(x)


class FiniteField(Builtin):
    """The integers modulo a prime."""

    zero = 0
    one = 1

    def __init__(self, p: int) -> None:
        self.name = f"finite_field({p})"
        self.p = self.size = p
        self.dtype = int if p < 2**31 else object  # a product must fit 64 bits

    def __reduce__(self) -> tuple[Any, ...]:
        return finite_field, (self.p,)

    def plus(self, x: int, y: int) -> int:
        return (x + y) % self.p

    def times(self, x: int, y: int) -> int:
        return x * y % self.p

    def negate(self, x: int) -> int:
        return -x % self.p

    def inverse(self, x: int) -> int:
        # Extended Euclid, because Numba does not compile pow(x, -1, p).
        remainder, previous_remainder, factor, previous_factor = x, self.p, 1, 0
        while remainder != 1:
            quotient = previous_remainder // remainder
            remainder, previous_remainder = previous_remainder - quotient * remainder, remainder
            factor, previous_factor = previous_factor - quotient * factor, factor
        return factor % self.p

    def common_factor(self, x: int, y: int) -> int:
        return self.plus(x, y)

    def divide(self, x: int, y: int) -> int:
        return self.times(self.inverse(y), x)

    def star(self, x: int) -> int:
        """The solution of s = 1 + x·s. A finite field has no limits to take."""
        if x == 1:
            raise self._diverges(x)
        return self.inverse((1 - x) % self.p)

    def coerce(self, value: Any) -> int:
        """Reduce an integer or a fraction modulo p."""
        if not isinstance(value, numbers.Rational):
            return _whole(value) % self.p
        if int(value.denominator) % self.p == 0:
            raise ValueError(f"its denominator is a multiple of {self.p}")
        return int(value.numerator) * pow(int(value.denominator), -1, self.p) % self.p

    def parse(self, text: str) -> int:
        return self.coerce(parse_fraction(text))


BOOLEAN = Boolean()
COUNTING = Counting()
_finite_field = functools.cache(FiniteField)


def finite_field(p: int) -> FiniteField:
    """The field of the integers modulo the prime `p`. Weights are ints from 0 to p - 1.

    >>> from semiring import finite_field
    >>> finite_field(7).inverse(3)
    5
    """
    p = operator.index(p)
    if not _is_prime(p):
        raise ValueError(f"finite_field needs a prime, and {p} is not one")
    return _finite_field(p)


def _is_prime(p: int) -> bool:
    import gmpy2

    return p > 1 and gmpy2.is_prime(p)
