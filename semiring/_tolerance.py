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
import sys
from typing import Any

from ._abilities import name_of, storage_type
from ._compile import is_float
from ._protocols import Ring

TOLERANCE = 1e-9
NOISE = 2.0**-47
"""A few dozen rounding errors."""
_LEAST_SUM = 1 / 1021.3  # no round number, so that real data does not sit on the threshold
_SMALLEST = sys.float_info.min
_CELL = 16  # tolerances per entry
_GOLDEN = 0x9E3779B1


def checked_tolerance(tolerance: float) -> float:
    """Refuse a tolerance that is not a number from 0 up to 1."""
    if not isinstance(tolerance, numbers.Real) or not 0 <= tolerance < 1:
        raise ValueError(f"tolerance must be at least 0 and below 1, not {tolerance!r}")
    return float(tolerance)


def is_inexact(ring: Ring) -> bool:
    """Whether the weights are floats."""
    return storage_type(ring).kind == "f" or isinstance(ring.one, float)


def is_float_semifield(ring: Ring) -> bool:
    """Whether products of non-zero weights are floats that must stay `in_range`."""
    return is_inexact(ring) and hasattr(ring, "inverse")


def magnitude(ring: Ring, x: float) -> float:
    """A non-zero weight on the scale where tolerance is absolute."""
    return x if ring.one == 0 else math.log(abs(x))


def agree(ring: Ring, x: float, y: float, tolerance: float) -> bool:
    """Whether two floats are equal within the tolerance."""
    return x == y or abs(x - y) <= (tolerance if ring.one == 0 else tolerance * min(abs(x), abs(y)))


def in_range(ring: Ring, x: float) -> bool:
    """Whether a product of non-zero floats has neither overflowed nor lost digits to underflow."""
    return abs(x) < math.inf and (ring.one == 0 or abs(x) >= _SMALLEST)


def cancels(ring: Ring, x: float, y: float, tolerance: float) -> bool:
    """Whether two floats add up to nothing but their rounding errors, which count as zero."""
    return bool(ring.one != 0 and abs(x + y) < min(tolerance, NOISE) * abs(y))


def nearly_cancels(ring: Ring, total: float, largest: float) -> bool:
    """Whether a sum of signed floats has lost too many digits to divide by."""
    return bool(ring.one != 0 and abs(total) < largest * _LEAST_SUM)


def range_error(ring: Ring, what: str) -> FloatingPointError:
    """The error for a weight that is not `in_range`."""
    advice = "Scale the weights down" if ring.one == 0 else "Use costs (LOG, TROPICAL)"
    return FloatingPointError(
        f"{what} underflows or overflows a float in {name_of(ring)}. "
        f"{advice} or an exact semiring (RATIONAL, EXACT_TROPICAL)."
    )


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


def is_sound(ring: Ring, product: Any) -> bool:
    """`in_range` for a weight of any type: only floats can go wrong."""
    return not is_float(product) or in_range(ring, product)
