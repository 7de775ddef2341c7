"""When floats count as equal, and how to find an equal vector by hashing.

Costs (a semiring whose one is 0) agree within an absolute tolerance, all other floats within a
relative one. Both are a distance between `magnitude`s.

Rounding each entry of a vector to a grid would part two noisy copies of it whenever any entry lay
near a grid line, which long vectors nearly always do. So a vector is filed under one number, a
pseudo-random mix of its magnitudes, cut into cells much wider than the tolerance can move it. A
vector that agrees with it is then in the same cell or, near an edge, in the next, and candidates
are compared entry by entry. Stored weights are never rounded.

Any other weight (Decimal, complex, mpmath, a tuple or an object) is compared leaf by leaf, by the
semiring's `roles`, unless the semiring has its own `quantize`. The last section says the same for
tuples of machine numbers, in the form that kernels can call, so that both engines decide alike.
"""

import itertools
import math
import numbers
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from .._runtime import Array, Weight, floats_of, long_loops
from .anatomy import is_number, leaves, shape
from .traits import COST, EXACT, FACTOR, Traits

NOISE = 2.0**-47
"""A few dozen rounding errors of 64-bit floats."""
TOLERANCE = 1e-9
LEAST_SUM = 1 / 1021.3  # no round number, so that real data does not sit on the threshold
_CELL = 16  # tolerances per entry
_GOLDEN = 0x9E3779B1
_TINY, _HUGE = 1e-300, 1e300


def checked_tolerance(tolerance: float | None, ring: Traits, least: float = TOLERANCE) -> float:
    """A tolerance from 0 up to 1. By default it is `least`, or more if weights are coarser."""
    if tolerance is None:
        return max(least, ring.noise)
    if not isinstance(tolerance, numbers.Real) or not 0 <= tolerance < 1:
        raise ValueError(f"tolerance must be at least 0 and below 1, not {tolerance!r}")
    return float(tolerance)


def magnitude(ring: Traits, x: float) -> float:
    """A non-zero weight on the scale where tolerance is absolute."""
    return x if ring.is_additive else math.log(abs(x))


def agree(ring: Traits, x: float, y: float, tolerance: float) -> bool:
    """Whether two floats are equal within the tolerance."""
    return x == y or abs(x - y) <= (
        tolerance if ring.is_additive else tolerance * min(abs(x), abs(y))
    )


def cancels(ring: Traits, total: float, term: float, tolerance: float) -> bool:
    """Whether a sum of floats is nothing but the rounding error of a term, and so is zero."""
    return not ring.is_additive and abs(total) < min(tolerance, NOISE) * abs(term)


def nearly_cancels(ring: Traits, total: float, largest: float) -> bool:
    """Whether a sum of signed floats has lost too many digits to divide by."""
    return not ring.is_additive and abs(total) < largest * LEAST_SUM


def index_hash(index: int) -> int:
    """31 pseudo-random bits for a position in a vector."""
    scrambled = (index + 1) * _GOLDEN & 0x7FFFFFFF
    return scrambled * (scrambled >> 7) >> 16 & 0x7FFFFFFF


def mixing_factor(index: int) -> float:
    """What the magnitude of entry `index` counts for in a vector's mix: from -1 to 1."""
    return index_hash(index) / 2**30 - 1


def cells(mix: float, entries: int, tolerance: float) -> tuple[float, float]:
    """The cell of a vector's mix, and the other cell that may hold its equal (or the same one)."""
    position = mix / (_CELL * entries * tolerance) + 0.5 if tolerance and entries else math.inf
    if not abs(position) < 2.0**52:
        return (mix + 0.0, mix + 0.0) if abs(mix) < math.inf else (0.0, 0.0)
    cell = float(math.floor(position))
    if position - cell < 1 / _CELL:
        return cell, cell - 1
    return cell, cell + 1 if position - cell > 1 - 1 / _CELL else cell


# Weights of any type


def alike(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    """Whether two weights count as equal."""
    if x == y:
        return True
    if x == ring.zero or y == ring.zero:
        return False
    if ring.parts:
        return all(map(alike, ring.parts, x, y, itertools.repeat(tolerance)))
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
    if ring.dtype == float and ring.quantize is None and not ring.is_exact:
        with np.errstate(all="ignore"):
            scale = 1 if ring.is_additive else np.minimum(np.abs(x), np.abs(y))
            same |= np.abs(x - y) <= tolerance * scale
    elif not ring.is_exact:
        for i in np.flatnonzero(~same).tolist():
            same[i] = alike(ring, x.item(i), y.item(i), tolerance)
    return same


def fingerprint(ring: Traits, x: Weight) -> tuple[Hashable, float]:
    """What `alike` weights share, and a `magnitude` in which they are within the tolerance."""
    if ring.quantize is not None or ring.is_exact or x == ring.zero:  # as a part may be
        return x if ring.quantize is None else None, 0.0
    if ring.parts:
        keys, sizes = zip(*map(fingerprint, ring.parts, x), strict=True)
        return keys, sum(mixing_factor(i) * size for i, size in enumerate(sizes)) / len(sizes)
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
    if ring.parts:
        return any(map(is_lost, ring.parts, total, term, itertools.repeat(share)))
    after, before = (max(_factors(ring, x), default=0) for x in (total, term))
    return bool(0 < before < math.inf and float(after / before) < share)


def cost_size(ring: Traits, x: Weight) -> float:
    """The largest finite cost in a weight. Costs agree absolutely, but round in proportion."""
    if ring.parts:
        return max(map(cost_size, ring.parts, x))
    roles = zip(leaves(x), itertools.cycle(ring.roles))
    sizes = (float(abs(leaf)) for leaf, role in roles if role == COST and is_number(leaf))
    return max((size for size in sizes if size < math.inf), default=0.0)


def rounding_noise(ring: Traits, weights: Iterable[Weight]) -> float:
    """How far rounding may move a product of these weights, on the scale of the tolerance."""
    return ring.noise * sum(cost_size(ring, x) + (not ring.is_additive) for x in weights)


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


def _within(p: Any, q: Any, scale: Any, tolerance: float) -> bool:
    return bool(0 < scale < math.inf and float(abs(p - q) / scale) <= tolerance)


def _measured(ring: Traits, x: Weight) -> Iterator[tuple[Any, Any]]:
    """Each leaf, with the size that its error is relative to: 0 if it has none."""
    if ring.parts:
        for part, component in zip(ring.parts, x, strict=True):
            yield from _measured(part, component)
        return
    largest = max(_factors(ring, x), default=0) if 0 in ring.roles else None
    for leaf, role in zip(leaves(x), itertools.cycle(ring.roles)):
        if role == EXACT or not is_number(leaf):
            yield leaf, 0
        else:
            yield leaf, 1 if role == COST else largest or abs(leaf)


def _factors(ring: Traits, x: Weight) -> list[Any]:
    roles = zip(leaves(x), itertools.cycle(ring.roles))
    return [abs(leaf) for leaf, role in roles if is_number(leaf) and role >= FACTOR]


# Tuples of machine numbers, for kernels


@long_loops
def largest_factor(ring: Traits, x: Weight) -> float:
    """The size of the largest part that is no cost, and so could cancel."""
    parts, largest = floats_of(x), 0.0
    for i in range(len(parts)):
        largest = largest if ring.roles[i] < FACTOR else max(largest, abs(parts[i]))
    return largest


def parts_are_lost(ring: Traits, total: Weight, before: float, share: float) -> bool:
    """Whether signs have cancelled a sum down to this share of a term's `largest_factor`."""
    return ring.can_vanish and before < math.inf and largest_factor(ring, total) < share * before


@long_loops
def parts_agree(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    """Whether two non-zero weights that differ are equal within the tolerance."""
    ours, theirs, agree = floats_of(x), floats_of(y), not ring.is_exact
    for i in range(len(ours)):
        scale = min(_scale(ring, x, i), _scale(ring, y, i))
        agree &= ours[i] == theirs[i] or abs(ours[i] - theirs[i]) <= tolerance * scale < math.inf
    return agree


@long_loops
def parts_magnitude(ring: Traits, x: Weight) -> float:
    """A mix of the parts, in which weights that agree differ by the tolerance at most."""
    parts, mix = floats_of(x), 0.0
    for i in range(len(parts)):
        scale = _scale(ring, x, i)
        if ring.roles[i] == EXACT:
            scale = abs(parts[i])
        if abs(parts[i]) < math.inf and 0 < scale < math.inf:
            mix += mixing_factor(i) * (parts[i] / scale + math.log(scale))
    return mix / 4 / len(parts)


@long_loops
def _scale(ring: Traits, x: Weight, i: int) -> float:
    """The size that the error of a part is relative to."""
    parts, role = floats_of(x), ring.roles[i]
    if role < FACTOR:
        return 1.0 if role == COST else 0.0
    scale = abs(parts[i])
    for j in range(len(parts)):
        scale = max(scale, abs(parts[j])) if role == ring.roles[j] != FACTOR else scale
    return scale
