"""Notice when a product of floats underflows or overflows."""

import math
import sys
from typing import Any

from .._runtime import Weight, is_float
from .anatomy import is_number, leaves
from .traits import Binary, Traits

_SMALLEST = sys.float_info.min


def in_range(ring: Traits, x: float) -> bool:
    """Whether a product of non-zero floats has neither overflowed nor lost digits to underflow."""
    return abs(x) < math.inf and (x != ring.zero if ring.is_additive else abs(x) >= _SMALLEST)


def is_sound(ring: Traits, product: Any) -> bool:
    """`in_range` for a weight of any type. Those that are no plain floats check themselves."""
    return in_range(ring, product) if is_float(product) and ring.watches_range else True


def range_error(ring: Traits, what: str) -> FloatingPointError:
    """The error for a weight that is not `in_range`."""
    advice = "Use smaller weights" if ring.is_additive else "Use costs (LOG, TROPICAL)"
    return FloatingPointError(
        f"{what} underflows or overflows a float in {ring}. "
        f"{advice} or an exact semiring (RATIONAL, EXACT_TROPICAL)."
    )


def range_checked(times: Binary, semiring: str, tiny: float) -> Binary:
    """A product of weights that hold floats, which raises if those leave their range."""

    def checked(x: Weight, y: Weight) -> Weight:
        if tiny <= (size := norm(product := times(x, y))) < math.inf:
            return product
        left, right = norm(x), norm(y)
        if 0 < min(left, right) <= max(left, right) < math.inf and (
            left * right < tiny or not size < math.inf
        ):
            raise FloatingPointError(
                f"A product of weights underflows or overflows a float in {semiring}. "
                "Keep logarithms, or exact numbers, in its weights."
            )
        return product

    return checked


def norm(x: Weight) -> float:
    """The size of the largest number in a weight."""
    if type(x) is tuple and x and set(map(type, x)) == {float} and not math.isnan(sum(x)):
        return float(max(map(abs, x)))  # the commonest case, five times as fast
    sizes = [abs(complex(leaf)) for leaf in leaves(x) if is_number(leaf)]
    return math.inf if any(map(math.isnan, sizes)) else max(sizes, default=0.0)
