"""Whether the weights at hand commute, for the algorithms that need it."""

import functools
import itertools
from collections.abc import Iterable, Iterator

from .._runtime import Array, Limits, Weight
from .likeness import alike
from .tolerance import TOLERANCE
from .traits import Traits

_ALL_PAIRS = 40_000  # beyond so many, a weight is tried with a few others and the sum of all
_FEW = 4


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
    for x, y in _pairs(ring, xs, ys):
        limits.check()
        if not alike(ring, ring.times(x, y), ring.times(y, x), tolerance):
            return x, y
    return None


def _distinct(ring: Traits, arrays: Iterable[Array]) -> list[Weight]:
    weights = dict.fromkeys(itertools.chain.from_iterable(array.tolist() for array in arrays))
    return [weight for weight in weights if weight != ring.zero and weight != ring.one]


def _pairs(ring: Traits, xs: list[Weight], ys: list[Weight]) -> Iterator[tuple[Weight, Weight]]:
    """What commutes with each of some weights commutes with their sum, too."""
    if len(xs) * len(ys) <= _ALL_PAIRS or ring.is_commutative is False:
        yield from itertools.product(xs, ys)
        return
    for ours, theirs in (xs, ys), (ys, xs):
        some = [functools.reduce(ring.plus, theirs), *theirs[:: 1 + len(theirs) // _FEW]]
        yield from itertools.product(ours, some)
