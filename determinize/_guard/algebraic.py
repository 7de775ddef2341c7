"""Divergence over the rationals, decided exactly.

The vectors x, xM, xM², ... obey a minimal polynomial. Without its factors of t, which only delay
things, let it have degree d and companion matrix C. The vectors repeat up to a factor just when
some power of C is scalar, that is, when C^d / det C has finite order.

Rational functions are evaluated at one point first: what repeats in general repeats there too.
"""

from semiring import RATIONAL
from semiring._limits import Limits
from semiring._matrices.span import Span
from semiring._orbits.vectors import Vector
from semiring._protocols import Weight
from wfsa import WFSA
from wfsa._weighing import read_letter

_MAX_DEGREE = 16  # beyond it, the numbers in C^d get too long to factor promptly


class _AtPoint:
    """Rational vectors times the automaton's weights, mapped into the rationals."""

    def __init__(self, a: WFSA) -> None:
        self._to_rational = a._ring.to_rational

    def plus(self, x: Weight, y: Weight) -> Weight:
        return x + y

    def times(self, x: Weight, weight: Weight) -> Weight:
        return x * self._to_rational(weight)


def has_infinite_orbit(a: WFSA, residuals: Vector, loop: list[int], limits: Limits) -> bool:
    """True if the residuals provably never repeat under the loop."""
    import sympy

    try:
        coefficients = _minimal_polynomial(a, residuals, loop, limits)
    except ValueError:  # the point is a pole
        return False
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    if len(coefficients) < 3:
        return False
    polynomial = sympy.Poly(coefficients, sympy.Dummy(), domain=sympy.QQ)
    if not polynomial.is_sqf:  # then no power of C is diagonalizable
        return True
    companion = sympy.Matrix.companion(polynomial).to_DM(sympy.QQ)
    unit = companion ** polynomial.degree() / companion.det()
    factors = sympy.Poly(unit.charpoly(), polynomial.gen, domain=sympy.QQ).factor_list()[1]
    return not all(factor.monic().is_cyclotomic for factor, _ in factors)


def _minimal_polynomial(
    a: WFSA, residuals: Vector, loop: list[int], limits: Limits
) -> list[Weight]:
    """Its coefficients, highest first; none if its degree is too high."""
    import sympy

    ring, span, columns = _AtPoint(a), Span(RATIONAL, limits), list[Vector]()
    vector = {state: ring.times(RATIONAL.one, weight) for state, weight in residuals.items()}
    while len(columns) <= _MAX_DEGREE:
        coordinates = span.express({q: weight for q, weight in vector.items() if weight != 0})
        columns.append(coordinates)
        if len(span.basis) < len(columns):
            matrix = sympy.Matrix(len(span.basis), len(columns), lambda i, j: columns[j].get(i, 0))
            return list(reversed(matrix.nullspace()[0]))
        for label in loop:
            limits.check()
            vector = read_letter(ring, a._arcs, vector, label)
    return []
