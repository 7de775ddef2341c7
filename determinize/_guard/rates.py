"""Divergence by growth rates, for weights that have a cost and do not cancel.

Let the loop lead a set of states to itself. In the long run, a state's weight changes per loop at
the best rate among the components that reach it: the least cycle mean where plus picks the better
weight, and the spectral radius where it adds. If residuals ever repeated, all rates would be equal.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring import LOG, TROPICAL
from semiring._algebra import NOISE, Traits
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._core import Machine, components
from wfsa._stepping import read_letter

_Costs = list[dict[int, Any]]  # a matrix of floats or Fractions, by row
_MAX_EIGENVECTOR = 300


class Drift(NamedTuple):
    """Two states, and the weight that each gains per loop."""

    pair: tuple[int, int]
    rates: tuple[Weight, Weight]


class InCosts:
    """Reads words in costs, which cannot underflow, and notes if signs could cancel."""

    def __init__(self, a: Machine) -> None:
        self._a, self._plus = a, TROPICAL.plus if a.ring.is_idempotent else LOG.plus
        self._has_signs = a.ring.subtracts
        self._met_negative = self._added = False
        self.largest: Any = 0  # of the costs met, in size

    @property
    def may_cancel(self) -> bool:
        """Whether paths were added up, and some weight was negative."""
        return self._met_negative and self._added

    def of(self, vector: Vector) -> Vector:
        """The costs of a vector of weights."""
        return {state: self.times(0, weight) for state, weight in vector.items()}

    def follow(self, costs: Vector, word: list[int], limits: Limits) -> Vector:
        """The costs after a word."""
        for label in word:
            limits.check()
            costs = read_letter(self, self._a.arcs, costs, label)
        return costs

    def plus(self, x: Any, y: Any) -> Any:
        self._added = True
        return self._plus(x, y)

    def times(self, cost: Any, weight: Weight) -> Any:
        self._met_negative |= self._has_signs and weight < 0
        cost += self._a.ring.cost(weight)
        self.largest = max(self.largest, abs(cost))
        return cost


def drift_of_rates(
    a: Machine, residuals: Vector, loop: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two states whose rates differ by more than the tolerance and rounding can hide."""
    ring, states, costs = a.ring, sorted(residuals), InCosts(a)
    rows = [costs.follow({state: 0}, loop, limits) for state in states]
    margin = 2 * len(loop) * (tolerance + NOISE * (1 + costs.largest)) if not ring.is_exact else 0
    costs.follow(costs.of(residuals), loop, limits)
    if costs.may_cancel or set().union(*rows) != set(states):
        return None
    position = {state: i for i, state in enumerate(states)}
    matrix = [{position[q]: cost for q, cost in row.items()} for row in rows]
    low, high = _rates(matrix, ring.is_idempotent, limits)
    fast, slow = high.index(min(high)), low.index(max(low))
    if low[slow] - high[fast] <= margin:
        return None
    i, j = sorted((fast, slow))
    rates = _as_weight(ring, (low[i] + high[i]) / 2), _as_weight(ring, (low[j] + high[j]) / 2)
    return Drift((states[i], states[j]), rates)


def _rates(matrix: _Costs, picks_best: bool, limits: Limits) -> tuple[list[Any], list[Any]]:
    """A lower and an upper bound on each state's cost per loop."""
    first = np.cumsum([0, *map(len, matrix)])
    count, labels = components(
        first, np.array([j for row in matrix for j in row], np.int32), limits
    )
    component: list[int] = labels.tolist()
    members: list[list[int]] = [[] for _ in range(count)]
    for state, number in enumerate(component):
        members[number].append(state)
    low: list[Any] = [math.inf] * count
    high = low.copy()
    for number, states in enumerate(members):
        position = {state: i for i, state in enumerate(states)}
        block = [{position[j]: c for j, c in matrix[i].items() if j in position} for i in states]
        if block[0]:
            own = _cycle_mean(block, limits) if picks_best else _spectral_radius(block)
            low[number], high[number] = min(low[number], own[0]), min(high[number], own[1])
        for later in {component[j] for state in states for j in matrix[state]}:
            low[later], high[later] = min(low[later], low[number]), min(high[later], high[number])
    return [low[number] for number in component], [high[number] for number in component]


def _cycle_mean(block: _Costs, limits: Limits) -> tuple[Any, Any]:
    """The least mean cost of a cycle in a component, by Karp's algorithm, as both bounds."""
    size, walks = len(block), [{0: 0}]  # the best walks of each length from state 0
    for _ in range(size):
        limits.check()
        longer: dict[int, Any] = {}
        for i, cost in walks[-1].items():
            for j, step in block[i].items():
                longer[j] = min(longer.get(j, math.inf), cost + step)
        walks.append(longer)
    mean = min(
        max((cost - walk[j]) / (size - k) for k, walk in enumerate(walks[:-1]) if j in walk)
        for j, cost in walks[-1].items()
    )
    return mean, mean


def _spectral_radius(block: _Costs) -> tuple[float, float]:
    """Bounds on the cost of a component's spectral radius.

    For any positive vector v, the radius lies between the least and the greatest (Mv)ᵢ / vᵢ. So an
    inaccurate eigenvector can only make the bounds wider, never wrong.
    """
    guess = np.zeros(len(block))
    if 1 < len(block) <= _MAX_EIGENVECTOR:
        dense = np.full((len(block), len(block)), math.inf)
        for i, row in enumerate(block):
            dense[i, list(row)] = list(row.values())
        values, vectors = np.linalg.eig(np.exp(dense.min() - dense))
        guess = -np.log(np.maximum(np.abs(vectors[:, values.real.argmax()]), 1e-300))
    ratios = [
        float(-np.logaddexp.reduce([-cost - guess[j] for j, cost in row.items()]) - guess[i])
        for i, row in enumerate(block)
    ]
    return min(ratios), max(ratios)


def _as_weight(ring: Traits, cost: Any) -> Weight:
    if not ring.is_additive:
        return float(f"{math.exp(min(-cost, 700)):.12g}")
    cost *= ring.cost(ring.one + 1)  # 1 for costs, -1 for scores
    return float(f"{cost:.12g}") + 0.0 if not ring.is_exact else (ring.coerce or Fraction)(cost)
