"""Divergence over the rationals, decided exactly.

The vectors x, xM, xM², ... obey a minimal polynomial. Without its factors of t, which only delay
things, let it have degree d and companion matrix C. The vectors repeat up to a factor just when
some power of C is scalar, that is, when C^d / det C has finite order.

Rational functions are evaluated at one point first: what repeats in general repeats there too.
"""

from typing import Any

from semiring import RATIONAL
from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits
from wfsa._algorithms.epsilon import Stepper
from wfsa._core import Machine

_MAX_DEGREE = 100
_MAX_FACTORED = 16  # beyond this degree, the numbers in C^d get too long to factor promptly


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
    form, to_rational = RATIONAL.working_form, a.ring.given.to_rational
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
