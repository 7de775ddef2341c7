"""Sums over paths by SciPy's sparse LU decomposition, for networks that mix too slowly to sweep."""

import math
from typing import Any

import numpy as np

from .._runtime import Array, Limits
from .child import supervised
from .probabilities import diverges
from .sparse import Network

_QUICK = 1_200  # unknowns that are factored in a moment, even if the factors fill up
_RANGE = 1e250
_LONGEST_PATHS = 1e7  # arcs on average; each adds its rounding error
_MARGIN = 1e-11


def factored_costs(network: Network, inflow: Array, scale: Array, limits: Limits) -> Array | None:
    """The cost of all paths to each node, for each column of costs that flow in.

    `scale` is a guess at it. None means that plain floats cannot give it, in range and precision.
    """
    is_quick = len(scale) <= _QUICK
    return supervised(_factored_costs, network, inflow, scale, is_quick=is_quick, limits=limits)


def factored_numbers(network: Network, inflow: Array, limits: Limits) -> Array:
    """The same for signed numbers, whose sum is known to converge."""
    is_quick = len(inflow) <= _QUICK
    return supervised(_factored_numbers, network, inflow, is_quick=is_quick, limits=limits)


def _factored_numbers(network: Network, inflow: Array) -> Array:
    solution: Array = _factors(network).solve(inflow)
    return solution


def _factored_costs(network: Network, inflow: Array, scale: Array) -> Array | None:
    for guess in np.zeros(len(scale)), scale:
        gains = guess[network.targets] - guess[network.sources] - network.weights
        if gains.max(initial=0) > math.log(_RANGE):
            continue
        scaled = network._replace(weights=np.exp(gains))
        if (factors := _positive_factors(scaled)) is None:
            lighter = scaled._replace(weights=scaled.weights * (1 - _MARGIN))
            if gains.max(initial=0) < 1 and _positive_factors(lighter) is None:
                raise diverges()
            continue
        offsets = guess[:, np.newaxis] + (inflow - guess[:, np.newaxis]).min(axis=0)
        with np.errstate(all="ignore"):
            sums = factors.solve(np.exp(offsets - inflow))
            is_in_range = sums.min() > 1 / _RANGE and sums.max() < _RANGE
            if is_in_range and (factors.solve(sums) / sums).max() < _LONGEST_PATHS:
                costs: Array = offsets - np.log(sums)
                return costs
    return None


def _positive_factors(network: Network) -> Any:
    """I - M has a non-negative inverse just when its pivots on the diagonal are positive."""
    try:
        factors = _factors(network, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is 0
        return None
    is_positive = (factors.perm_r == factors.perm_c).all() and factors.U.diagonal().min() > 0
    return factors if is_positive else None


def _factors(network: Network, **options: Any) -> Any:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = len(network.first) - 1
    matrix = sparse.coo_array((network.weights, (network.targets, network.sources)), (size, size))
    return splu((sparse.eye_array(size) - matrix).tocsc(), "MMD_AT_PLUS_A", **options)
