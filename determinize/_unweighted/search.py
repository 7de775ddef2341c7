"""The antichain search for a word that a state accepts and a set of states rejects.

It follows one state and a whole set side by side, and skips a pair if the same state has been
followed with a smaller set (De Wulf, Doyen, Henzinger and Raskin) or is simulated by a member
(Abdulla, Chen, Holík, Mayr and Vojnar).
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import TINY, Array, Limits, allocate, grown, kernel
from wfsa._core import Machine

from .antichain import (
    LEAST_FIRST,
    NONE,
    Nodes,
    add,
    dequeue,
    enqueue,
    has_room,
    is_covered,
    keep,
    meets,
    roots,
    span,
    with_room,
)
from .sets import (
    OUTSIDE,
    Closure,
    Graph,
    Images,
    close,
    empty_closure,
    empty_images,
    has,
    packed,
    part,
    spread,
)

SMALLEST, SHORTEST, ALPHABETICAL = range(3)
"""What comes first: small sets, which cover most; short words, and then small sets; or short words
in the order of their letters."""

_COMPILED_SLICE = 100_000  # steps of the first slice, where it costs no wait for the compiler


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
        self._fixed = graph, empty_images(a, limits), empty_closure(a, limits), packed(a.final)
        self._order, self._limits, self._wanted = order, limits, 0

    @property
    def is_finished(self) -> bool:
        _, arc, last = self._trail.place.tolist()
        return arc == last and not self.nodes.waiting.item()

    @property
    def work(self) -> int:
        return int(self.nodes.work.item())

    def first_slice(self, budget: float) -> int:
        """Steps that are worth a call, and do not run far past a budget of nodes."""
        is_compiled = _search.patience(LEAST_FIRST) <= TINY
        return len(self._fixed[0].labels) + int(min(_COMPILED_SLICE * is_compiled, budget))

    def advance(self, work: int) -> int:
        """Search for about so many steps. Returns a wrong node, which is not followed, or NONE."""
        limits, count = self._limits, self.nodes.size.item()
        if self._wanted:
            self.nodes = nodes = with_room(self.nodes, 1, self._wanted, limits)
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
    closure: Closure,
    final: Array,
    nodes: Nodes,
    trail: _Trail,
    order: int,
    until: int,
) -> tuple[int, int]:
    """Returns a wrong node or NONE, and the members of a set that found no room, or 0.

    A state with many arcs, beside a large set, takes quadratic time. So it can return between two.
    """
    node, arc, last = trail.place[0], trail.place[1], trail.place[2]
    wrong, wanted = NONE, 0
    while (arc < last or nodes.waiting[0]) and nodes.work[0] < until and wrong == NONE:
        if arc == last:
            node = dequeue(ring, nodes)
            state, members = nodes.owner[node], nodes.members[span(nodes, node)]
            nodes.work[0] += close(graph, closure, members)
            if _is_settled(nodes, closure, state, nodes.key[node]):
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
            nodes.work[0] += close(graph, closure, images.targets[part(images, letter)])
        key = _key(order, nodes.key[node], letter, images, closure, trail)
        if not _is_settled(nodes, closure, target, key + 1):
            if not has_room(nodes, 1, closure.size[0]):
                wanted = closure.size[0]
                break
            child = add(nodes, closure, target)
            trail.parent[child], trail.letter[child] = node, letter
            enqueue(ring, nodes, child, key)
            keep(nodes, child)  # at once, or the queue would fill with its copies
        arc += 1
    trail.place[0], trail.place[1], trail.place[2] = node, arc, last
    return wrong, wanted


def _is_settled(nodes: Nodes, closure: Closure, state: int, key: float) -> bool:
    return bool(closure.role[state] != OUTSIDE) or is_covered(nodes, closure, state, key)


def _key(
    order: int, key: float, letter: int, images: Images, closure: Closure, trail: _Trail
) -> float:
    """The key of a closure that a letter has led to, from a node with `key`."""
    if order == ALPHABETICAL:
        trail.latest[1] += key > trail.latest[0]
        trail.latest[0] = key
        return float(trail.latest[1] * len(images.start) + letter)
    sizes = len(closure.states)
    return float(closure.size[0] + ((key // sizes + 1) * sizes if order == SHORTEST else 0))
