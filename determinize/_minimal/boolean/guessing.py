"""The route that guesses the smallest automaton and proves the guess, in rounds.

A round searches from every state's own subset, and splits states as it goes (`guess.py`). What it
learnt before a split may be stale, so only a round without one is a proof.

Such a round soon shows that the guess accepts enough: that is so once the unions stop growing. The
hard part is that it accepts no more. For that a second search runs backward from the final states,
since either direction can be exponentially shorter than the other.
"""

import math

import numpy as np

from semiring._runtime import Array, Limits, grown, kernel, slices
from wfsa._core import Arcs, Machine, arc_sources, first_arcs, unweighted

from ..._unweighted import (
    LEAST_FIRST,
    NONE,
    Nodes,
    Route,
    Search,
    add,
    close,
    empty_closure,
    empty_images,
    epsilon_free,
    graph_of,
    packed,
    part,
    roots,
    simulation_cost,
    span,
    spread,
    with_room,
    with_simulation,
)
from .backward import backward_search
from .guess import LATER, Guess, Input, Workspace, correct, prefix, split
from .subsets import determinized

BACKWARD_DELAY = 3
"""The backward search is costly to set up, so it waits for this many times the unions' steps."""
_SPARE_EXPANSIONS = 16

_prefix = kernel(prefix)


def by_guessing(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """The smallest deterministic automaton, without a larger one on the way."""
    a = yield from epsilon_free(a, limits)
    learner, is_simulated = _Learner(a, budget, limits), False
    while True:
        allowance = math.inf if is_simulated else simulation_cost(a) - learner.work
        if allowance <= 0:
            graph, is_simulated = (yield from with_simulation(a, limits)), True
            learner.space = learner.space._replace(graph=graph)
        elif (yield from learner.round(allowance)):
            break
    return (yield from determinized(learner.automaton(), budget, limits))


class _Learner:
    """Owns the guess, and the subsets of the current round."""

    def __init__(self, a: Machine, budget: float, limits: Limits) -> None:
        self._a, self._budget, self._limits = a, budget, limits
        self.work = 0  # of the rounds so far
        first, labels, targets, _ = a.arcs
        order, final = np.argsort(labels, kind="stable"), packed(a.final)
        limits.claim(8 * a.num_arcs)
        source = Input(first_arcs(labels, len(a.labels)), arc_sources(first)[order], targets[order])
        self.space = Workspace(
            source, graph_of(a), empty_images(a, limits), empty_closure(a, limits)
        )
        self._guess = Guess(
            size=np.array([1]),
            own=np.zeros(1, np.int32),
            targets=np.zeros((1, len(a.labels)), np.int32),
            unions=np.zeros((1, len(final)), np.int64),
            suffixes=final[np.newaxis],
            branches=np.zeros(2, np.int32),
        )
        self._nodes = self._roots([np.flatnonzero(a.initial)])

    @property
    def size(self) -> int:
        return int(self._guess.size.item())

    def round(self, allowance: float) -> Route[bool]:
        """Whether the guess is proved, within about so many steps."""
        with self._limits.temporarily():
            self._limits.claim(sum(column.nbytes for column in self._guess))
            self._nodes = self._roots(self._own_subsets())
            self._guess.own[: self.size] = np.arange(self.size)
            self._guess.unions[: self.size] = 0
            is_proved = yield from self._search(allowance)
        self.work += self._nodes.work.item()
        return is_proved

    def _search(self, allowance: float) -> Route[bool]:
        """After a split, go on only while the next comes within as many steps again."""
        first_size = size = self.size
        deadline, backward, backward_from = allowance, None, math.inf
        for work in slices(self._limits, self._a.num_arcs):
            self._make_room()
            task = self.space, self._guess, self._nodes, self._nodes.work.item() + work
            correct(LEAST_FIRST, *task, work=work, limits=self._limits)
            yield
            done = self._nodes.work.item()
            if not self._nodes.waiting.item():
                break
            if self.size == first_size and self._nodes.queue.weights[0] >= LATER:
                backward_from = min(backward_from, BACKWARD_DELAY * done)
                if done >= backward_from:
                    backward = backward or self._backward_search()
                    yield from self._search_backward(backward, done - backward_from)
                    if backward.is_finished and self.size == first_size:
                        return True
            if self.size > size:
                size, deadline = self.size, min(allowance, 2 * done)
            if done > deadline:
                return False
        return self.size == first_size

    def _backward_search(self) -> Search:
        a, unions = self._a, self._guess.unions[: self.size]
        a = a.replace(arcs=a.arcs._replace(targets=self.space.graph.targets))
        return backward_search(a, self.automaton(), self._own_subsets(), unions, self._limits)

    def _search_backward(self, search: Search, until: float) -> Route[None]:
        """Catch up with the forward search, and learn from every wrong word on the way."""
        for work in slices(self._limits, int(until) - search.work):
            if search.is_finished or search.work >= until:
                return
            if (wrong := search.advance(work)) != NONE:
                states, word = np.divmod(search.word(wrong)[::-1], len(self._a.labels))
                self._learn(states.item(0), word.tolist())
                until = max(until, search.work + self._a.num_arcs)
            yield

    def _learn(self, state: int, word: list[int]) -> None:
        """The word is wrong from this state, but not from the next: the first arc is at fault."""
        self._make_room()
        (source, graph, images, closure), guess, nodes = self.space, self._guess, self._nodes
        suffix, work = guess.suffixes[guess.size[0]], self._a.num_arcs // len(self._a.labels)
        suffix[:] = guess.suffixes[0]
        for letter in word[:0:-1]:
            _prefix(source, letter, suffix.copy(), suffix, work=work, limits=self._limits)
        spread(graph, images, nodes.members[span(nodes, guess.own[state])])
        close(graph, closure, images.targets[part(images, word[0])])
        split(LEAST_FIRST, guess, nodes, add(nodes, closure, NONE))

    def automaton(self) -> Machine:
        """The guess, with its dead state if it has one."""
        a, size, letters = self._a, self.size, len(self._a.labels) - 1
        labels = np.tile(np.arange(1, letters + 1, dtype=np.int32), size)
        targets = self._guess.targets[:size, 1:].flatten()
        arcs = Arcs(np.arange(size + 1) * letters, labels, targets, unweighted(len(labels)))
        accepts = np.append(a.final, False)
        final = np.array([accepts[members].any() for members in self._own_subsets()])
        return a.replace(arcs=arcs, initial=np.arange(size) == 0, final=final, states=range(size))

    def _own_subsets(self) -> list[Array]:
        return [
            self._nodes.members[span(self._nodes, node)]
            for node in self._guess.own[: self.size].tolist()
        ]

    def _roots(self, subsets: list[Array]) -> Nodes:
        bounds = np.cumsum([0, *map(len, subsets)])
        owners = np.full(len(subsets), NONE)
        return roots(owners, bounds[:-1], bounds[1:], np.concatenate(subsets), self._limits)

    def _make_room(self) -> None:
        a, guess, size, limits = self._a, self._guess, self.size, self._limits
        limits.states = size
        if size > self._budget + 1:  # one of them may be dead
            raise limits.exceeded("budget", "the smallest automaton is larger than the budget.")
        letters = len(a.labels) + 1
        self._nodes = with_room(
            self._nodes, _SPARE_EXPANSIONS * letters, 2 * (letters + a.num_arcs), limits
        )
        if size == len(guess.own):
            columns = [_extended(column, limits) for column in guess[1:]]
            self._guess = Guess(guess.size, *columns)


def _extended(table: Array, limits: Limits) -> Array:
    """A table with four times the rows."""
    longer = grown(table.ravel(), table.size, 4 * table.size, limits)
    return longer[: 4 * table.size].reshape(-1, *table.shape[1:])
