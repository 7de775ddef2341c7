"""The tolerance for weights of any type: Decimal, complex, mpmath, NumPy scalars and tuples.

A weight is compared leaf by leaf, and the semiring's zero and one tell what each leaf is. A cost is
0 in one, and agrees absolutely. Independent factors, as in (1, 1), each agree relatively. Where one
has a 0 that is no cost, as (1, 0) or a matrix has, products mix the leaves and can cancel them, so
they agree relative to the largest. A semiring's own `quantize` replaces all this.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from .._runtime import Array, Weight
from .anatomy import is_number, leaves, shape
from .tolerance import agree, magnitude, mixing_factor
from .traits import Traits

_TINY, _HUGE = 1e-300, 1e300


def alike(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    """Whether two weights count as equal."""
    if x == y:
        return True
    if x == ring.zero or y == ring.zero:
        return False
    if ring.quantize is not None:
        return bool(ring.quantize(x, tolerance) == ring.quantize(y, tolerance))
    if ring.is_exact:
        return False
    if ring.is_float:
        return agree(ring, x, y, tolerance)
    return shape(x) == shape(y) and all(
        p == q or (is_number(p) and is_number(q) and _within(p, q, min(s, t), tolerance))
        for (p, s), (q, t) in zip(_measured(ring, x), _measured(ring, y), strict=True)
    )


def alike_each(ring: Traits, x: Array, y: Array, tolerance: float) -> Array:
    """`alike` for two arrays of weights, entry by entry."""
    same: Array = x == y
    if ring.dtype == float and ring.quantize is None:
        with np.errstate(all="ignore"):
            scale = 1 if ring.is_additive else np.minimum(np.abs(x), np.abs(y))
            same |= np.abs(x - y) <= tolerance * scale
    elif not ring.is_exact:
        for i in np.flatnonzero(~same).tolist():
            same[i] = alike(ring, x.item(i), y.item(i), tolerance)
    return same


def fingerprint(ring: Traits, x: Weight) -> tuple[Hashable, float]:
    """What `alike` weights share, and a `magnitude` in which they differ by the tolerance at most.

    The weight is inexact, non-zero, and has no `quantize`.
    """
    if ring.is_float:
        return None, magnitude(ring, x) if x else 0.0
    exact, coordinates = [], [0.0]
    for leaf, scale in _measured(ring, x):
        if not is_number(leaf) or abs(leaf) == math.inf:
            exact.append(leaf)
        else:
            ratio = complex(leaf / scale) if scale else 0j
            coordinates += [ratio.real, ratio.imag, math.log(min(max(float(scale), _TINY), _HUGE))]
    mix = sum(mixing_factor(i) * coordinate for i, coordinate in enumerate(coordinates))
    return tuple(exact), mix / (2 * len(coordinates))


def is_lost(ring: Traits, total: Weight, term: Weight, share: float) -> bool:
    """Whether signs have cancelled an inexact sum down to less than this share of a term."""
    after, before = (max(_factors(ring, x), default=0) for x in (total, term))
    return bool(0 < before < math.inf and float(after / before) < share)


def cost_size(ring: Traits, x: Weight) -> float:
    """The largest finite cost in a weight. Costs agree absolutely, but round in proportion."""
    roles = zip(leaves(x), itertools.cycle(ring.cost_parts))
    sizes = (float(abs(leaf)) for leaf, is_cost in roles if is_cost and is_number(leaf))
    return max((size for size in sizes if size < math.inf), default=0.0)


def _within(p: Any, q: Any, scale: Any, tolerance: float) -> bool:
    return bool(0 < scale < math.inf and float(abs(p - q) / scale) <= tolerance)


def _measured(ring: Traits, x: Weight) -> Iterator[tuple[Any, Any]]:
    """Each leaf, with the size that its error is relative to."""
    largest = max(_factors(ring, x), default=0) if ring.mixes_parts else None
    for leaf, absolute in zip(leaves(x), itertools.cycle(ring.cost_parts)):
        yield leaf, 1 if absolute or not is_number(leaf) else largest or abs(leaf)


def _factors(ring: Traits, x: Weight) -> list[Any]:
    roles = zip(leaves(x), itertools.cycle(ring.cost_parts))
    return [abs(leaf) for leaf, is_cost in roles if is_number(leaf) and not is_cost]


def forgiving(ring: Traits, slack: float) -> Traits:
    """The ordered semiring, on objects, in which a gain within the slack is none.

    Arrays of its weights must be `as_objects`. Its `plus` keeps the second weight; in a
    tuple, such an entry leaves it to the next.
    """

    def plus(x: Weight, y: Weight) -> Weight:
        return y if ring.plus(_snapped(ring, x, y, slack), y) == y else ring.plus(x, y)

    return ring.replace(plus=plus, dtype=np.dtype(object))


def _snapped(ring: Traits, x: Weight, y: Weight, slack: float) -> Weight:
    if ring.zero in (x, y) or not (
        isinstance(x, tuple) and shape(x) == shape(y) == (None,) * len(x)
    ):
        return y if alike(ring, x, y, slack) else x
    entries = [
        q if is_number(p) and is_number(q) and _within(p, q, scale, slack) else p
        for (p, scale), q in zip(_measured(ring, x), y, strict=True)
    ]
    return tuple.__new__(type(x), entries)


def rounding_noise(ring: Traits, weights: Iterable[Weight]) -> float:
    """How far rounding may move a product of these weights, on the scale of the tolerance."""
    return ring.noise * sum(cost_size(ring, x) + (not ring.is_additive) for x in weights)
