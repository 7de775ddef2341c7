"""Learn the smallest automaton: keep a hypothesis, and search for what corrects it.

Each state of the hypothesis has a subset of its own, and a tree of suffixes tells those apart
(Kearns and Vazirani). A suffix is held as the row of the input's states that accept it. So any
subset can be sifted down the tree to a state, and there are never more states than there must be.

The search explores subsets, and expects each letter to lead to the same state from all that sift
alike. Where it does not, that letter and a suffix make a new suffix, which splits a state. A subset
is skipped if it lies between explored ones: above one of them, and within their union (Nicol and
Frohme). If those all accept the same words, so does it. So a search that ends without a split has
proved the hypothesis, by induction on the length of a word.

A round searches from every state's own subset, and splits states as it goes. What it learnt before
a split may be stale, so only a round without one is a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import Array, Limits, Steps, allocate, kernel, slices
from wfsa._core import Arcs, Machine, arc_sources, first_arcs, unweighted

from .antichain import (
    LEAST_FIRST,
    NONE,
    Nodes,
    add,
    dequeue,
    enqueue,
    fits,
    grown_nodes,
    is_covered,
    keep,
    meets,
    roots,
    span,
)
from .sets import (
    Downset,
    Graph,
    Images,
    close,
    empty_downset,
    empty_images,
    graph_of,
    has,
    include,
    packed,
    part,
    spread,
)
from .simulation import simulation_cost, with_simulation
from .subsets import determinized, epsilon_free

_SPARE_EXPANSIONS = 16
_LATER = 2.0**32
"""Added to the key of a subset that brings no new state to the union."""


class _Hypothesis(NamedTuple):
    """A complete deterministic automaton, whose start is state 0.

    The fork that made state h asks for `suffixes[h]`, and goes on to `branches[2 * h]` for no and
    the next entry for yes. Entry 0 is the root. A branch is a fork, or minus a state.
    """

    size: Array
    own: Array  # by state: the node of its own subset
    targets: Array  # by state and letter
    unions: Array  # by state: the row of all that its explored subsets hold or simulate
    suffixes: Array  # row 0, which no fork asks for, is that of the empty word
    branches: Array


class _ByLetter(NamedTuple):
    """The input's arcs, sorted by letter."""

    first: Array
    sources: Array
    targets: Array


class _Context(NamedTuple):
    """All that the search reads or overwrites, besides the hypothesis and the subsets."""

    arcs: _ByLetter
    graph: Graph
    images: Images
    downset: Downset


def by_learning(a: Machine, budget: float, limits: Limits) -> Steps[Machine]:
    """The smallest deterministic automaton, without a larger one on the way."""
    a = yield from epsilon_free(a, limits)
    learner = _Learner(a, budget, limits)
    if not (yield from learner.prove(simulation_cost(a))):
        learner.context = learner.context._replace(graph=(yield from with_simulation(a, limits)))
        yield from learner.prove(math.inf)
    return (yield from determinized(learner.automaton(), budget, limits))  # only to renumber it


class _Learner:
    """Owns the hypothesis, and the subsets of the current round."""

    def __init__(self, a: Machine, budget: float, limits: Limits) -> None:
        self._a, self._budget, self._limits = a, budget, limits
        first, labels, targets, _ = a.arcs
        order, final = np.argsort(labels, kind="stable"), packed(a.final)
        limits.claim(8 * a.num_arcs)
        self.context = _Context(
            _ByLetter(first_arcs(labels, len(a.labels)), arc_sources(first)[order], targets[order]),
            graph_of(a),
            empty_images(a, limits),
            empty_downset(a, limits),
        )
        self._hypothesis = _Hypothesis(
            size=np.array([1]),
            own=np.zeros(1, np.int32),
            targets=np.zeros((1, len(a.labels)), np.int32),
            unions=np.zeros((1, len(final)), np.int64),
            suffixes=final[np.newaxis],
            branches=np.zeros(2, np.int32),
        )
        self._nodes = self._roots([np.flatnonzero(a.initial)])

    @property
    def _size(self) -> int:
        return int(self._hypothesis.size.item())

    def prove(self, allowance: float) -> Steps[bool]:
        """Correct the hypothesis for about so many steps, and say whether it has been proved."""
        while allowance > 0:
            size = self._size
            with self._limits.temporarily():
                self._limits.claim(sum(table.nbytes for table in self._hypothesis))
                yield from self._round(allowance)
            if self._size == size and not self._nodes.waiting.item():
                return True
            allowance -= self._nodes.work.item()
        return False

    def _round(self, allowance: float) -> Steps[None]:
        """After a split, go on only if the next comes within as many steps again."""
        size, deadline = self._size, allowance
        self._nodes = self._roots(self._own_subsets())
        self._hypothesis.own[:size], self._hypothesis.unions[:size] = np.arange(size), 0
        for work in slices(self._limits, self._a.num_arcs):
            self._grow()
            task = self.context, self._hypothesis, self._nodes, self._nodes.work.item() + work
            _correct(LEAST_FIRST, *task, work=work, limits=self._limits)
            yield
            if self._size > size:
                size, deadline = self._size, min(allowance, 2 * self._nodes.work.item())
            if not self._nodes.waiting.item() or self._nodes.work.item() > deadline:
                return

    def automaton(self) -> Machine:
        """The hypothesis, with its dead state if it has one."""
        a, size, letters = self._a, self._size, len(self._a.labels) - 1
        labels = np.tile(np.arange(1, letters + 1, dtype=np.int32), size)
        targets = self._hypothesis.targets[:size, 1:].flatten()
        arcs = Arcs(np.arange(size + 1) * letters, labels, targets, unweighted(len(labels)))
        accepts = np.append(a.final, False)
        final = np.array([accepts[members].any() for members in self._own_subsets()])
        return a.replace(arcs=arcs, initial=np.arange(size) == 0, final=final, states=range(size))

    def _own_subsets(self) -> list[Array]:
        nodes = self._nodes
        return [
            nodes.members[span(nodes, node)] for node in self._hypothesis.own[: self._size].tolist()
        ]

    def _roots(self, subsets: list[Array]) -> Nodes:
        bounds = np.cumsum([0, *map(len, subsets)])
        owners = np.full(len(subsets), NONE)
        return roots(owners, bounds[:-1], bounds[1:], np.concatenate(subsets), self._limits)

    def _grow(self) -> None:
        a, hypothesis, limits = self._a, self._hypothesis, self._limits
        limits.states = self._size
        if self._size > self._budget + 1:  # one of them may be dead
            raise limits.exceeded("budget", "the smallest automaton is larger than the budget.")
        letters = len(a.labels) + 1
        sets, members = _SPARE_EXPANSIONS * letters, 2 * (letters + a.num_arcs)
        self._nodes = grown_nodes(self._nodes, sets, members, limits)
        if self._size == len(hypothesis.own):
            self._hypothesis = _Hypothesis(
                hypothesis.size, *(_doubled(table, limits) for table in hypothesis[1:])
            )


def _doubled(table: Array, limits: Limits) -> Array:
    longer = allocate(2 * table.size, table.dtype, limits).reshape(-1, *table.shape[1:])
    longer[: len(table)] = table
    limits.release(table.nbytes)
    return longer


@kernel
def _correct(
    ring: Traits, context: _Context, hypothesis: _Hypothesis, nodes: Nodes, until: int
) -> None:
    """Explore subsets until none is left, an array is full, or `until` steps are taken in all."""
    letters, most = len(context.arcs.first), len(context.arcs.targets)
    while nodes.waiting[0] and nodes.work[0] < until and hypothesis.size[0] < len(hypothesis.own):
        if not fits(nodes, letters, letters + most):
            return
        is_within_union = nodes.queue.weights[0] >= _LATER
        node = dequeue(ring, nodes)
        members = nodes.members[span(nodes, node)]
        nodes.work[0] += close(context.graph, context.downset, members)
        if is_within_union and is_covered(nodes, context.downset, nodes.owner[node], math.inf):
            continue
        state = -hypothesis.branches[_sift(hypothesis, nodes, node)]
        if state != nodes.owner[node]:
            _offer(ring, context.downset, hypothesis, nodes, node, state)
        elif _agrees(ring, context, hypothesis, nodes, node):
            keep(nodes, node)


def _agrees(
    ring: Traits, context: _Context, hypothesis: _Hypothesis, nodes: Nodes, node: int
) -> bool:
    """Expand a subset. If it does not behave like its state's own, split that state instead."""
    arcs, graph, images, downset = context
    state, suffix = nodes.owner[node], hypothesis.suffixes[hypothesis.size[0]]
    own, final = hypothesis.own[state], hypothesis.suffixes[0]
    if meets(nodes, node, final) != meets(nodes, own, final):
        for column in range(len(suffix)):
            suffix[column] = final[column]
        return not _split(ring, hypothesis, nodes, node)
    nodes.work[0] += spread(graph, images, nodes.members[span(nodes, node)])
    for letter in range(1, len(arcs.first) - 1):
        image = images.targets[part(images, letter)]
        nodes.work[0] += close(graph, downset, image)
        expected = hypothesis.targets[state, letter]
        if node != own and _lies_between(downset, hypothesis, nodes, expected):
            continue
        child = add(nodes, downset, NONE)
        target = -hypothesis.branches[_sift(hypothesis, nodes, child)]
        if node != own and target != expected:
            fork = _parting(hypothesis, nodes, child, hypothesis.own[expected])
            nodes.work[0] += _prefix(arcs, letter, hypothesis.suffixes[fork], suffix)
            if _split(ring, hypothesis, nodes, node):  # or else the arc is older than that fork
                return False
        hypothesis.targets[state, letter] = target
        _offer(ring, downset, hypothesis, nodes, child, target)
    return True


def _offer(
    ring: Traits, downset: Downset, hypothesis: _Hypothesis, nodes: Nodes, node: int, state: int
) -> None:
    """Queue a subset. A state's own goes first, then those that add to a union, then small ones."""
    key, union = float(downset.size[0]), hypothesis.unions[state]
    if _is_within(downset, union):
        key += _LATER
    for member in downset.states[: downset.size[0]]:
        include(union, member)
    nodes.owner[node] = state
    enqueue(ring, nodes, node, 0.0 if node == hypothesis.own[state] else key)


def _lies_between(downset: Downset, hypothesis: _Hypothesis, nodes: Nodes, state: int) -> bool:
    return _is_within(downset, hypothesis.unions[state]) and is_covered(
        nodes, downset, state, math.inf
    )


def _is_within(downset: Downset, row: Array) -> bool:
    position = 0
    while position < downset.size[0] and has(row, downset.states[position]):
        position += 1
    return bool(position == downset.size[0])


def _sift(hypothesis: _Hypothesis, nodes: Nodes, node: int) -> int:
    """The place in `branches` of the state that a subset belongs to."""
    place, depth = 0, 1
    while hypothesis.branches[place] > 0:
        fork = hypothesis.branches[place]
        place, depth = 2 * fork + meets(nodes, node, hypothesis.suffixes[fork]), depth + 1
    nodes.work[0] += depth * (1 + (nodes.stop[node] - nodes.start[node]) // 2)
    return place


def _parting(hypothesis: _Hypothesis, nodes: Nodes, node: int, other: int) -> int:
    """The fork at which two subsets of different states part."""
    fork: int = hypothesis.branches[0]
    while True:
        accepts = meets(nodes, node, hypothesis.suffixes[fork])
        if accepts != meets(nodes, other, hypothesis.suffixes[fork]):
            return fork
        fork = hypothesis.branches[2 * fork + accepts]


def _prefix(arcs: _ByLetter, letter: int, suffix: Array, longer: Array) -> int:
    """Write the row of a letter followed by a suffix. Returns the steps taken."""
    longer[:] = 0
    for arc in range(arcs.first[letter], arcs.first[letter + 1]):
        if has(suffix, arcs.targets[arc]):
            include(longer, arcs.sources[arc])
    return int(arcs.first[letter + 1] - arcs.first[letter])


def _split(ring: Traits, hypothesis: _Hypothesis, nodes: Nodes, node: int) -> bool:
    """Give a subset a new state, if the first unused row of `suffixes` tells it from its own."""
    new, place, suffix = (
        hypothesis.size[0],
        _sift(hypothesis, nodes, node),
        hypothesis.suffixes[hypothesis.size[0]],
    )
    state, accepts = -hypothesis.branches[place], meets(nodes, node, suffix)
    if accepts == meets(nodes, hypothesis.own[state], suffix):
        return False
    hypothesis.branches[2 * new + accepts], hypothesis.branches[2 * new + 1 - accepts] = (
        -new,
        -state,
    )
    hypothesis.branches[place], hypothesis.own[new] = new, node
    hypothesis.unions[new][:] = 0
    hypothesis.size[0] += 1
    enqueue(ring, nodes, node, 0)
    return True
