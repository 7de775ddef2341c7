"""When floats count as equal, and how to find an equal vector by hashing.

Costs (a semiring whose one is 0) agree within an absolute tolerance, all other floats within a
relative one. Both are a distance between `magnitude`s.

Rounding each entry of a vector to a grid would part two noisy copies of it whenever any entry lay
near a grid line, which long vectors nearly always do. So a vector is filed under one number, a
pseudo-random mix of its magnitudes, cut into cells much wider than the tolerance can move it. A
vector that agrees with it is then in the same cell or, near an edge, in the next, and candidates
are compared entry by entry. Stored weights are never rounded.

Kernels call these functions too, so compiled and interpreted runs decide alike.
"""

import math
import numbers

from .derivation import NOISE
from .traits import Traits

TOLERANCE = 1e-9
LEAST_SUM = 1 / 1021.3  # no round number, so that real data does not sit on the threshold
_CELL = 16  # tolerances per entry
_GOLDEN = 0x9E3779B1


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
