"""Sum the paths of a large network of costs by Gauss-Seidel sweeps, with a checked error.

A sweep passes on, node by node, what has arrived since the last one. If every node gets between
λ and Λ times as much as in the sweep before, that holds for all later sweeps too (Collatz and
Wielandt). So the rest of the sum lies between two geometric series, and the work ends when they
meet: at the pace at which the network mixes, however slowly the sum itself converges. λ > 1 proves
that it diverges.

The first sweeps are made in costs, which cannot overflow. They give each node a scale, in which the
later ones are plain multiplications. So reweighting the nodes changes neither result nor time.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime import Array, Limits, allocate, kernel, prefetch
from .sparse import Network

FINISHED, PAUSED, DIVERGES, SLOW, NEAR_ONE = range(5)
"""Why `sweep_components` returned. The last three are about the component at hand."""
_ERROR = 1e-13  # relative
_KEPT = 0.125  # of what flows back is held for a sweep, so that nothing stays periodic
_SETTLED = 100.0  # nats: the most that a sweep may gain once it works on plain numbers
_RESCALE, _FLOOR = 1e100, 1e-200
_FEWEST_SWEEPS, _MOST_SWEEPS = 256, 50_000
_AHEAD = 48  # arcs
_SOLVED = -1  # in place of the sweeps that are left
LARGE = 1_000  # nodes, among which elimination is no remedy for a ratio near one


class Components(NamedTuple):
    """Nodes in groups, with no arc to an earlier group."""

    of: Array  # by node
    order: Array  # the nodes, sorted by group
    bounds: Array  # where each group begins in `order`, and the last ends


class Block(NamedTuple):
    """The nodes of one component that something flows into, numbered breadth first."""

    nodes: Array
    place: Array  # by node of the network: its number here, or -1
    first: Array
    targets: Array
    costs: Array
    factors: Array  # by arc: its weight between the scales of its ends
    scale: Array  # a cost near that of the node's sum
    total: Array  # of the sweeps so far, in the node's scale
    last: Array  # what the last sweep passed on
    arrived: Array  # in this sweep
    waiting: Array  # what flowed back in earlier ones


_PROGRESS = np.dtype(
    [
        ("component", np.int64),
        ("size", np.int64),  # of its block; 0 before that is loaded
        ("sweeps_left", np.int64),
        ("is_scaled", np.int64),
        ("spread", np.float64),  # Λ - λ of the last sweep
    ]
)


def empty_block(network: Network, components: Components, limits: Limits) -> tuple[Block, Array]:
    """Space for any component, and the record of a run that has not begun."""
    size, arcs = int(np.diff(components.bounds).max(initial=0)), len(network.targets)
    block = Block(
        allocate(size, np.int32, limits),
        np.full(len(components.of), -1, np.int32),
        allocate(size + 1, np.int64, limits, zeros=True),
        *(allocate(arcs, dtype, limits) for dtype in (np.int32, float, float)),
        *(allocate(size, float, limits) for _ in range(5)),
    )
    return block, np.zeros(1, _PROGRESS)


@kernel
def sweep_components(
    network: Network, components: Components, block: Block, sums: Array, run: Array, work: int
) -> int:
    """Turn the costs that flow into the nodes, in `sums`, into the costs of all paths to them."""
    progress = run[0]
    while progress["component"] < len(components.bounds) - 1:
        if work <= 0:
            return PAUSED
        if progress["size"] == 0:
            _load(network, components, block, sums, run)
        size, status = progress["size"], FINISHED
        work -= 4 * (1 + size + block.first[size])
        if block.first[size] and progress["sweeps_left"] != _SOLVED:
            status = _sweep(block, sums, run)
        if status == FINISHED:
            _pass_on(network, components, block, sums, size)
            progress["component"], progress["size"] = progress["component"] + 1, 0
        elif status != PAUSED:
            return status
    return FINISHED


def mark_solved(run: Array) -> None:
    """Let a run go on, after the sums of the component at hand were found in another way."""
    run["sweeps_left"] = _SOLVED


def _load(network: Network, components: Components, block: Block, sums: Array, run: Array) -> None:
    """Fill the block. The cube of its widest level estimates what factoring it would take."""
    component, size, arcs = run[0]["component"], 0, 0
    for node in components.order[components.bounds[component] : components.bounds[component + 1]]:
        if sums[node] < math.inf:
            block.nodes[size], block.place[node] = node, size
            size += 1
    i = width = 0
    while i < size:
        node, width = block.nodes[i], max(width, size - i)
        block.scale[i], block.arrived[i] = math.inf, sums[node]
        for arc in range(network.first[node], network.first[node + 1]):
            target = network.targets[arc]
            if components.of[target] == component:
                if block.place[target] < 0:
                    block.nodes[size], block.place[target] = target, size
                    size += 1
                block.targets[arcs], block.costs[arcs] = block.place[target], network.weights[arc]
                arcs += 1
        i += 1
        block.first[i] = arcs
    sweeps = min(_MOST_SWEEPS, max(_FEWEST_SWEEPS, (1.0 * width) ** 3 / (1 + 4 * arcs)))
    run[0]["size"], run[0]["sweeps_left"], run[0]["is_scaled"] = size, int(sweeps), 0


def _pass_on(
    network: Network, components: Components, block: Block, sums: Array, size: int
) -> None:
    for node in block.nodes[:size]:
        for arc in range(network.first[node], network.first[node + 1]):
            target = network.targets[arc]
            if components.of[target] != components.of[node]:
                sums[target] = _log_add(sums[target], sums[node] + network.weights[arc])


def _log_add(x: float, y: float) -> float:
    low, high = (x, y) if x < y else (y, x)
    return low if high >= low + 40 else low - math.log1p(math.exp(low - high))


def _sweep(block: Block, sums: Array, run: Array) -> int:
    progress = run[0]
    if progress["sweeps_left"] == 0:
        return SLOW
    progress["sweeps_left"] -= 1
    if progress["is_scaled"]:
        return _sweep_numbers(block, sums, run)
    least, most = _sweep_costs(block, progress["size"])
    if least > math.log(3) and most < math.inf:  # what flowed in explains a doubling at most
        return DIVERGES
    if most < _SETTLED:
        for i in range(progress["size"]):
            block.total[i], block.last[i], block.arrived[i] = 0.0, 0.0, 0.0
            block.waiting[i] = math.exp(block.scale[i] - sums[block.nodes[i]])
        _set_factors(block, progress["size"])
        progress["is_scaled"], progress["spread"] = 1, math.inf
    return PAUSED


def _sweep_costs(block: Block, size: int) -> tuple[float, float]:
    """Improve the scales. Returns the least and the most that one has gained."""
    least, most = math.inf, 0.0
    for i in range(size):
        cost, before = block.arrived[i], block.scale[i]
        block.arrived[i], block.scale[i] = math.inf, _log_add(before, cost)
        least, most = min(least, before - block.scale[i]), max(most, before - block.scale[i])
        for arc in range(block.first[i], block.first[i + 1]):
            target = _target(block, arc, size)
            block.arrived[target] = _log_add(block.arrived[target], cost + block.costs[arc])
    return least, most


def _target(block: Block, arc: int, size: int) -> int:
    """An arc's target. That of a later arc is fetched meanwhile."""
    prefetch(block.arrived, block.targets[min(arc + _AHEAD, block.first[size] - 1)])
    return int(block.targets[arc])


def _set_factors(block: Block, size: int) -> None:
    for i in range(size):
        for arc in range(block.first[i], block.first[i + 1]):
            gain = block.scale[block.targets[arc]] - block.scale[i] - block.costs[arc]
            block.factors[arc] = math.exp(min(gain, 700.0))


def _sweep_numbers(block: Block, sums: Array, run: Array) -> int:
    size, low, high, share, largest = run[0]["size"], math.inf, 0.0, 0.0, 0.0
    for i in range(size):
        amount = block.arrived[i] + block.waiting[i]
        ratio = amount / block.last[i] if block.last[i] else math.inf
        block.arrived[i], block.last[i] = 0.0, max(amount, _FLOOR)
        block.total[i] += (1 - _KEPT) * block.last[i]
        low, high = min(low, ratio), max(high, ratio)
        share, largest = max(share, block.last[i] / block.total[i]), max(largest, block.total[i])
        for arc in range(block.first[i], block.first[i + 1]):
            block.arrived[_target(block, arc, size)] += amount * block.factors[arc]
    for i in range(size):
        block.waiting[i] = _KEPT * block.waiting[i] + (1 - _KEPT) * block.arrived[i]
        block.arrived[i] = 0.0
    if largest > _RESCALE:
        if largest == math.inf:
            return SLOW
        _rescale(block, size)
    return _verdict(block, sums, run, low, high, share)


def _rescale(block: Block, size: int) -> None:
    for i in range(size):
        total, block.total[i] = block.total[i], 1.0
        block.scale[i] -= math.log(total)
        block.last[i], block.waiting[i] = block.last[i] / total, block.waiting[i] / total
    _set_factors(block, size)


def _verdict(block: Block, sums: Array, run: Array, low: float, high: float, share: float) -> int:
    """`share` is the most that the last sweep added to a total, relatively."""
    size, spread = run[0]["size"], high - low if high < math.inf else math.inf
    is_stalled, run[0]["spread"] = run[0]["spread"] <= spread < 1e-12, spread
    if low > 1 + 1e-11 and high < math.inf:
        return DIVERGES
    if high > 1 - (1e-11 if size > LARGE else 1e-5):
        return NEAR_ONE if is_stalled else PAUSED
    if not is_stalled and share * spread > _ERROR * (1 - low) * (1 - high):
        return PAUSED
    ratio = (low + high) / 2
    for i in range(size):
        rest = (1 - _KEPT) * block.last[i] * ratio / (1 - ratio)
        sums[block.nodes[i]] = block.scale[i] - math.log(block.total[i] + rest)
    return FINISHED
