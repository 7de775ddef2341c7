"""Dijkstra's algorithm for one query, from either end or both, at the cost of what it touches.

A *node* is a state of the graph with a state of the *filter*, an acceptor that the labels must
satisfy. Nodes are numbered in a hash table as they are met, so a search neither builds the product
nor clears an array of the graph's size, and threads share nothing that is written to. Once it has
come to a fair share of the graph, a plain array takes the table's place.

Where some arcs improve a path, the heap is ordered by each distance times the *potential* of its
state, the best that any path from there can gain (Johnson). The distances themselves stay the true
products of the arcs' weights.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import (
    Traits,
    better,
    filled,
    inverse_each,
    stays_in_range,
    sum_of,
    weight_array,
)
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    Weight,
    allocate,
    grown,
    grown_table,
    heap_pop,
    heap_push,
    kernel,
    prefetch,
    seek,
    slices,
)

from ..._core import (
    COPY_BYTES,
    ROOT,
    Arcs,
    Machine,
    costs_cancel,
    once_per_machine,
    pair_number,
    reversed_arcs,
)
from .errors import NegativeCycle
from .single_source import Unordered, try_shortest_path_tree

FORWARD, BACKWARD = 0, 1
NOWHERE = -1

_MEMBER = 0xFFFFFFFF  # the bits of a pair that hold the filter's state
_FIRST_NODES = 500
_TURN = 16  # a side settles one part in so many of its heap before the other may go on
_STEPS = 6  # that a node is expected to take
_NODE_BYTES = 100  # in all arrays together
_DENSE = 32  # pairs of states for each node, below which clearing an array costs less than hashing
_ROOT_BYTES = 64  # in Python's lists
_GOING, _FULL, _DONE, _UNSUITED = range(4)
_NODES, _MEETING, _HEAP = range(3)  # entries of `counts`; each side has a heap
_BEST, _RADIUS = range(2)  # entries of `bounds`; each side has a radius


class Unsuited(Exception):
    """A search cannot stop early on these weights.

    They are not all in one order; or floats cancel or leave their range; or arcs improve a path,
    and no potentials make up for that.
    """


class Direction(NamedTuple):
    """A graph as one side of a search walks it. Labels are the letters that arcs read."""

    arcs: Arcs
    potentials: Array  # empty if no arc improves a path
    origins: Array  # the number of each reversed arc in the machine; empty for the forward side


class Filter(NamedTuple):
    """An unweighted acceptor without ε, over a graph's letters, as one side walks it."""

    first: Array  # empty if every word passes
    letters: Array  # sorted for each state
    targets: Array
    is_start: Array  # by state: the initial states, or for the backward side the final ones


class Roots(NamedTuple):
    """Where one side of a search starts. A side with a `radius` is passive: it never advances."""

    weights: Mapping[int, Weight]  # by state
    vector: Array | None = None  # of a passive side: weights that the other side looks up
    radius: Weight = None  # the best key among those


_NO_NUMBERS = np.empty((0, 0), np.int32)
_NO_FILTER = Filter(
    np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, np.int32), np.ones(1, bool)
)
NO_FILTERS = _NO_FILTER, _NO_FILTER


@once_per_machine
def both_ways(a: Machine, limits: Limits) -> tuple[Arcs, Arcs, Array]:
    """The arcs with their input letters, the same reversed, and the origin of each reversed one."""
    limits.claim(2 * COPY_BYTES * a.size)
    first, labels, targets, weights = a.arcs
    letters = a.sides[0].column[labels] if a.is_transducer else labels
    arcs = Arcs(first, letters, targets, np.ascontiguousarray(weights))
    return arcs, *reversed_arcs(arcs, limits)


@once_per_machine
def directions(a: Machine, leading: int, limits: Limits) -> tuple[Direction, Direction] | None:
    """What is prepared once for all searches, or None if the weights are `Unsuited`.

    The potentials look ahead in the `leading` direction, so that a search in that direction comes
    only to states that lead to a path within its radius.
    """
    if costs_cancel(a):
        return None
    ring, (arcs, backward, origins) = a.ring, both_ways(a, limits)
    potentials = inverses = np.empty(0, ring.dtype)
    if ring.plus(sum_of(ring, arcs.weights, limits), ring.one) != ring.one:
        if not ring.is_semifield:
            return None
        ones = filled(ring, a.num_states, ring.one)
        try:
            tree = try_shortest_path_tree(
                a.replace(initial=ones, final=ones), leading == FORWARD, limits
            )
        except (NegativeCycle, Unordered, FloatingPointError):
            return None
        potentials, inverses = tree.distance, inverse_each(ring, tree.distance)
    if leading == BACKWARD:
        potentials, inverses = inverses, potentials
    return Direction(arcs, potentials, origins[:0]), Direction(backward, inverses, origins)


class _Side(NamedTuple):
    """One half of a search. Its arrays are by node, unless they say otherwise."""

    graph: Direction
    filter: Filter
    ends: Array  # by state: the weights of a passive side's ends; else empty
    heap: Heap
    distance: Array
    parent: Array  # the next node toward this side's start, or ROOT
    arc: Array  # to or from the parent, as numbered in `graph`
    is_settled: Array


class _Nodes(NamedTuple):
    pairs: Array  # the graph's state above 32 bits of the filter's
    slots: Array  # their hash table, unless `numbers` has replaced it
    numbers: Array  # by pair of states, once the search is `_DENSE`: its node plus one, or 0
    counts: Array
    bounds: Array  # the weight to beat, and the best key on each heap


class _Request(NamedTuple):
    """What one call of the kernel is to do."""

    roots: Array  # the pairs to start from: those of the forward side, then of the backward side
    weights: Array  # of the roots
    forward_roots: int
    side: int  # the one that advances, or NOWHERE for the one with the smaller heap
    meets: bool  # whether the weight to beat is that of the best path so far, or a fixed bound


class Search:
    """Two trees of best paths, which grow on demand. Methods may raise `Unsuited`."""

    def __init__(
        self,
        ring: Traits,
        graph: tuple[Direction, Direction],
        filters: tuple[Filter, Filter],
        roots: Sequence[Roots],
        limits: Limits,
    ) -> None:
        self._ring, self._limits = ring, limits
        pairs: list[int] = []
        weights: list[Weight] = []
        for side in FORWARD, BACKWARD:
            forward_roots = len(pairs)  # as it is when the backward side begins
            for start in filters[side].is_start.nonzero()[0].tolist():
                limits.claim(_ROOT_BYTES * len(roots[side].weights))
                pairs += [state << 32 | start for state in roots[side].weights]
                weights += roots[side].weights.values()
        self._roots = np.array(pairs, np.int64), weight_array(ring, weights), forward_roots
        radii = [ring.zero if each.radius is None else each.radius for each in roots]
        size, dtype = _FIRST_NODES + len(pairs), ring.dtype
        limits.claim(_NODE_BYTES * size)
        self._nodes = _Nodes(
            np.empty(size, np.int64),
            np.zeros(1 << (2 * size).bit_length(), np.int64),
            _NO_NUMBERS,
            np.array([0, NOWHERE, 0, 0]),
            weight_array(ring, [ring.zero, *radii]),
        )
        self._sides = [
            _Side(
                graph[side],
                filters[side],
                np.empty(0, dtype) if (vector := roots[side].vector) is None else vector,
                Heap(np.empty(size, dtype), np.empty(size, np.int32)),
                np.empty(size, dtype),
                np.empty(size, np.int32),
                np.empty(size, np.int64),
                np.empty(size, bool),
            )
            for side in (FORWARD, BACKWARD)
        ]

    def meet(self, side: int = NOWHERE) -> int:
        """Advance one side, or both, until a best path is known. Returns its node, or NOWHERE."""
        self._run(side, meets=True)
        return int(self._nodes.counts[_MEETING])

    def widen(self, side: int, bound: Weight, nodes: float = np.inf) -> None:
        """Settle all of one side's nodes up to a bound, or stop once so many nodes are known."""
        self._nodes.bounds[_BEST] = bound
        self._run(side, meets=False, nodes=nodes)

    @property
    def size(self) -> int:
        """How many nodes are known."""
        return int(self._nodes.counts[_NODES])

    @property
    def horizon(self) -> Weight:
        """The best that a path through an unsettled node could weigh, or zero if there is none."""
        return self._ring.times(*self._nodes.bounds[_RADIUS:].tolist())

    @property
    def pairs(self) -> Array:
        """For each node, the state of the graph above 32 bits of the state of the filter."""
        return self._nodes.pairs[: self.size]

    def distances(self, side: int) -> Array:
        """The weight of the best path so far between each node and a side's roots."""
        return self._sides[side].distance[: self.size]

    def settled(self, side: int) -> Array:
        """The nodes whose distances are final."""
        return self._sides[side].is_settled[: self.size].nonzero()[0]

    def arcs_to_root(self, side: int, node: int) -> Iterator[int]:
        """The machine's arcs on the way from a node to its root."""
        tree = self._sides[side]
        parents, arcs, origins = tree.parent.data, tree.arc.data, tree.graph.origins.data
        while parents[node] != ROOT:
            yield origins[arcs[node]] if side == BACKWARD else arcs[node]
            node = parents[node]

    def _run(self, side: int, *, meets: bool, nodes: float = np.inf) -> None:
        ring, limits = self._ring, self._limits
        for work in slices(limits, int(_STEPS * min(len(self._nodes.pairs), nodes)), ring):
            request = _Request(*self._roots, side, meets)
            self._roots = request.roots[:0], request.weights[:0], 0
            arguments = ring, self._nodes, *self._sides, request, work
            status = _search(*arguments, work=work, limits=limits)
            if status == _UNSUITED:
                raise Unsuited
            if status == _FULL:
                self._grow()
            elif status == _DONE or self.size >= nodes:
                return

    def _grow(self) -> None:
        (pairs, slots, numbers, counts, bounds), size, limits = self._nodes, self.size, self._limits
        pairs = grown(pairs, size, len(pairs) + 1, limits)
        shape = len(self._sides[0].graph.arcs.first) - 1, len(self._sides[0].filter.is_start)
        if shape[0] * shape[1] > _DENSE * len(pairs):
            slots = grown_table(slots, len(pairs), limits)
        elif not len(numbers):
            numbers = allocate(shape[0] * shape[1], np.int32, limits, zeros=True).reshape(shape)
            numbers[pairs[:size] >> 32, pairs[:size] & _MEMBER] = np.arange(1, size + 1)
        self._nodes = _Nodes(pairs, slots, numbers, counts, bounds)
        self._sides = [
            _Side(
                *tree[:3],
                Heap(*[grown(c, counts.item(_HEAP + side), len(pairs), limits) for c in tree.heap]),
                *[grown(column, size, len(pairs), limits) for column in tree[4:]],
            )
            for side, tree in enumerate(self._sides)
        ]
        limits.states = size


@kernel
def _search(
    ring: Traits, nodes: _Nodes, forward: _Side, backward: _Side, request: _Request, work: int
) -> int:
    """Enter the roots, and settle nodes until nothing can beat the weight to beat."""
    counts, bounds = nodes.counts, nodes.bounds
    for root in range(len(request.roots)):
        side = int(root >= request.forward_roots)
        tree = backward if side else forward
        node = _node(ring, nodes, forward, backward, request.roots[root])
        tree.distance[node] = request.weights[root]
        key = _key(ring, tree, side, request.roots[root] >> 32, request.weights[root])
        heap_push(ring, tree.heap, counts[_HEAP + side], key, node)
        counts[_HEAP + side] += 1
        bounds[_RADIUS + side] = tree.heap.weights[0]
        if not (stays_in_range(ring, key) and _meet(ring, nodes, forward, backward, node)):
            return _UNSUITED
    status = _GOING
    while status == _GOING and work > 0:
        side = request.side
        if side == NOWHERE:
            side = int(counts[_HEAP + BACKWARD] < counts[_HEAP + FORWARD])
        tree = backward if side else forward
        for _ in range(1 + counts[_HEAP + side] // _TURN):
            status = _status(ring, bounds, request.meets)
            if status == _GOING:
                status, steps = _settle(ring, nodes, (forward, backward), tree, side, request.meets)
                work -= steps
            if status != _GOING:
                break
    for side in range(2):  # in a partial order, the top of a heap need not beat the rest
        for key in (backward if side else forward).heap.weights[: counts[_HEAP + side]]:
            if ring.plus(bounds[_RADIUS + side], key) != bounds[_RADIUS + side]:
                return _UNSUITED
    return status


def _status(ring: Traits, bounds: Array, meets: bool) -> int:
    """Whether a node that is not settled may still matter."""
    if bounds[_RADIUS + FORWARD] == ring.zero or bounds[_RADIUS + BACKWARD] == ring.zero:
        return _DONE
    horizon = ring.times(bounds[_RADIUS + FORWARD], bounds[_RADIUS + BACKWARD])
    if not stays_in_range(ring, horizon):
        return _UNSUITED
    is_beaten = better(ring, bounds[_BEST], horizon) or (meets and horizon == bounds[_BEST])
    return _DONE if is_beaten else _GOING


def _settle(
    ring: Traits, nodes: _Nodes, both: tuple[_Side, _Side], tree: _Side, side: int, meets: bool
) -> tuple[int, int]:
    """Follow the arcs of the best node on a side's heap. Returns a status, and the steps taken."""
    (forward, backward), counts, radius = both, nodes.counts, nodes.bounds[_RADIUS + side]
    (first, letters, targets, weights), acceptor = tree.graph.arcs, tree.filter
    node, size, steps = tree.heap.items[0], counts[_HEAP + side] - 1, 1
    state, member = nodes.pairs[node] >> 32, nodes.pairs[node] & _MEMBER
    stop = first[state] if tree.is_settled[node] else first[state + 1]
    tree.is_settled[node] = True
    if len(nodes.numbers):  # memory answers while the heap is put in order
        for arc in range(first[state], stop):
            prefetch(nodes.numbers[targets[arc]], 0)
    heap_pop(ring, tree.heap, size + 1)
    if size:  # the next node's arcs, whose place was asked for when it was pushed
        coming = first[nodes.pairs[tree.heap.items[0]] >> 32]
        prefetch(targets, coming)
        prefetch(weights, coming)
    for arc in range(first[state], stop):
        weight = _extended(ring, side, tree.distance[node], weights[arc])
        is_free, low, high = len(acceptor.first) == 0 or letters[arc] == 0, 0, 1
        if not is_free:
            low = seek(
                acceptor.letters, acceptor.first[member], acceptor.first[member + 1], letters[arc]
            )
            high = seek(acceptor.letters, low, acceptor.first[member + 1], letters[arc] + 1)
        steps += 1 + high - low
        for move in range(low, high):
            if counts[_NODES] == len(nodes.pairs) or size + 2 > len(tree.heap.items):
                heap_push(ring, tree.heap, size, radius, node)  # to be followed again
                tree.is_settled[node], counts[_HEAP + side] = False, size + 1
                return _FULL, steps
            following = member if is_free else acceptor.targets[move]
            target = _node(ring, nodes, forward, backward, int(targets[arc]) << 32 | int(following))
            total = ring.plus(weight, tree.distance[target])
            # one branch for all three tests, since none can be predicted
            if (total == tree.distance[target]) & stays_in_range(ring, weight) | tree.is_settled[
                target
            ]:
                continue
            key = _key(ring, tree, side, targets[arc], weight)
            if total != weight or not stays_in_range(ring, key):
                return _UNSUITED, steps
            tree.distance[target], tree.parent[target], tree.arc[target] = weight, node, arc
            heap_push(ring, tree.heap, size, radius if better(ring, key, radius) else key, target)
            size += 1
            prefetch(first, targets[arc])
            if meets and not _meet(ring, nodes, forward, backward, target):
                return _UNSUITED, steps
    counts[_HEAP + side] = size
    nodes.bounds[_RADIUS + side] = top = tree.heap.weights[0] if size else ring.zero
    return _GOING if ring.plus(radius, top) == radius else _UNSUITED, steps


def _node(ring: Traits, nodes: _Nodes, forward: _Side, backward: _Side, pair: int) -> int:
    """The number of a pair, which is entered if it is new."""
    fresh = int(nodes.counts[_NODES])
    if len(nodes.numbers) == 0:
        node = pair_number(nodes.pairs, nodes.slots, int(pair), fresh)
    else:
        if nodes.numbers[pair >> 32, pair & _MEMBER] == 0:
            nodes.numbers[pair >> 32, pair & _MEMBER], nodes.pairs[fresh] = fresh + 1, pair
        node = nodes.numbers[pair >> 32, pair & _MEMBER] - 1
    if node == fresh:
        nodes.counts[_NODES] += 1
        _enter(ring, forward, node, pair)
        _enter(ring, backward, node, pair)
    return node


def _enter(ring: Traits, tree: _Side, node: int, pair: int) -> None:
    is_end = len(tree.ends) > 0 and tree.filter.is_start[pair & _MEMBER]
    tree.distance[node] = tree.ends[pair >> 32] if is_end else ring.zero
    tree.parent[node], tree.is_settled[node] = ROOT, False


def _meet(ring: Traits, nodes: _Nodes, forward: _Side, backward: _Side, node: int) -> bool:
    """Offer the path through a node. False if it cannot be compared with the best so far."""
    if forward.distance[node] == ring.zero or backward.distance[node] == ring.zero:
        return True
    weight, best = ring.times(forward.distance[node], backward.distance[node]), nodes.bounds[_BEST]
    nodes.bounds[_BEST] = total = ring.plus(weight, best)
    if total == best:
        return stays_in_range(ring, weight)
    nodes.counts[_MEETING] = node
    return bool(total == weight) and stays_in_range(ring, weight)


def _extended(ring: Traits, side: int, distance: Weight, weight: Weight) -> Weight:
    return ring.times(weight, distance) if side == BACKWARD else ring.times(distance, weight)


def _key(ring: Traits, tree: _Side, side: int, state: int, distance: Weight) -> Weight:
    if len(tree.graph.potentials) == 0:
        return distance
    return _extended(ring, side, distance, tree.graph.potentials[state])
