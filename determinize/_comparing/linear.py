"""Compare two machines by linear algebra, without determinizing them.

Words are tried breadth first, and one is extended only if its vector of state weights lies outside
the span of those before it. Whatever holds on these at most n words and their extensions by one
letter holds, by linearity, on all.

Weights that are rounded numbers, or their logarithms, are taken with far more digits and range than
they have, so only their own errors matter. Those make a vector seem independent that is not, and
then a truly new one seems to lie in the span, with huge coefficients. So there are two spans, which
forgive errors of different sizes, and a word is extended if either grows. A difference may also lie
hidden below the tolerance until it has grown over many letters, so the first distinct vectors are
extended in any case.
"""

import operator
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, Protocol, TypeAlias, TypeVar

import gmpy2

from semiring import RATIONAL
from semiring._algebra import Traits, WorkingForm, range_error, traits_of, weight_bytes
from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.convert import converted
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.rational import united
from wfsa._core import Machine

from .._mohri import prepared
from .rounding import coarseness

V = TypeVar("V")
_Word: TypeAlias = "tuple[int, _Word] | None"  # a linked list, last letter first

_BITS, _DISTINCT_BITS = 192, 30
_COARSE = 1e-4  # a relative error that is surely more than rounding
_EXTRA_WORK = 4_000  # arcs visited


def by_algebra(a: Machine, b: Machine, tolerance: float, limits: Limits) -> list[int] | None:
    """The labels of a shortest word on which two machines differ, or None."""
    a, b = prepared(a, limits), prepared(b, limits)
    if a.ring.is_exact:
        if not a.ring.is_field:  # whole numbers, say, lie within the rationals
            a, b = (converted(side, traits_of(RATIONAL), Fraction, limits) for side in (a, b))
        return _search_span(_ExactSpace(a, b, limits), limits)
    try:
        with gmpy2.context(precision=_BITS, trap_underflow=True, trap_overflow=True):
            return _search_span(_RoundedSpace(a, b, tolerance, limits), limits)
    except (gmpy2.UnderflowResultError, gmpy2.OverflowResultError):
        raise range_error(a.ring, "The weight of a word") from None


class _Space(Protocol[V]):
    """The vectors that words lead to in two machines at once."""

    @property
    def start(self) -> V: ...

    def successors(self, vector: V) -> list[tuple[int, V]]:
        """Each label, in order, with the vector that it leads to."""

    def tells_apart(self, vector: V, length: int) -> bool:
        """Whether the machines weigh a word of this length and vector differently."""

    def is_news(self, vector: V) -> bool:
        """Note a vector, and say whether what follows it is still in doubt."""


def _search_span(space: _Space[V], limits: Limits) -> list[int] | None:
    """The labels of a shortest word that tells the machines apart, or None."""
    queue: deque[tuple[_Word, int, V]] = deque([(None, 0, space.start)])
    while queue:
        limits.check()
        word, length, vector = queue.popleft()
        if space.tells_apart(vector, length):
            return _spelled(word)
        if space.is_news(vector):
            queue += [((x, word), length + 1, reached) for x, reached in space.successors(vector)]
    return None


def _spelled(word: _Word) -> list[int]:
    labels = []
    while word is not None:
        label, word = word
        labels.append(label)
    return labels[::-1]


def _final_weights(stepper: Stepper, vector: Vector, split: int) -> tuple[Any, Any]:
    """What the states below `split`, and what the others, give to a word."""
    return (
        stepper.final_weight({q: weight for q, weight in vector.items() if q < split}),
        stepper.final_weight({q: weight for q, weight in vector.items() if q >= split}),
    )


class _ExactSpace:
    """The `_Space` over an exact field, which need not be commutative."""

    def __init__(self, a: Machine, b: Machine, limits: Limits) -> None:
        self._stepper, self._split = Stepper(united([a, b]), a.ring.working_form), a.num_states
        self.start, self.successors = self._stepper.start, self._stepper.successors
        self.is_news = Span(self._stepper.ring, limits).grows_by

    def tells_apart(self, vector: Vector, length: int) -> bool:
        x, y = _final_weights(self._stepper, vector, self._split)
        return bool(x != y)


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

    def successors(self, vector: tuple[Vector, Vector]) -> list[tuple[int, tuple[Vector, Vector]]]:
        sizes = dict(self._sizes.successors(vector[1]))
        return [(x, (values, sizes[x])) for x, values in self._values.successors(vector[0])]

    def tells_apart(self, vector: tuple[Vector, Vector], length: int) -> bool:
        """Errors are relative to the paths' sizes, but what cancels may not hide the rest."""
        x, y = _final_weights(self._values, vector[0], self._split)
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
