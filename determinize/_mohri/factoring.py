"""Split a vector into an arc's weight and residuals, unless floats would spoil a word's weight.

A residual is a difference of costs. Beside a cost of -10³⁰, one of 1 leaves no trace in it, though
the words that go on from there are neither large nor rare.
"""

from semiring._algebra import (
    Traits,
    better,
    is_large,
    stays_in_range,
)
from semiring._orbits import Vector, normalize
from semiring._runtime import Array, Weight

from .._guard import residual_error


def split(ring: Traits, vector: Vector, tolerance: float) -> tuple[Weight, Vector]:
    """`normalize`, or `FloatingPointError` if the parts do not multiply back to the vector."""
    if not ring.noise:
        return normalize(ring, vector)
    factor, residuals = normalize(ring, vector)
    if not stays_in_range(ring, factor):
        raise residual_error(ring)
    if ring.is_additive and is_large(float(factor)):
        for state, weight in vector.items():
            if is_spoiled(ring.times(factor, residuals[state]) - weight, weight, tolerance):
                raise residual_error(ring)
    return factor, residuals


def large_gain(ring: Traits, costs: Array) -> Weight | None:
    """The best of some costs, if that is so good that it could swallow the others."""
    if not len(costs):
        return None
    best = ring.plus(costs.item(costs.argmin()), costs.item(costs.argmax()))
    return best if is_large(float(best)) and better(ring, best, ring.one) else None


def is_spoiled(error: Weight, cost: Weight, tolerance: float) -> bool:
    """Whether a cost is off by more than the tolerance and ordinary rounding."""
    return abs(float(error)) > max(tolerance, 1e-6) * (1 + abs(float(cost)))
