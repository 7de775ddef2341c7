"""Divergence by growth rates, for weights that have a cost and do not cancel.

Let the loop lead a set of states to itself. In the long run, a state's weight changes per loop at
the best rate among the components that reach it: the least cycle mean where plus picks the better
weight, and the spectral radius where it adds. If residuals ever repeated, all rates would be equal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._core import Machine, components

from .costs import InCosts

_Costs = list[dict[int, Any]]  # a matrix of floats or Fractions, by row
_MAX_EIGENVECTOR = 300
_ENTRY_BYTES = 300  # of the loop's matrix, with its copies


class Drift(NamedTuple):
    """Two states, and the weight that each gains per loop."""

    pair: tuple[int, int]
    rates: tuple[Weight, Weight]


def drift_of_rates(
    a: Machine, residuals: Vector, loop: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two states whose rates, as costs, differ by more than the tolerance and rounding can hide."""
    ring, states, costs = a.ring, sorted(residuals), InCosts(a)
    rows = []
    for state in states:
        rows.append(costs.follow({state: costs.one}, loop, limits))
        limits.claim(_ENTRY_BYTES * len(rows[-1]))
    margin = 2 * len(loop) * costs.margin(tolerance)
    costs.follow(costs.of(residuals), loop, limits)
    if costs.may_mislead or set().union(*rows) != set(states):
        return None
    position = {state: i for i, state in enumerate(states)}
    matrix = [{position[q]: cost for q, cost in row.items()} for row in rows]
    low, high = _rates(matrix, ring.is_idempotent, limits)
    fast, slow = high.index(min(high)), low.index(max(low))
    if not margin < low[slow] - high[fast] < math.inf:
        return None
    i, j = sorted((fast, slow))
    return Drift((states[i], states[j]), ((low[i] + high[i]) / 2, (low[j] + high[j]) / 2))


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
        limits.claim(_ENTRY_BYTES * len(longer) // 3)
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
