"""Weights as costs, which cannot underflow, as far as the semifield allows that view.

Products become sums wherever there is a cost at all. A sum of weights has a known cost only if plus
picks the better of two numbers, or adds positive ones. Elsewhere signs may hide in the weights, so
a conclusion holds only while no two paths meet.
"""

import math
import numbers
from fractions import Fraction
from typing import Any

from semiring import LOG, TROPICAL
from semiring._algebra import (
    NOISE,
    Traits,
    WorkingForm,
    as_fraction,
    logarithm,
    traits_of,
    weight_bytes,
)
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.epsilon import Stepper
from wfsa._core import Machine


def has_costs(ring: Traits) -> bool:
    """Whether `InCosts` can read an automaton over this semifield."""
    return ring.has_cost or ring.is_arithmetic or ring.nats is not None


def cannot_cancel(a: Machine) -> bool:
    """Whether paths surely weigh like positive numbers: no sum is zero, and no power repeats."""
    if a.ring.is_idempotent or a.ring.nats is not None:
        return True
    weights = [*a.arcs.weights.tolist(), *a.start.values()] if a.ring.is_arithmetic else None
    return weights is not None and all(map(_is_positive, weights))


def _is_positive(number: Any) -> bool:
    return bool(number == abs(number))


class InCosts:
    """Reads words in costs, and notes whatever could make those misleading.

    Where plus adds, they are in nats. Reading raises `FloatingPointError` at a weight with none.
    """

    def __init__(self, a: Machine) -> None:
        ring = self._ring = a.ring
        is_ordered = ring.is_idempotent and isinstance(ring.one, numbers.Number)
        self._sums_are_known = is_ordered or ring.is_arithmetic or ring.nats is not None
        self._added, self._are_exact = False, True
        self.one = Fraction(0) if ring.is_exact else 0.0
        self._largest: Any = 0  # of the costs met, in size
        costs = traits_of(TROPICAL if ring.is_idempotent else LOG)
        self._add = costs.plus
        costs = costs.replace(one=self.one, plus=self._plus, times=self._times)
        self._stepper = Stepper(a, WorkingForm(costs, self._cost, float, weight_bytes))

    @property
    def may_mislead(self) -> bool:
        """Whether paths were added up, and the cost of their sum is not known."""
        return self._added and not self._sums_are_known

    def margin(self, tolerance: float) -> float:
        """How far the tolerance and rounding may move a cost at each letter."""
        if self._are_exact:
            return 0
        rounding = max(NOISE, self._ring.noise) * (1 + self._largest)
        return float(tolerance * abs(self._ring.nats or 1) + rounding)

    def of(self, vector: Vector) -> Vector:
        """The costs of a vector of weights."""
        return {state: self._cost(weight) for state, weight in vector.items()}

    def follow(self, costs: Vector, word: list[int], limits: Limits) -> Vector:
        """The costs after a word."""
        for label in word:
            limits.check()
            costs = self._stepper.step(costs, label)
        return costs

    def _plus(self, x: Any, y: Any) -> Any:
        self._added = True
        return self._add(x, y)

    def _times(self, x: Any, y: Any) -> Any:
        self._largest = max(self._largest, abs(x + y))
        return x + y

    def _cost(self, weight: Weight) -> Fraction | float:
        ring = self._ring
        try:
            if ring.nats is not None:
                cost: Any = ring.nats * weight
            elif ring.is_arithmetic:
                self._sums_are_known &= _is_positive(weight)
                cost = -logarithm(abs(weight))
            else:
                cost = self._declared_cost(weight)
            if ring.is_exact and isinstance(cost, numbers.Rational):
                return as_fraction(cost)
            if math.isfinite(cost):
                self._are_exact = False
                return float(cost)
        except (OverflowError, ValueError):
            pass
        raise FloatingPointError("a weight has no cost that a float can hold")

    def _declared_cost(self, weight: Weight) -> Any:
        """A user's `cost` may only rank weights. One that adds along paths negates an inverse."""
        ring, cost = self._ring, self._ring.cost(weight)
        if ring.is_builtin or math.isclose(ring.cost(ring.inverse(weight)), -cost, rel_tol=1e-6):
            return cost
        return math.nan
