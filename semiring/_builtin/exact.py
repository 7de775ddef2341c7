"""The semifields over exact rational numbers.

Their weights are SymPy numbers. SymPy takes a third of a second to import, so it loads on first
use; and its numbers are slow, so inner loops ask for a `working_form` on its `QQ` domain.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .._algebra import (
    Declared,
    Traits,
    WorkingForm,
    as_fraction,
    format_fraction,
    parse_fraction,
    traits_of,
)
from .._runtime import Weight, cached_property
from .whole import Builtin


def _rational(numerator: int, denominator: int = 1) -> Weight:
    import sympy

    return sympy.Rational(numerator, denominator)


def rational_bytes(x: Any) -> int:
    """About how much memory a rational number takes."""
    return 96 + int(x.numerator.bit_length() + x.denominator.bit_length()) // 7


def field_operations(zero: Any, one: Any) -> dict[str, Any]:
    """The members of a field whose values have Python's arithmetic operators."""
    members = {"plus": operator.add, "times": operator.mul, "negate": operator.neg}
    return {"zero": zero, "one": one, "inverse": one.__truediv__, **members}


def operations(**members: Any) -> Traits:
    """The traits of a working form with these members."""
    return traits_of(_Members(**members))


class _Members(Declared):
    exact = True

    def __init__(self, **members: Any) -> None:
        vars(self).update(members)


def _on_qq(**members: Any) -> WorkingForm:
    from sympy import QQ, Rational

    fraction = QQ.dtype
    coprime: Callable[[int, int], Weight] = Rational.from_coprime_ints
    return WorkingForm(
        operations(**members),
        lower=lambda x: fraction(x.p, x.q) if x.is_Rational else math.inf,
        lift=lambda x: coprime(int(x.numerator), int(x.denominator)),
        size=rational_bytes,
    )


class Rational(Builtin):
    """The field of exact fractions."""

    name = "RATIONAL"

    @cached_property
    def zero(self) -> Weight:
        return _rational(0)

    @cached_property
    def one(self) -> Weight:
        return _rational(1)

    def plus(self, x: Weight, y: Weight) -> Weight:
        return x + y

    def times(self, x: Weight, y: Weight) -> Weight:
        return x * y

    def inverse(self, x: Weight) -> Weight:
        return self.one / x

    def negate(self, x: Weight) -> Weight:
        return -x

    def star(self, x: Weight) -> Weight:
        if abs(x) >= 1:
            raise self._diverges(x)
        return self.inverse(1 - x)

    def coerce(self, value: Any) -> Weight:
        return _rational(*as_fraction(value).as_integer_ratio())

    def to_rational(self, x: Weight) -> Weight:
        """A homomorphism into the rationals, where divergence can be decided."""
        return x

    def parse(self, text: str) -> Weight:
        return self.coerce(parse_fraction(text))

    def format(self, x: Weight) -> str:
        return format_fraction(x)

    @cached_property
    def working_form(self) -> WorkingForm:
        from sympy import QQ

        return _on_qq(**field_operations(QQ.zero, QQ.one))


class ExactTropical(Builtin):
    """Exact fractions and `sympy.oo`, with min and +."""

    name = "EXACT_TROPICAL"
    selective = True

    @cached_property
    def zero(self) -> Weight:
        import sympy

        return sympy.oo

    @cached_property
    def one(self) -> Weight:
        return _rational(0)

    def plus(self, x: Weight, y: Weight) -> Weight:
        if x is self.zero or y is self.zero:  # SymPy compares infinities slowly
            return y if x is self.zero else x
        return min(x, y)

    def times(self, x: Weight, y: Weight) -> Weight:
        return x + y

    def inverse(self, x: Weight) -> Weight:
        return -x

    def star(self, x: Weight) -> Weight:
        if x < 0:
            raise self._diverges(x)
        return self.one

    def cost(self, x: Weight) -> Fraction | float:
        return math.inf if x == self.zero else as_fraction(x)

    def coerce(self, value: Any) -> Weight:
        return self.zero if value == math.inf else RATIONAL.coerce(value)

    def parse(self, text: str) -> Weight:
        if text.lower().removeprefix("+") in ("inf", "infinity", "oo"):
            return self.zero
        return RATIONAL.parse(text)

    def format(self, x: Weight) -> str:
        return "Infinity" if x == self.zero else format_fraction(x)

    @cached_property
    def working_form(self) -> WorkingForm:
        from sympy import QQ

        return _on_qq(
            zero=math.inf, one=QQ.zero, plus=min, times=operator.add, inverse=operator.neg
        )


RATIONAL = Rational()
EXACT_TROPICAL = ExactTropical()
