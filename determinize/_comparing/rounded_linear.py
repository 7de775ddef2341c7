"""Linear algebra on weights that are rounded numbers, or their logarithms.

We compute with far more digits and range than the weights have, so only their own errors matter.
Those make a vector seem independent that is not, and then a truly new one seems to lie in the
span, with huge coefficients. So there are two spans, which forgive errors of different sizes, and
a word is extended if either grows. A difference may also lie hidden below the tolerance until it
has grown over many letters, so the first distinct vectors are extended in any case.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import gmpy2

from semiring._algebra import Traits, WorkingForm, range_error, traits_of, weight_bytes
from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.rational import united
from wfsa._core import Machine

from .linear import final_weights, search_span
from .rounding import coarseness

_BITS, _DISTINCT_BITS = 192, 30
_COARSE = 1e-4  # a relative error that is surely more than rounding
_EXTRA_WORK = 4_000  # arcs visited


def by_rounded_algebra(
    a: Machine, b: Machine, tolerance: float, limits: Limits
) -> list[int] | None:
    """The labels of a shortest word on which two machines differ, or None."""
    try:
        with gmpy2.context(precision=_BITS, trap_underflow=True, trap_overflow=True):
            return search_span(_RoundedSpace(a, b, tolerance, limits), limits)
    except (gmpy2.UnderflowResultError, gmpy2.OverflowResultError):
        raise range_error(a.ring, "The weight of a word") from None


class _RoundedSpace:
    """A vector is a pair: the sums of the paths to each state, and the sums of their sizes."""

    def __init__(self, a: Machine, b: Machine, tolerance: float, limits: Limits) -> None:
        both, self._split = united([a, b]), a.num_states
        self._noise = a.ring.noise + coarseness(both)
        self._tolerance = max(tolerance, self._noise)
        self._values = Stepper(both, _form(lambda weight: _number(a.ring, weight)))
        self._sizes = Stepper(both, _form(lambda weight: abs(_number(a.ring, weight))))
        self._spans = [
            Span(_field(_forgiving(error)), limits) for error in (self._tolerance, _COARSE)
        ]
        self._seen: set[frozenset[Any]] = set()
        self.start = self._values.start, self._sizes.start

    def successors(self, vector: tuple[Vector, Vector]) -> list[tuple[int, Any]]:
        sizes = dict(self._sizes.successors(vector[1]))
        return [(x, (values, sizes[x])) for x, values in self._values.successors(vector[0])]

    def tells_apart(self, vector: tuple[Vector, Vector], length: int) -> bool:
        """Errors are relative to the paths' sizes, but what cancels may not hide the rest."""
        x, y = final_weights(self._values, vector[0], self._split)
        size = self._sizes.final_weight(vector[1])
        rest = max(self._tolerance, _COARSE) * (abs(x) + abs(y))
        return bool(
            abs(x - y) > (length + 1) * min(self._tolerance * size, rest + self._noise * size)
        )

    def is_news(self, vector: tuple[Vector, Vector]) -> bool:
        values, _ = vector
        grown = [span.grows_by(values) for span in self._spans]
        return (self._values.work < _EXTRA_WORK and self._is_distinct(values)) or any(grown)

    def _is_distinct(self, values: Vector) -> bool:
        known, first = len(self._seen), values[min(values)] if values else 1
        ratios = (gmpy2.mpc(value / first, precision=_DISTINCT_BITS) for value in values.values())
        self._seen.add(frozenset(zip(values, ratios, strict=True)))
        return len(self._seen) > known


def _number(ring: Traits, weight: Weight) -> Any:
    """The number that a weight is, or is the logarithm of."""
    if ring.nats is not None:
        return gmpy2.exp(gmpy2.mpfr(weight) * -ring.nats)
    real, imaginary = (
        gmpy2.mpfr(part if isinstance(part, float | Fraction) else str(part))
        for part in (weight.real, weight.imag)
    )
    return gmpy2.mpc(real, imaginary) if imaginary else real


def _forgiving(error: float) -> Callable[[Any, Any], Any]:
    """Addition, in which a sum that cancels to within a relative error is zero."""
    return lambda x, y: total if abs(total := x + y) > error * abs(x) else 0


def _field(plus: Callable[[Any, Any], Any] = operator.add) -> Traits:
    operations = {"times": operator.mul, "negate": operator.neg, "inverse": lambda x: 1 / x}
    field = SimpleNamespace(zero=0, one=gmpy2.mpfr(1), plus=plus, **operations)
    return traits_of(field).replace(times=operator.mul)


def _form(lower: Callable[[Weight], Any]) -> WorkingForm:
    return WorkingForm(_field(), lower, float, weight_bytes)
