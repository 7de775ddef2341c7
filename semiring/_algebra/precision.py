"""One policy for precision: notice that floats will not do, run again exactly, and round.

Floats fail in two ways. They leave their range, which products notice as they go. Or large numbers
cancel and take the digits of small ones with them: 1e30 + 1 - 1e30 is 0. That can happen where a
cost `is_large`, and has happened where a sum `has_cancelled`. An algorithm that notices it raises
`PrecisionLost`, and `wfsa._core.precisely` runs it again on the fractions that the floats print as.
That is slow, and ordinary weights never come there.

The weight of one word is found again in wide floats instead, whose size does not grow with the
length of the word, and which a user's own operations can take.
"""

import contextlib
import decimal
import functools
import math
import operator
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from .._runtime import Array, Weight, is_float, limits_in_force, watched
from .anatomy import is_number, leaves, map_leaves
from .traits import SMALLEST, Binary, Traits, WorkingForm

LARGE_COST = 2.0**21
"""From here on, the rounding error of a cost is half the default tolerance or more."""
_EXACT_INTEGERS = 2.0**40  # sums of thousands of these still have no rounding error
_FRACTION_BYTES = 120
_WIDE_BITS = 8192  # so that any few floats add up exactly
_MACHINE_NUMBERS: Any = float, complex, np.inexact
_NARROWER = {"mpfr": float, "mpf": float, "mpc": complex}  # gmpy2's and mpmath's


class PrecisionLost(FloatingPointError):
    """Rounding has spoiled a result, or may spoil it."""


# Noticing


def is_large(cost: Any) -> Any:
    """Whether a cost, or each of an array, is finite and may swallow the digits of others."""
    return (abs(cost) >= LARGE_COST) & (abs(cost) < math.inf)


def has_cancelled(sums: Array, sizes: Array) -> bool:
    """Whether some sum of signed floats is far smaller than the size of its terms."""
    return bool((np.abs(sums) < sizes / LARGE_COST).any())


def may_cancel(ring: Traits, *arrays: Array) -> bool:
    """Whether a product of some of these costs can be far smaller than its rounding errors."""
    if not ring.adds:
        return False
    costs = np.concatenate(arrays).astype(float)
    large = costs[is_large(costs)]
    return bool(large.min(initial=0) < 0 < large.max(initial=0)) and may_round(ring, costs)


def may_round(ring: Traits, costs: Array) -> bool:
    """Whether adding up some costs, and taking the best, can round at all."""
    return not (ring.is_idempotent and are_small_integers(costs[np.isfinite(costs)]))


def are_small_integers(costs: Array) -> bool:
    """Whether finite floats add up exactly."""
    return bool((np.abs(costs) < _EXACT_INTEGERS).all() and (costs == np.rint(costs)).all())


def in_range(ring: Traits, x: float) -> bool:
    """Whether a product of non-zero floats has neither overflowed nor lost digits to underflow."""
    return abs(x) < math.inf and (x != ring.zero if ring.is_additive else abs(x) >= SMALLEST)


def stays_in_range(ring: Traits, product: Any) -> bool:
    """`in_range` for a weight of any type. Those that are no plain floats check themselves."""
    return in_range(ring, product) if is_float(product) and ring.watches_range else True


def check_range(ring: Traits, weights: Array, what: str) -> None:
    """Refuse floats that ought to be non-zero weights, but have overflowed or underflowed."""
    if ring.watches_range and not _are_in_range(ring, weights):
        raise range_error(ring, what)


def _are_in_range(ring: Traits, weights: Array) -> bool:
    if not len(sizes := np.abs(weights.astype(float, copy=False))):
        return True
    return in_range(ring, sizes.item(sizes.argmax())) and in_range(ring, sizes.item(sizes.argmin()))


def range_error(ring: Traits, what: str) -> FloatingPointError:
    """The error for a weight that is not `in_range`."""
    advice = "Use smaller weights" if ring.is_additive else "Use costs (LOG, TROPICAL)"
    return FloatingPointError(
        f"{what} underflows or overflows a float in {ring}. "
        f"{advice} or an exact semiring (RATIONAL, EXACT_TROPICAL)."
    )


def range_checked(times: Binary, semiring: str, tiny: float) -> Binary:
    """A product of weights that hold floats, which raises if those leave their range.

    Zero or infinity may also be what the user's operation means, as under a cap. So such a product
    counts only if its factors are extreme, and wide floats do not give the same.
    """

    def checked(x: Weight, y: Weight) -> Weight:
        if tiny <= (size := _norm(product := times(x, y))) < math.inf:
            return product
        small, large = sorted([_norm(x), _norm(y)])
        is_extreme = small * large < tiny if size < tiny else max(small, 4) * large > 1 / tiny
        if is_extreme and 0 < small <= large < math.inf and not _is_meant(times, x, y, product):
            raise FloatingPointError(
                f"A product of weights underflows or overflows a float in {semiring}. "
                "Keep logarithms, or exact numbers, in its weights."
            )
        return product

    return checked


def _norm(x: Weight) -> float:
    """The size of the largest number in a weight."""
    if type(x) is float:
        return abs(x)
    if type(x) is tuple and x and set(map(type, x)) == {float} and not math.isnan(sum(x)):
        return float(max(map(abs, x)))  # the commonest case, five times as fast
    sizes = [abs(complex(leaf)) for leaf in leaves(x) if is_number(leaf)]
    return math.inf if any(map(math.isnan, sizes)) else max(sizes, default=0.0)


def _is_meant(times: Binary, x: Weight, y: Weight, product: Weight) -> bool:
    """Whether a product is the same in wide floats, which the operation is not seen to narrow."""
    import gmpy2

    try:
        with _wide_arithmetic():
            if times(_widened(x), _widened(y)) != product:
                return False
            moderate = map_leaves(lambda leaf: gmpy2.mpfr(0.75) if is_number(leaf) else leaf, x)
            return not any(map(_is_narrow, leaves(times(moderate, moderate))))
    except (TypeError, AttributeError, ArithmeticError, ValueError):
        return False


# Running again on fractions


@functools.lru_cache(maxsize=16)
def exact_traits(ring: Traits) -> Traits:
    """A float semiring that `adds`, or `is_arithmetic`, on exact fractions."""
    zero, one = ring.zero, _fraction(ring.one)

    def plus(x: Any, y: Any) -> Any:
        """Adding a cost distributes over it, so only the difference meets the semiring's own."""
        if zero in (x, y):
            return y if x == zero else x
        gap = float(y - x)
        if (total := ring.plus(0.0, gap)) == gap:
            return y
        if abs(total) <= abs(total - gap):
            return x + _fraction(total)
        return y + _fraction(ring.plus(-gap, 0.0))

    def times(x: Any, y: Any) -> Any:
        return zero if zero in (x, y) else x + y

    def divide(x: Any, y: Any) -> Any:
        return x if x == zero else x - y if ring.adds else x / y

    return ring.replace(
        dtype=np.dtype(object),
        one=one,
        plus=plus if ring.adds else operator.add,
        times=times if ring.adds else operator.mul,
        inverse=operator.neg if ring.adds else one.__truediv__,
        common_factor=plus if ring.adds else operator.add,
        divide=divide,
        negate=operator.neg,
        star=lambda x: _fraction(ring.star(float(x))),
        is_builtin=False,
        noise=0.0,
        is_float=False,
        adds=False,
        multiplies=False,
        watches_range=False,
        nats=None,
        admits=None,
        quantize=None,
    )


def as_fractions(weights: Array) -> Array:
    """Floats as weights of `exact_traits`."""
    if (limits := limits_in_force()) is not None:
        limits.claim(_FRACTION_BYTES * len(weights))
    return watched(limits, np.fromiter, map(_fraction, weights.tolist()), object, len(weights))


def as_floats(ring: Traits, fractions: Array, what: str) -> Array:
    """The reverse, for the float semiring `ring`. `what` names the weights in an error."""
    try:
        floats = fractions.astype(float)
    except OverflowError:
        raise range_error(ring, what) from None
    check_range(ring, floats[fractions != ring.zero], what)
    return floats.astype(ring.dtype, copy=False)


def _fraction(x: float) -> Any:
    import gmpy2

    return gmpy2.mpq(Fraction(repr(float(x)))) if math.isfinite(x) else x


# Running again on wide floats


@contextlib.contextmanager
def wide_form(ring: Traits) -> Iterator[WorkingForm]:
    """The semiring's own operations on numbers with 8,192 bits, valid within the block.

    They raise `TypeError` if the semiring goes back to narrow numbers.
    """

    def kept_wide(weight: Weight) -> Weight:
        if not ring.is_builtin and any(map(_is_narrow, leaves(weight))):
            raise TypeError(f"the operations of {ring} round to narrow numbers")
        return weight

    def plus(x: Weight, y: Weight) -> Weight:
        return kept_wide(ring.given.plus(x, y))

    def times(x: Weight, y: Weight) -> Weight:
        return ring.zero if x == ring.zero or y == ring.zero else kept_wide(ring.given.times(x, y))

    wide = ring.replace(one=_widened(ring.one), plus=plus, times=times, watches_range=False)
    with _wide_arithmetic():
        yield WorkingForm(wide, _widened, lambda weight: weight, lambda _: _WIDE_BITS // 8)


def narrowed(ring: Traits, weight: Weight, what: str) -> Weight:
    """A wide weight in the semiring's own numbers, or `FloatingPointError` if it does not fit."""

    def narrow(leaf: Any) -> Any:
        if not (plain := _NARROWER.get(type(leaf).__name__)):
            return +leaf if isinstance(leaf, decimal.Decimal) else leaf
        if hasattr(leaf, "context"):
            return +next(x.context for x in ring.examples if hasattr(x, "context")).convert(leaf)
        kinds = (type(x) for x in ring.examples if np.iscomplexobj(x) == (plain is complex))
        with np.errstate(all="ignore"):
            number = next(kinds, plain)(plain(leaf))
        if 0 < abs(leaf) < math.inf and not np.finfo(number).tiny <= abs(number) < math.inf:
            raise range_error(ring, what)
        return number

    return map_leaves(narrow, weight)


def is_intact(ring: Traits, weight: Weight) -> bool:
    """Whether a result has no infinity that neither zero nor one has."""
    if type(weight) is float:
        return abs(weight) < math.inf or weight in (ring.zero, ring.one)
    numbers = [x for x in leaves(weight) if isinstance(x, _MACHINE_NUMBERS)] if ring.noise else []
    return all(abs(x) < math.inf or x in leaves((ring.zero, ring.one)) for x in numbers)


@contextlib.contextmanager
def _wide_arithmetic() -> Iterator[None]:
    """Both of these contexts belong to one thread."""
    import gmpy2

    with (
        decimal.localcontext(prec=round(_WIDE_BITS * math.log10(2))),
        gmpy2.context(precision=_WIDE_BITS, trap_underflow=True, trap_overflow=True),
    ):
        yield


@functools.cache
def _wide_mpmath() -> Any:
    """A context of our own, since mpmath's is shared by all threads."""
    import mpmath  # type: ignore[import-untyped]

    context = mpmath.MPContext()
    context.prec = _WIDE_BITS
    return context


def _widened(weight: Weight) -> Weight:
    import gmpy2

    def widen(leaf: Any) -> Any:
        if _is_mpmath(leaf):
            return _wide_mpmath().convert(leaf)
        if isinstance(leaf, complex | np.complexfloating):
            return gmpy2.mpc(complex(leaf), precision=53)
        return gmpy2.mpfr(float(leaf), 53) if isinstance(leaf, _MACHINE_NUMBERS) else leaf

    return map_leaves(widen, weight)


def _is_narrow(leaf: Any) -> bool:
    is_theirs = _is_mpmath(leaf) and leaf.context is not _wide_mpmath()
    return (is_theirs or isinstance(leaf, _MACHINE_NUMBERS)) and 0 < abs(leaf) < math.inf


def _is_mpmath(leaf: Any) -> bool:
    return type(leaf).__name__ in _NARROWER and hasattr(leaf, "context")
