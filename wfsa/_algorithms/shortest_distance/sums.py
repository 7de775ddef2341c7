"""The sum over all paths from a vector of start weights to every state, in any semiring.

Components are taken in topological order. Between them weights flow along the arcs; within one
that has a cycle, they solve a linear system.
"""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from semiring import REAL, DivergentSum
from semiring._algebra import (
    Traits,
    is_nonzero,
    range_error,
    stays_in_range,
    traits_of,
    weight_array,
)
from semiring._matrices import (
    Components,
    Network,
    are_probabilities,
    as_costs,
    from_costs,
    solve,
    summed_costs,
    transposed,
    unless_star_knows,
)
from semiring._runtime import Array, Limits, Weight, kernel

from ..._core import COPY_BYTES, Arcs, Machine, arc_sources, components
from .errors import divergent_sum

FEW_ARCS = 200  # on cycles: so many are summed in the semiring's own operations


class Condensation:
    """The states of a graph, sorted by strongly connected component."""

    def __init__(self, arcs: Arcs, limits: Limits) -> None:
        self.arcs, self._limits = arcs, limits
        self.component = components(arcs.first, arcs.targets, limits)[1]
        self.order = np.argsort(self.component, kind="stable")
        self.is_inner = self.component[arc_sources(arcs.first)] == self.component[arcs.targets]

    def cyclic_spans(self) -> Iterator[tuple[int, int]]:
        """Where each component that has a cycle begins and ends in `order`."""
        cyclic = np.flatnonzero(np.bincount(self.component[self.arcs.targets[self.is_inner]]))
        ranks = self.component[self.order]
        starts, stops = ranks.searchsorted(cyclic), ranks.searchsorted(cyclic, "right")
        return zip(starts.tolist(), stops.tolist(), strict=True)

    def matrix(self, ring: Traits, states: list[int]) -> list[dict[int, Weight]]:
        """The weights between the states of a component, by their positions in `states`."""
        first, _, targets, weights = self.arcs
        position = {state: i for i, state in enumerate(states)}
        rows: list[dict[int, Weight]] = [{} for _ in states]
        for row, state in zip(rows, states, strict=True):
            self._limits.check()
            for arc in range(first.item(state), first.item(state + 1)):
                if (j := position.get(targets.item(arc))) is not None:
                    row[j] = ring.plus(row[j], weights.item(arc)) if j in row else weights.item(arc)
        return rows


def path_sums(a: Machine, ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> Array:
    """The sum at each state. `arcs` join the states of `a`, which names them in errors."""
    limits.claim(COPY_BYTES * a.size)
    graph = Condensation(arcs, limits)
    if ring.terms and graph.is_inner.any():
        return _expectations(a, ring, arcs, start, limits)
    try:
        return _sums(a, ring, graph, start, limits)
    except FloatingPointError:  # a plain float may underflow in a term that its sum does not need
        if not ring.terms:
            raise
    return _expectations(a, ring, arcs, start, limits)


def _sums(a: Machine, ring: Traits, graph: Condensation, start: Array, limits: Limits) -> Array:
    arcs = graph.arcs
    if graph.is_inner.sum() > FEW_ARCS and are_probabilities(ring, arcs.weights, start):
        with unless_star_knows(ring):
            network = Network(arcs.first, arcs.targets, as_costs(ring, arcs.weights))
            bounds = np.append(0, np.cumsum(np.bincount(graph.component)))
            components = Components(graph.component, graph.order, bounds)
            explain = functools.partial(divergent_sum, a)
            return from_costs(
                ring, summed_costs(network, as_costs(ring, start), limits, components, explain)
            )
    sums, done = start.copy(), 0

    def flow(states: Array) -> None:
        work = len(states) * (1 + len(arcs.targets) // max(1, len(sums)))
        if not _flow(ring, arcs, graph.is_inner, states, sums, work=work, limits=limits):
            raise range_error(ring, "A sum over paths")

    for low, high in graph.cyclic_spans():
        flow(graph.order[done:low])
        done, states = low, graph.order[low:high].tolist()
        inflow = [{} if w == ring.zero else {0: w} for w in sums[states].tolist()]
        if any(inflow):
            columns = transposed(graph.matrix(ring, states), len(states))
            try:
                solution = solve(ring.opposite, columns, inflow, limits)
            except DivergentSum as cause:
                raise divergent_sum(a, states, cause) from None
            for state, row in zip(states, solution, strict=True):
                sums[state] = row.get(0, ring.zero)
    flow(graph.order[done:])
    return sums


def by_parts(a: Machine, compute: Callable[[Machine], Array], limits: Limits) -> Array:
    """Sums over a direct product: each part's by itself, and so by the best method for it."""
    parts, results = a.ring.parts, []
    columns = (_entries(parts, x) for x in (a.arcs.weights, a.initial, a.final))
    for part, weights, initial, final in zip(parts, *columns, strict=True):
        with limits.temporarily():
            limits.claim(COPY_BYTES * a.size)
            arcs = _with_weights(part, a.arcs, weights)
            results.append(compute(a.replace(ring=part, arcs=arcs, initial=initial, final=final)))
    return _tuples(a.ring, results)


def _expectations(a: Machine, ring: Traits, arcs: Arcs, start: Array, limits: Limits) -> Array:
    """The sums one entry after another, each as a sum over the probabilities alone.

    What the earlier entries add to one, such as p·r to an expectation, counts as its start weight.
    """
    real, sources, sums = traits_of(REAL), arc_sources(arcs.first), list[Array]()
    weights, inflows = (_entries([real] * len(ring.one), x) for x in (arcs.weights, start))
    probabilities = _with_weights(real, arcs, weights[0])
    for inflow, terms in zip(inflows, ring.terms, strict=True):
        for i, j in terms:
            inflow += np.bincount(arcs.targets, sums[i][sources] * weights[j], len(start))
        sums.append(np.zeros(len(start)))
        for sign in 1, -1:  # sums of positive floats are far faster
            if (share := (sign * inflow).clip(0)).any():
                with limits.temporarily():
                    sums[-1] += sign * path_sums(a, real, probabilities, share, limits)
    return _tuples(ring, sums)


def _with_weights(ring: Traits, arcs: Arcs, weights: Array) -> Arcs:
    kept = np.flatnonzero(is_nonzero(ring, weights))
    return Arcs(kept.searchsorted(arcs.first), arcs.labels[kept], arcs.targets[kept], weights[kept])


def _tuples(ring: Traits, entries: list[Array]) -> Array:
    return weight_array(ring, list(zip(*(column.tolist() for column in entries), strict=True)))


def _entries(parts: Sequence[Traits], tuples: Array) -> list[Array]:
    if tuples.dtype.names:
        return [
            tuples[name].astype(p.dtype) for p, name in zip(parts, tuples.dtype.names, strict=True)
        ]
    return [weight_array(part, [x[i] for x in tuples.tolist()]) for i, part in enumerate(parts)]


@kernel
def _flow(ring: Traits, arcs: Arcs, is_inner: Array, states: Array, sums: Array) -> bool:
    """Pass the states' sums on to later components. False if a float sum is out of range."""
    in_range = True
    for state in states:
        if sums[state] == ring.zero:
            continue
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            if not is_inner[arc]:
                term = ring.times(sums[state], arcs.weights[arc])
                total = sums[arcs.targets[arc]] = ring.plus(sums[arcs.targets[arc]], term)
                if not stays_in_range(ring, total):
                    in_range &= total == ring.zero and stays_in_range(ring, term)  # it cancelled
    return in_range
