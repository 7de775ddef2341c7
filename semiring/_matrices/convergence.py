"""Whether the powers of a matrix of signed or complex numbers tend to zero."""

import contextlib
import math

import numpy as np

from .._algebra import DivergentSum, Traits, exact_value, logarithm
from .._runtime import Limits, supervised
from .costs import summed_costs
from .probabilities import ill_conditioned
from .sparse import Network, Rows, network_of

_FEW = 24  # unknowns for which exact arithmetic is quick
_LARGEST_COST, _NUDGE = 600, 1e-13
_QUICK, _DENSE = 200, 2_000  # unknowns for which all eigenvalues are found at once, or at all
_ROUNDINGS = 1 / 16  # of the semiring's noise: a radius so near one counts as one


def check_convergence(ring: Traits, matrix: Rows, limits: Limits) -> None:
    """Raise `DivergentSum` unless the spectral radius is below 1. Exact means are the last."""
    if all(sum(map(abs, row.values())) < 1 - len(row) * ring.noise for row in matrix):
        return
    size, network = len(matrix), network_of(matrix, object)
    costs = np.array([-logarithm(abs(weight)) for weight in network.weights])
    if size > _FEW:
        with contextlib.suppress(DivergentSum, FloatingPointError):
            summed_costs(network._replace(weights=costs), np.zeros(size), limits)
            return  # it converges absolutely
    if np.abs(costs).max() < _LARGEST_COST:
        floats = network._replace(weights=network.weights.astype(complex))
        radius, doubt = supervised(_radius, floats, is_quick=size <= _QUICK, limits=limits)
        if abs(radius - 1) > max(doubt, ring.noise):
            if radius > 1:
                raise DivergentSum(f"the weights have spectral radius {radius:.6g}")
            return
    if not ring.is_exact and size > _FEW:
        raise ill_conditioned()
    rows = _rationals(ring, matrix)
    if not supervised(_has_roots_inside, rows, is_quick=size <= _FEW, limits=limits):
        raise DivergentSum("the weights have a spectral radius of 1 or more")


def _radius(network: Network) -> tuple[float, float]:
    """An estimate, and how far it may be off, judging by what a nudge of the weights does to it."""
    generator = np.random.default_rng(0)
    weights = network.weights if network.weights.imag.any() else network.weights.real
    nudged = weights * (1 + _NUDGE * generator.standard_normal(len(weights)))
    radius, other = (_largest_root(network._replace(weights=w)) for w in (weights, nudged))
    return radius, 100 * max(abs(radius - other), _NUDGE)


def _largest_root(network: Network) -> float:
    if (size := len(network.first) - 1) <= _DENSE:
        dense = np.zeros((size, size), network.weights.dtype)
        dense[network.sources, network.targets] = network.weights
        return float(np.abs(np.linalg.eigvals(dense)).max())
    from scipy import sparse
    from scipy.sparse import linalg

    matrix = sparse.csr_array((network.weights, network.targets, network.first), (size, size))
    start = np.random.default_rng(0).random(size)
    try:
        return float(np.abs(linalg.eigs(matrix, 6, v0=start, ncv=60, maxiter=300)[0]).max())
    except linalg.ArpackError:
        return math.nan


def _rationals(ring: Traits, matrix: Rows) -> Rows:
    """A matrix with the same radius, or more by the rounding errors of inexact weights."""
    size, slack = len(matrix), 1 + exact_value(ring.noise * _ROUNDINGS)
    real, imaginary = (
        [{j: slack * exact_value(x) for j, w in row.items() if (x := part(w))} for row in matrix]
        for part in (lambda w: getattr(w, "real", w), lambda w: getattr(w, "imag", 0))
    )
    if not any(imaginary):
        return real
    pairs = list(zip(real, imaginary, strict=True))
    upper = [a | {size + j: -x for j, x in b.items()} for a, b in pairs]
    return upper + [b | {size + j: x for j, x in a.items()} for a, b in pairs]


def _has_roots_inside(matrix: Rows) -> bool:
    """Schur and Cohn's test that the characteristic polynomial has no root of size 1 or more."""
    from sympy import QQ
    from sympy.polys.matrices import DomainMatrix

    rows = {i: {j: QQ.convert(x) for j, x in row.items()} for i, row in enumerate(matrix) if row}
    coefficients = DomainMatrix(rows, (len(matrix), len(matrix)), QQ).charpoly()
    while len(coefficients) > 1:
        if abs(last := coefficients[-1]) >= 1:
            return False
        pairs = zip(coefficients[:-1], coefficients[:0:-1], strict=True)
        coefficients = [(x - last * y) / (1 - last**2) for x, y in pairs]
    return True
