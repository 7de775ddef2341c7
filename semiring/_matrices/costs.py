"""The cost of all paths through a large network: by sweeps, else factored, else by elimination."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._algebra import DivergentSum, traits_of
from .._builtin import LOG
from .._runtime import Array, Limits, slices, supervised
from .probabilities import ROUNDING, diverges, eliminate_probabilities, ill_conditioned
from .sparse import Network
from .sweeps import (
    DIVERGES,
    FINISHED,
    LARGE,
    NEAR_ONE,
    PAUSED,
    SLOW,
    Block,
    Components,
    empty_block,
    mark_solved,
    sweep_components,
)

FEW_UNKNOWNS = 60
"""So many are eliminated at once, in the semiring's own operations."""
_SWEEPS = 100  # a guess, to judge whether the work is worth compiling
_QUICK = 1_200  # unknowns that are factored in a moment, even if the factors fill up
_RANGE = 1e250
_LONGEST_PATHS = 1e7  # arcs on average; each adds its rounding error
_MARGIN = 1e-11


def summed_costs(
    network: Network,
    inflow: Array,
    limits: Limits,
    components: Components | None = None,
    explain: Callable[[list[int], DivergentSum], Exception] | None = None,
) -> Array:
    """The cost of all paths to each node, given the cost of starting there.

    `explain` makes the error for the nodes of a component whose sum diverges.
    """
    size, sums = len(inflow), inflow.copy()
    if components is None:
        components = Components(np.zeros(size, np.int32), np.arange(size), np.array([0, size]))
    with limits.temporarily():
        block, run = empty_block(network, components, limits)
        for work in slices(limits, _SWEEPS * len(network.targets)):
            arguments = network, components, block, sums, run, work
            status = sweep_components(*arguments, work=work, limits=limits)
            if status == FINISHED:
                break
            if status != PAUSED:
                nodes = block.nodes[: run["size"].item()]
                try:
                    sums[nodes] = _without_sweeps(status, block, sums[nodes], limits)
                except DivergentSum as cause:
                    raise explain(np.sort(nodes).tolist(), cause) if explain else cause from None
                mark_solved(run)
    return sums


def _without_sweeps(status: int, block: Block, inflow: Array, limits: Limits) -> Array:
    size = len(inflow)
    arcs = block.first[size]
    network = Network(block.first[: size + 1], block.targets[:arcs], block.costs[:arcs])
    if status == DIVERGES or _is_stochastic(network):
        raise diverges()
    if status == SLOW and size > FEW_UNKNOWNS:
        costs = factored_costs(network, inflow[:, np.newaxis], block.scale[:size], limits)
        if costs is not None:
            return costs[:, 0]
    if status == NEAR_ONE and size > LARGE and arcs > size:
        raise ill_conditioned()
    ring, matrix = traits_of(LOG), [dict[int, float]() for _ in range(size)]
    columns = network.sources, network.targets, network.weights
    for j, i, cost in zip(*(column.tolist() for column in columns), strict=True):
        limits.check()
        matrix[i][j] = ring.plus(matrix[i].get(j, ring.zero), cost)
    constants = [{} if cost == ring.zero else {0: cost} for cost in inflow.tolist()]
    return np.array([row[0] for row in eliminate_probabilities(ring, matrix, constants, limits)])


def _is_stochastic(network: Network) -> bool:
    """Whether every node passes on all that it gets, or gets all that it passes on."""
    numbers, size = np.exp(-np.maximum(network.weights, -1)), len(network.first) - 1
    for nodes in network.sources, network.targets:
        terms = np.bincount(nodes, minlength=size)
        if (np.bincount(nodes, numbers, size) >= 1 - ROUNDING * terms * (terms > 1)).all():
            return True
    return False


# SciPy's sparse LU decomposition, for networks that mix too slowly to sweep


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
