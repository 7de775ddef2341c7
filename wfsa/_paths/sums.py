"""The sum over all paths from a vector of start weights to every state, in any semiring.

Components are taken in topological order. Between them weights flow along the arcs; within one
that has a cycle, they solve a linear system.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semiring import DivergentSum
from semiring._abilities import is_numeric, name_of
from semiring._compile import is_float, kernel
from semiring._limits import Limits
from semiring._matrices.elimination import solve
from semiring._matrices.matrix import transposed
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import in_range, is_float_semifield, range_error

from .._arcs import Arcs, arc_sources
from .._automaton import WFSA
from .._graph import components
from .errors import divergent_sum


class Opposite:
    """A semiring with its products the other way around, for walking arcs backwards."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self.dtype = object

    def times(self, x: Weight, y: Weight) -> Weight:
        return self._ring.times(y, x)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ring, name)

    def __repr__(self) -> str:
        return name_of(self._ring)


def opposite(ring: Ring) -> Ring:
    """The semiring to walk arcs backwards in. Semifields and numbers are commutative."""
    return ring if hasattr(ring, "inverse") or is_numeric(ring) else Opposite(ring)


class Condensation:
    """The states of a graph, sorted by strongly connected component."""

    def __init__(self, arcs: Arcs, limits: Limits) -> None:
        self.arcs = arcs
        self.component = components(arcs.first, arcs.targets, limits)[1]
        self.order = np.argsort(self.component, kind="stable")
        self.is_inner = self.component[arc_sources(arcs.first)] == self.component[arcs.targets]

    def cyclic_spans(self) -> Iterator[tuple[int, int]]:
        """Where each component that has a cycle begins and ends in `order`."""
        cyclic = np.unique(self.component[self.arcs.targets[self.is_inner]])
        ranks = self.component[self.order]
        starts, stops = ranks.searchsorted(cyclic), ranks.searchsorted(cyclic, "right")
        return zip(starts.tolist(), stops.tolist(), strict=True)

    def matrix(self, ring: Ring, states: list[int]) -> list[dict[int, Weight]]:
        """The weights between the states of a component, by their positions in `states`."""
        first, _, targets, weights = self.arcs
        position = {state: i for i, state in enumerate(states)}
        rows: list[dict[int, Weight]] = [{} for _ in states]
        for row, state in zip(rows, states, strict=True):
            for arc in range(first.item(state), first.item(state + 1)):
                if (j := position.get(targets.item(arc))) is not None:
                    row[j] = ring.plus(row[j], weights.item(arc)) if j in row else weights.item(arc)
        return rows


def path_sums(a: WFSA, ring: Ring, arcs: Arcs, start: Array, limits: Limits) -> Array:
    """The sum at each state. `arcs` join the states of `a`, which names them in errors."""
    graph = Condensation(arcs, limits)
    sums, done = start.copy(), 0
    watch = is_float_semifield(ring)

    def flow(states: Array) -> None:
        work = len(states) * (1 + len(arcs.targets) // max(1, len(sums)))
        if not _flow(ring, arcs, graph.is_inner, states, sums, work=work, limits=limits) and watch:
            raise range_error(ring, "A sum over paths")

    for low, high in graph.cyclic_spans():
        flow(graph.order[done:low])
        done, states = low, graph.order[low:high].tolist()
        inflow = [{} if w == ring.zero else {0: w} for w in sums[states].tolist()]
        if any(inflow):
            columns = transposed(graph.matrix(ring, states), len(states))
            try:
                solution = solve(opposite(ring), columns, inflow, limits)
            except DivergentSum as cause:
                raise divergent_sum(a, states, cause) from None
            for state, row in zip(states, solution, strict=True):
                sums[state] = row.get(0, ring.zero)
    flow(graph.order[done:])
    return sums


@kernel
def _flow(ring: Ring, arcs: Arcs, is_inner: Array, states: Array, sums: Array) -> bool:
    """Pass the states' sums on to later components. False if a float sum is out of range."""
    sound = True
    for state in states:
        if sums[state] == ring.zero:
            continue
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            if not is_inner[arc]:
                term = ring.times(sums[state], arcs.weights[arc])
                total = sums[arcs.targets[arc]] = ring.plus(sums[arcs.targets[arc]], term)
                if is_float(term) and not in_range(ring, total):
                    sound &= total == ring.zero and in_range(ring, term)  # it cancelled
    return sound
