"""Compare the languages of trim Boolean machines on one alphabet, by antichains.

A search follows one state and a whole set side by side. It skips a pair if the same state has been
followed with a smaller set (De Wulf, Doyen, Henzinger and Raskin) or is simulated by a member
(Abdulla, Chen, Holík, Mayr and Vojnar).

A search from the initial states races one from the final states, since either can be exponentially
shorter. Both first take small sets before large ones, which decides soonest. If a word is wanted,
they then search again by length, and both find the same: the first in alphabetical order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._orbits import exploring_form
from semiring._runtime import Array, Limits, Steps, Strategy, allocate, grown, kernel, race, slices
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.rational import mirrored, united
from wfsa._core import Machine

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
    OUTSIDE,
    Downset,
    Graph,
    Images,
    close,
    empty_downset,
    empty_images,
    graph_of,
    has,
    packed,
    part,
    spread,
)
from .simulation import simulation_cost, with_simulation
from .subsets import determinized, epsilon_free

SMALLEST, SHORTEST, ALPHABETICAL = range(3)
"""What comes first: small sets, which cover most; short words, and then small sets; or short words
in the order of their letters."""

Labels = list[int]
Comparison = Strategy[Labels | None]
"""A strategy to a word that tells two machines apart, or to None."""


def is_included(b: Machine, a: Machine, budget: float, limits: Limits) -> bool:
    """Whether `a` accepts every word of `b`."""
    return missing_word(b, a, budget, limits) is None


def missing_word(b: Machine, a: Machine, budget: float, limits: Limits) -> Labels | None:
    """Some word that `b` accepts and `a` does not."""
    question = _Question(a, b, budget, is_mutual=False, wants_first=False)
    strategies = [(question.forward, 2), (question.backward, 1), (question.after_subsets, 0.5)]
    return question.answer(strategies[:1] if question.is_polynomial else strategies, limits)


def same_language(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Comparison
) -> bool:
    """Whether both accept the same words. `by_subsets` is the quickest strategy on easy inputs."""
    question = _Question(a, b, budget, is_mutual=True, wants_first=False)
    return question.answer(question.beside(by_subsets), limits) is None


def first_difference(
    a: Machine, b: Machine, budget: float, limits: Limits, by_subsets: Comparison
) -> Labels | None:
    """The first of the shortest words that just one of the two accepts."""
    question = _Question(a, b, budget, is_mutual=True, wants_first=True)
    return question.answer(question.beside(by_subsets), limits)


class _Question(NamedTuple):
    """Is there a word that `b` accepts and `a` does not?"""

    a: Machine
    b: Machine
    budget: float
    is_mutual: bool  # or the other way round
    wants_first: bool  # of those words, and not just any

    @property
    def is_polynomial(self) -> bool:
        """Whether the forward search meets no set of more than one state."""
        return self.a.is_deterministic and (not self.is_mutual or self.b.is_deterministic)

    def beside(self, by_subsets: Comparison) -> list[tuple[Comparison, float]]:
        return [(by_subsets, 2), (self.forward, 1), (self.backward, 1)]

    def answer(
        self, strategies: Sequence[tuple[Comparison, float]], limits: Limits
    ) -> Labels | None:
        return race(strategies, self.a.num_arcs + self.b.num_arcs, limits)

    def forward(self, limits: Limits) -> Steps[Labels | None]:
        both, size = yield from self._side_by_side(limits)
        allowance = math.inf if self.is_polynomial else simulation_cost(both)
        found = yield from self._search(both, size, ALPHABETICAL, allowance, limits)
        return found[1] if found else None

    def backward(self, limits: Limits) -> Steps[Labels | None]:
        both, size = yield from self._side_by_side(limits)
        allowance = simulation_cost(both)
        found = yield from self._search(mirrored(both), size, SHORTEST, allowance, limits)
        if found and self.wants_first:
            return (yield from _first_word(both, found[0], len(found[1])))
        return found[1][::-1] if found else None

    def after_subsets(self, limits: Limits) -> Steps[Labels | None]:
        """Where the sets are few but large, as in a word list, it pays to number them first."""
        d = yield from determinized(self.a, self.budget, limits)
        yield
        return (yield from self._replace(a=d).forward(limits))

    def _side_by_side(self, limits: Limits) -> Steps[tuple[Machine, int]]:
        """The union, and how many of its states are those of `a`."""
        a, b = (yield from epsilon_free(self.a, limits)), (yield from epsilon_free(self.b, limits))
        return united([a, b]), a.num_states

    def _search(
        self, both: Machine, size: int, by_length: int, allowance: float, limits: Limits
    ) -> Steps[tuple[Search, Labels] | None]:
        """The last search and its word. One that passes the allowance gets a simulation."""
        starts, graph, order = both.initial.nonzero()[0], graph_of(both), SMALLEST
        first, second = starts[starts < size], starts[starts >= size]
        claims = [(second, first), (first, second)][: 1 + self.is_mutual]
        claims = [(owners, states) for owners, states in claims if len(owners)]
        while claims:
            with limits.temporarily():
                search = Search(both, graph, claims, order, limits)
                word = yield from self._run(search, allowance, limits)
            if word is None and search.is_finished:
                break
            if word is not None and (order == by_length or not self.wants_first):
                return search, word
            del search
            if word is None:
                graph, allowance = (yield from with_simulation(both, limits)), math.inf
            else:
                order = by_length
        return None

    def _run(self, search: Search, allowance: float, limits: Limits) -> Steps[Labels | None]:
        for work in slices(limits, self.a.num_arcs + self.b.num_arcs):
            if (wrong := search.advance(work)) != NONE:
                return search.word(wrong)
            if search.is_finished or search.work > allowance:
                break
            limits.states = search.nodes.size.item()
            if limits.states > self.budget:
                raise limits.exceeded("budget", "its search passed the budget.")
            yield
        return None


def _first_word(both: Machine, backward: Search, length: int) -> Steps[Labels]:
    """Spell the first difference from the front, with the help of a backward search by length.

    A prefix can be completed in so many letters if it reaches the state of some node at that depth,
    and none of the node's members.
    """
    stepper, nodes, word = Stepper(both, exploring_form(both.ring, 0)), backward.nodes, []
    reached = stepper.start
    for level in backward.levels()[:length][::-1]:
        suffixes = [(nodes.owner.item(n), nodes.members[span(nodes, n)].tolist()) for n in level]
        for letter, image in stepper.successors(reached):
            yield
            if any(q in image and image.keys().isdisjoint(rest) for q, rest in suffixes):
                word.append(letter)
                reached = image
                break
    return word


class _Trail(NamedTuple):
    """How each node was reached."""

    parent: Array
    letter: Array
    latest: Array  # the key of the latest word to be followed, and its rank among those words
    place: Array  # the node being followed, its next arc, and the end of its arcs


class Search:
    """A resumable search in `graph`, from pairs of some states and one set that they all share."""

    def __init__(
        self,
        a: Machine,
        graph: Graph,
        claims: list[tuple[Array, Array]],
        order: int,
        limits: Limits,
    ) -> None:
        owners, sets = zip(*claims, strict=True)
        sets = tuple(states if len(states) else np.array([a.num_states]) for states in sets)
        bounds, counts = np.array([0, *map(len, sets)]).cumsum(), [*map(len, owners)]
        start, stop = bounds[:-1].repeat(counts), bounds[1:].repeat(counts)
        self.nodes = roots(np.concatenate(owners), start, stop, np.concatenate(sets), limits)
        parent, letter = (allocate(len(self.nodes.owner), np.int32, limits) for _ in range(2))
        parent[: len(stop)] = NONE
        self._trail = _Trail(parent, letter, np.array([0.0, 1.0]), np.zeros(3, np.int64))
        self._fixed = graph, empty_images(a, limits), empty_downset(a, limits), packed(a.final)
        self._order, self._limits, self._wanted = order, limits, 0

    @property
    def is_finished(self) -> bool:
        _, arc, last = self._trail.place.tolist()
        return arc == last and not self.nodes.waiting.item()

    @property
    def work(self) -> int:
        return int(self.nodes.work.item())

    def advance(self, work: int) -> int:
        """Search for about so many steps. Returns a wrong node, which is not followed, or NONE."""
        limits, count = self._limits, self.nodes.size.item()
        if self._wanted:
            self.nodes = nodes = grown_nodes(self.nodes, 1, self._wanted, limits)
            parent, letter = (grown(c, count, len(nodes.owner), limits) for c in self._trail[:2])
            self._trail = self._trail._replace(parent=parent, letter=letter)
        task = *self._fixed, self.nodes, self._trail, self._order, self.work + work
        wrong, self._wanted = _search(LEAST_FIRST, *task, work=work, limits=limits)
        return int(wrong)

    def word(self, node: int) -> list[int]:
        """The labels that lead to a node."""
        labels, parents, letters = [], self._trail.parent.data, self._trail.letter.data
        while parents[node] != NONE:
            labels.append(letters[node])
            node = parents[node]
        return labels[::-1]

    def levels(self) -> list[list[int]]:
        """The nodes, by the length of their words."""
        levels: list[list[int]] = []
        depths = {NONE: -1}
        for node, parent in enumerate(self._trail.parent[: self.nodes.size.item()].tolist()):
            depths[node] = depths[parent] + 1
            if depths[node] == len(levels):
                levels.append([])
            levels[depths[node]].append(node)
        return levels


@kernel
def _search(
    ring: Traits,
    graph: Graph,
    images: Images,
    downset: Downset,
    final: Array,
    nodes: Nodes,
    trail: _Trail,
    order: int,
    until: int,
) -> tuple[int, int]:
    """Returns a wrong node or NONE, and the members of a set that did not fit, or 0.

    A state with many arcs, beside a large set, takes quadratic time. So it can return between two.
    """
    node, arc, last = trail.place[0], trail.place[1], trail.place[2]
    wrong, wanted = NONE, 0
    while (arc < last or nodes.waiting[0]) and nodes.work[0] < until and wrong == NONE:
        if arc == last:
            node = dequeue(ring, nodes)
            state, members = nodes.owner[node], nodes.members[span(nodes, node)]
            nodes.work[0] += close(graph, downset, members)
            if _is_settled(nodes, downset, state, nodes.key[node]):
                continue
            if has(final, state) and not meets(nodes, node, final):
                wrong = node
                continue
            nodes.work[0] += spread(graph, images, members)
            arc, last = graph.first[state], graph.first[state + 1]
            if trail.parent[node] == NONE:
                keep(nodes, node)
            continue
        letter, target = graph.labels[arc], graph.targets[arc]
        if arc == graph.first[nodes.owner[node]] or letter != graph.labels[arc - 1]:
            nodes.work[0] += close(graph, downset, images.targets[part(images, letter)])
        key = _key(order, nodes.key[node], letter, images, downset, trail)
        if not _is_settled(nodes, downset, target, key + 1):
            if not fits(nodes, 1, downset.size[0]):
                wanted = downset.size[0]
                break
            child = add(nodes, downset, target)
            trail.parent[child], trail.letter[child] = node, letter
            enqueue(ring, nodes, child, key)
            keep(nodes, child)  # at once, or the queue would fill with its copies
        arc += 1
    trail.place[0], trail.place[1], trail.place[2] = node, arc, last
    return wrong, wanted


def _is_settled(nodes: Nodes, downset: Downset, state: int, key: float) -> bool:
    return bool(downset.role[state] != OUTSIDE) or is_covered(nodes, downset, state, key)


def _key(
    order: int, key: float, letter: int, images: Images, downset: Downset, trail: _Trail
) -> float:
    """The key of a downset that a letter has led to, from a node with `key`."""
    if order == ALPHABETICAL:
        trail.latest[1] += key > trail.latest[0]
        trail.latest[0] = key
        return float(trail.latest[1] * len(images.start) + letter)
    sizes = len(downset.states)
    return float(downset.size[0] + ((key // sizes + 1) * sizes if order == SHORTEST else 0))
