"""All that the compiled step asks of a weight beyond its semifield's operations.

A weight is a float, a whole number or a tuple of those. The compiler keeps only the branch for the
kind at hand. Each function decides as `semiring._orbits.vectors` does on objects.
"""

from semiring._algebra import (
    LEAST_SUM,
    NOISE,
    Traits,
    agree,
    cancels,
    largest_factor,
    nearly_cancels,
    parts_agree,
    parts_are_lost,
)
from semiring._runtime import Weight, is_float


def added(ring: Traits, x: Weight, y: Weight, tolerance: float) -> Weight:
    """A sum, which is zero if floats leave nothing of it but their rounding errors."""
    total = ring.plus(x, y)
    if ring.has_parts:
        is_lost = parts_are_lost(ring, total, largest_factor(ring, y), min(tolerance, NOISE))
        return ring.zero if is_lost else total
    may_cancel = is_float(x) and not ring.is_idempotent
    return ring.zero if may_cancel and cancels(ring, total, y, tolerance) else total


def size_of(ring: Traits, x: Weight) -> float:
    """How large a term is, for telling whether a sum has cancelled."""
    return largest_factor(ring, x) if ring.has_parts else abs(1.0 * x)


def is_poor_divisor(ring: Traits, total: Weight, largest: float) -> bool:
    """Whether a sum has lost too many digits to divide by, given its largest term's size."""
    if ring.has_parts:
        return bool(total == ring.zero) or parts_are_lost(ring, total, largest, LEAST_SUM)
    return bool(total == ring.zero) or (is_float(total) and nearly_cancels(ring, total, largest))


def are_close(ring: Traits, x: Weight, y: Weight, tolerance: float) -> bool:
    """Whether two residuals that differ count as equal."""
    if ring.has_parts:
        return parts_agree(ring, x, y, tolerance)
    return is_float(x) and agree(ring, x, y, tolerance)
