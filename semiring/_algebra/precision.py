"""Compute without rounding, where large floats of both signs would cancel each other's digits.

1e30 + 1 - 1e30 is 0 in floats. So such weights become the fractions that they print as, and only
results are rounded. That is slow, and ordinary weights never come here.
"""

import functools
import math
import operator
from fractions import Fraction
from typing import Any

import numpy as np

from .._runtime import Array
from .ranges import range_error
from .traits import Traits
from .weights import check_range, least

LARGE_COST = 2.0**26
"""From here on, the rounding error of a cost is well above the default tolerance."""
_EXACT_INTEGERS = 2.0**40  # sums of thousands of these still have no rounding error


def may_cancel(ring: Traits, *arrays: Array) -> bool:
    """Whether a product of some of these costs can be far smaller than its rounding errors."""
    if not ring.adds or min(map(least, arrays)) > -LARGE_COST:
        return False
    costs = np.concatenate(arrays).astype(float)
    costs = costs[np.isfinite(costs)]
    is_large = -costs.min(initial=0) >= LARGE_COST and costs.max(initial=0) >= LARGE_COST
    return bool(is_large and not (ring.is_idempotent and are_small_integers(costs)))


def are_small_integers(costs: Array) -> bool:
    """Whether finite floats add up exactly."""
    return bool((np.abs(costs) < _EXACT_INTEGERS).all() and (costs == np.rint(costs)).all())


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

    return ring.replace(
        dtype=np.dtype(object),
        one=one,
        plus=plus if ring.adds else operator.add,
        times=times if ring.adds else operator.mul,
        inverse=operator.neg if ring.adds else one.__truediv__,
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
    return np.fromiter(map(_fraction, weights.tolist()), object, len(weights))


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
