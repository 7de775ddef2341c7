"""The tolerance for tuples of numbers, in the form that kernels can call.

These decide as `likeness` does for weights of any type. They are for semirings that `has_parts`.
"""

import math

from .._runtime import Weight, floats_of, long_loops
from .tolerance import mixing_factor
from .traits import Traits


@long_loops
def largest_factor(ring: Traits, x: Weight) -> float:
    """The size of the largest part that is no cost, and so could cancel."""
    parts, largest = floats_of(x), 0.0
    for i in range(len(parts)):
        largest = largest if ring.cost_parts[i] else max(largest, abs(parts[i]))
    return largest


def parts_are_lost(ring: Traits, total: Weight, before: float, share: float) -> bool:
    """Whether signs have cancelled a sum down to this share of a term's `largest_factor`."""
    if ring.is_exact or ring.is_idempotent:
        return False
    return before < math.inf and largest_factor(ring, total) < share * before


def _scale(ring: Traits, x: Weight, i: int) -> float:
    """The size that the error of a part is relative to."""
    if ring.cost_parts[i]:
        return 1.0
    return largest_factor(ring, x) if ring.mixes_parts else abs(floats_of(x)[i])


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
        if abs(parts[i]) < math.inf and 0 < scale < math.inf:
            mix += mixing_factor(i) * (parts[i] / scale + math.log(scale))
    return mix / 4 / len(parts)
