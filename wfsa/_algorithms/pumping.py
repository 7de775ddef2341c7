"""Two tests that can prove that reading a loop again and again never repeats the residuals.

*Growth rates*, for weights that have a cost and do not cancel. Let the loop lead a set of states to
itself. In the long run, a state's weight changes per loop at the best rate among the components
that reach it: the least cycle mean where plus picks the better weight, and the spectral radius
where it adds. If residuals ever repeated, all rates would be equal.

*The minimal polynomial*, which decides the question over the rationals. The vectors x, xM, xM², ...
obey one. Without its factors of t, which only delay things, let it have degree d and companion
matrix C. The vectors repeat up to a factor just when some power of C is scalar, that is, when
C^d / det C has finite order. Rational functions are evaluated at one point first: what repeats in
general repeats there too.
"""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring import LOG, RATIONAL, TROPICAL
from semiring._algebra import (
    NOISE,
    Traits,
    WorkingForm,
    as_fraction,
    logarithm,
    traits_of,
    weight_bytes,
)
from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight

from .._core import Machine, components
from .epsilon import Stepper

Cost: TypeAlias = Fraction | float
_Costs = list[dict[int, Cost]]  # a matrix, by row
_MAX_EIGENVECTOR = 300
_ENTRY_BYTES = 300  # of the loop's matrix, with its copies
_MAX_DEGREE = 100
_MAX_FACTORED = 16  # beyond this degree, the numbers in C^d get too long to factor promptly


class Drift(NamedTuple):
    """Two states, and the weight that each gains per loop."""

    pair: tuple[int, int]
    rates: tuple[Weight, Weight]


def never_repeats(
    a: Machine, vector: Vector, loop: list[int], tolerance: float, limits: Limits
) -> bool:
    """True if the loop provably never leads the vector to a multiple of an earlier one."""
    ring = a.ring
    is_rational = ring.is_exact and ring.is_arithmetic and isinstance(ring.one, numbers.Rational)
    if ring.to_rational is not None or is_rational:
        with contextlib.suppress(TypeError):  # some weight is no fraction
            return has_infinite_orbit(a, vector, loop, limits)
    with contextlib.suppress(FloatingPointError):
        return has_costs(ring) and drift_of_rates(a, vector, loop, tolerance, limits) is not None
    return False


def drift_of_rates(
    a: Machine, residuals: Vector, loop: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two states whose rates, as costs, differ by more than the tolerance and rounding can hide."""
    ring, states, costs = a.ring, sorted(residuals), InCosts(a)
    matrix = _loop_matrix(costs, states, loop, limits)
    margin = costs.margin(tolerance, len(loop))
    costs.follow(costs.of(residuals), loop, limits)
    if matrix is None or costs.may_mislead:
        return None
    low, high = _rates(matrix, ring.is_idempotent, limits)
    fast, slow = high.index(min(high)), low.index(max(low))
    if not margin < low[slow] - high[fast] < math.inf:
        return None
    i, j = sorted((fast, slow))
    return Drift((states[i], states[j]), ((low[i] + high[i]) / 2, (low[j] + high[j]) / 2))


def loop_rates(
    costs: InCosts, states: Iterable[int], loop: Sequence[int], limits: Limits
) -> dict[int, Cost]:
    """The cost per loop of each state, where plus picks the better weight.

    The loop must map the set of states to itself.
    """
    states = sorted(states)
    matrix = _loop_matrix(costs, states, loop, limits)
    assert matrix is not None
    return dict(zip(states, _rates(matrix, True, limits)[0], strict=True))


def _loop_matrix(
    costs: InCosts, states: list[int], loop: Sequence[int], limits: Limits
) -> _Costs | None:
    """The costs of a loop between some states, by position, if it maps their set to itself."""
    rows = []
    for state in states:
        rows.append(costs.follow({state: costs.one}, loop, limits))
        limits.claim(_ENTRY_BYTES * len(rows[-1]))
    if set().union(*rows) != set(states):
        return None
    position = {state: i for i, state in enumerate(states)}
    return [{position[q]: cost for q, cost in row.items()} for row in rows]


def _rates(matrix: _Costs, picks_best: bool, limits: Limits) -> tuple[list[Cost], list[Cost]]:
    """A lower and an upper bound on each state's cost per loop."""
    first = np.cumsum([0, *map(len, matrix)])
    count, labels = components(
        first, np.array([j for row in matrix for j in row], np.int32), limits
    )
    component: list[int] = labels.tolist()
    members: list[list[int]] = [[] for _ in range(count)]
    for state, number in enumerate(component):
        members[number].append(state)
    low: list[Cost] = [math.inf] * count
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


def _cycle_mean(block: _Costs, limits: Limits) -> tuple[Cost, Cost]:
    """The least mean cost of a cycle in a component, by Karp's algorithm, as both bounds."""
    size = len(block)
    walks: _Costs = [{0: 0}]  # the best walks of each length from state 0
    for _ in range(size):
        limits.check()
        longer: dict[int, Cost] = {}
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

    Costs cannot underflow. Products become sums wherever there is a cost at all. A sum of weights
    has a known cost only if plus picks the better of two numbers, or adds positive ones; then costs
    are in nats. Elsewhere signs may hide in the weights, so a conclusion holds only while no two
    paths meet. Reading raises `FloatingPointError` at a weight that has no cost.
    """

    def __init__(self, a: Machine) -> None:
        ring = self._ring = a.ring
        is_ordered = ring.is_idempotent and isinstance(ring.one, numbers.Number)
        self._sums_are_known = is_ordered or ring.is_arithmetic or ring.nats is not None
        self._added, self._are_exact = False, True
        self.one = Fraction(0) if ring.is_exact else 0.0
        self._largest: Cost = 0  # of the costs met, in size
        costs = traits_of(TROPICAL if ring.is_idempotent else LOG)
        self._add: Callable[[Cost, Cost], Cost] = costs.plus
        costs = costs.replace(one=self.one, plus=self._plus, times=self._times)
        self._stepper = Stepper(a, WorkingForm(costs, self._cost, float, weight_bytes))

    @property
    def may_mislead(self) -> bool:
        """Whether paths were added up, and the cost of their sum is not known."""
        return self._added and not self._sums_are_known

    @property
    def work(self) -> int:
        """The arcs visited so far."""
        return self._stepper.work

    def margin(self, tolerance: float, letters: int) -> float:
        """The tolerance as a cost, and how far rounding may part two paths of so many letters."""
        if self._are_exact:
            return 0
        rounding = max(NOISE, self._ring.noise) * (1 + self._largest)
        return float(tolerance * abs(self._ring.nats or 1) + 2 * letters * rounding)

    def of(self, vector: Vector) -> Vector:
        """The costs of a vector of weights."""
        return {state: self._cost(weight) for state, weight in vector.items()}

    def follow(self, costs: Vector, word: Sequence[int], limits: Limits) -> Vector:
        """The costs after a word."""
        for label in word:
            limits.check()
            costs = self._stepper.step(costs, label)
        return costs

    def _plus(self, x: Cost, y: Cost) -> Cost:
        self._added = True
        return self._add(x, y)

    def _times(self, x: Cost, y: Cost) -> Cost:
        self._largest = max(self._largest, x + y, -x - y)
        return x + y

    def _cost(self, weight: Weight) -> Cost:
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


def has_infinite_orbit(a: Machine, residuals: Vector, loop: list[int], limits: Limits) -> bool:
    """True if the residuals provably never repeat under the loop."""
    import sympy

    try:
        coefficients = _minimal_polynomial(a, residuals, loop, limits)
    except ValueError:  # the point is a pole
        return False
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    if (degree := len(coefficients) - 1) < 2:
        return False
    if not _may_have_roots_of_one_size(coefficients):
        return True
    polynomial = sympy.Poly(coefficients, sympy.Dummy(), domain=sympy.QQ)
    if not polynomial.is_sqf:  # then no power of C is diagonalizable
        return True
    if degree > _MAX_FACTORED:
        return False
    companion = sympy.Matrix.companion(polynomial).to_DM(sympy.QQ)
    unit = companion**degree / companion.det()
    factors = sympy.Poly(unit.charpoly(), polynomial.gen, domain=sympy.QQ).factor_list()[1]
    return not all(factor.monic().is_cyclotomic for factor, _ in factors)


def _may_have_roots_of_one_size(coefficients: list[Any]) -> bool:
    """A quick test. If all roots have size r, then r² / root is a root too, which ties the ends."""
    degree, sizes = len(coefficients) - 1, [abs(c) for c in coefficients]
    return all(
        sizes[degree - k] ** degree == sizes[k] ** degree * sizes[degree] ** (degree - 2 * k)
        for k in range(1, degree // 2 + 1)
    )


def _minimal_polynomial(
    a: Machine, residuals: Vector, loop: list[int], limits: Limits
) -> list[Any]:
    """Its coefficients, from the leading 1 down; none if its degree is too high."""
    form, to_rational = RATIONAL.working_form, a.ring.to_rational or RATIONAL.coerce
    point = form._replace(lower=lambda weight: form.lower(to_rational(weight)))
    field, stepper = form.ring, Stepper(a, point)
    span, columns = Span(field, limits), list[Vector]()
    vector = {state: point.lower(weight) for state, weight in residuals.items()}
    while len(columns) <= _MAX_DEGREE:
        coordinates = span.express({q: weight for q, weight in vector.items() if weight != 0})
        if len(columns) not in coordinates:
            break
        columns.append(coordinates)
        for label in loop:
            limits.check()
            vector = stepper.step(vector, label)
    else:
        return []
    coefficients = [field.one]
    for k, column in reversed(list(enumerate(columns))):  # they form a triangle
        limits.check()
        coefficients.append(-(coordinates.get(k) or field.zero) / column[k])
        for row, entry in column.items():
            coordinates[row] = coordinates.get(row, field.zero) + coefficients[-1] * entry
    return coefficients
