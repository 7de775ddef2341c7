"""Whether the weights at hand commute, for the algorithms that need it."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from .._runtime import Array, Limits, Weight
from .likeness import alike
from .tolerance import TOLERANCE
from .traits import Traits
from .weights import filled, products_of, sum_of, weight_array

_ALL_PAIRS = 40_000  # beyond so many, a weight is tried with a few others and the sum of all
_FEW, _BATCH = 4, 8192


def commute(ring: Traits, left: Iterable[Array], right: Iterable[Array], limits: Limits) -> bool:
    """Whether every weight of some arrays commutes with every weight of some others."""
    return bool(ring.is_commutative) or _misfit(ring, left, right, limits) is None


def require_commuting(
    ring: Traits, purpose: str, left: Iterable[Array], right: Iterable[Array], limits: Limits
) -> None:
    """Raise a `TypeError` that names two weights, unless they all `commute`."""
    if not ring.is_commutative and (pair := _misfit(ring, left, right, limits)) is not None:
        raise TypeError(
            f"{purpose} needs a commutative `times`, and in {ring} the weights "
            f"{pair[0]!r:.60} and {pair[1]!r:.60} do not commute."
        )


def _misfit(
    ring: Traits, left: Iterable[Array], right: Iterable[Array], limits: Limits
) -> tuple[Weight, Weight] | None:
    tolerance, (xs, ys) = max(TOLERANCE, ring.noise), (_distinct(ring, s) for s in (left, right))
    for left_ones, right_ones in _pairs(ring, xs, ys, limits):
        forth = products_of(ring, left_ones, right_ones, limits)
        back = products_of(ring, right_ones, left_ones, limits)
        for i in np.flatnonzero(forth != back).tolist():
            limits.check()
            if not alike(ring, forth.item(i), back.item(i), tolerance):
                return left_ones.item(i), right_ones.item(i)
    return None


def _distinct(ring: Traits, arrays: Iterable[Array]) -> Array:
    weights = dict.fromkeys(itertools.chain.from_iterable(array.tolist() for array in arrays))
    return weight_array(ring, [w for w in weights if w != ring.zero and w != ring.one])


def _pairs(ring: Traits, xs: Array, ys: Array, limits: Limits) -> Iterator[tuple[Array, Array]]:
    """Pairs to try, in batches. What commutes with each of some weights does with their sum."""
    sides = [(xs, ys)]
    if len(xs) * len(ys) > _ALL_PAIRS and ring.is_commutative is not False:
        sides = [(xs, _sample(ring, ys, limits)), (_sample(ring, xs, limits), ys)]
    for ours, theirs in sides:
        step = 1 + _BATCH // max(1, len(theirs))
        for start in range(0, len(ours), step):
            limits.check()
            some = ours[start : start + step]
            yield np.repeat(some, len(theirs)), np.tile(theirs, len(some))


def _sample(ring: Traits, weights: Array, limits: Limits) -> Array:
    total = filled(ring, 1, sum_of(ring, weights, limits))
    return np.concatenate([total, weights[:: 1 + len(weights) // _FEW]])
