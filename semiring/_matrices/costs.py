"""The cost of all paths through a large network: by sweeps, else factored, else by elimination."""

from collections.abc import Callable

import numpy as np

from .._algebra import DivergentSum, traits_of
from .._builtin import LOG
from .._runtime import Array, Limits, slices
from .factoring import factored_costs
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
