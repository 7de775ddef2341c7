"""The route that guesses the smallest automaton and proves the guess, in rounds.

A round searches from every state's own subset, and splits states as it goes (`guess.py`). What it
learnt before a split may be stale, so only a round without one is a proof.
"""

import math

import numpy as np

from semiring._runtime import Array, Limits, allocate, slices
from wfsa._core import Arcs, Machine, arc_sources, first_arcs, unweighted

from ..._unweighted import (
    LEAST_FIRST,
    NONE,
    Nodes,
    Route,
    determinized,
    empty_closure,
    empty_images,
    epsilon_free,
    graph_of,
    packed,
    roots,
    simulation_cost,
    span,
    with_room,
    with_simulation,
)
from .guess import ByLetter, Guess, Workspace, correct

_SPARE_EXPANSIONS = 16


def by_guessing(a: Machine, budget: float, limits: Limits) -> Route[Machine]:
    """The smallest deterministic automaton, without a larger one on the way."""
    a = yield from epsilon_free(a, limits)
    learner = _Learner(a, budget, limits)
    if not (yield from learner.prove(simulation_cost(a))):
        learner.space = learner.space._replace(graph=(yield from with_simulation(a, limits)))
        yield from learner.prove(math.inf)
    return (yield from determinized(learner.automaton(), budget, limits))  # only to renumber it


class _Learner:
    """Owns the guess, and the subsets of the current round."""

    def __init__(self, a: Machine, budget: float, limits: Limits) -> None:
        self._a, self._budget, self._limits = a, budget, limits
        first, labels, targets, _ = a.arcs
        order, final = np.argsort(labels, kind="stable"), packed(a.final)
        limits.claim(8 * a.num_arcs)
        self.space = Workspace(
            ByLetter(first_arcs(labels, len(a.labels)), arc_sources(first)[order], targets[order]),
            graph_of(a),
            empty_images(a, limits),
            empty_closure(a, limits),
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
    def _size(self) -> int:
        return int(self._guess.size.item())

    def prove(self, allowance: float) -> Route[bool]:
        """Correct the guess for about so many steps, and say whether it has been proved."""
        while allowance > 0:
            size = self._size
            with self._limits.temporarily():
                self._limits.claim(sum(table.nbytes for table in self._guess))
                yield from self._round(allowance)
            if self._size == size and not self._nodes.waiting.item():
                return True
            allowance -= self._nodes.work.item()
        return False

    def _round(self, allowance: float) -> Route[None]:
        """After a split, go on only if the next comes within as many steps again."""
        size, deadline = self._size, allowance
        self._nodes = self._roots(self._own_subsets())
        self._guess.own[:size], self._guess.unions[:size] = np.arange(size), 0
        for work in slices(self._limits, self._a.num_arcs):
            self._make_room()
            task = self.space, self._guess, self._nodes, self._nodes.work.item() + work
            correct(LEAST_FIRST, *task, work=work, limits=self._limits)
            yield
            if self._size > size:
                size, deadline = self._size, min(allowance, 2 * self._nodes.work.item())
            if not self._nodes.waiting.item() or self._nodes.work.item() > deadline:
                return

    def automaton(self) -> Machine:
        """The guess, with its dead state if it has one."""
        a, size, letters = self._a, self._size, len(self._a.labels) - 1
        labels = np.tile(np.arange(1, letters + 1, dtype=np.int32), size)
        targets = self._guess.targets[:size, 1:].flatten()
        arcs = Arcs(np.arange(size + 1) * letters, labels, targets, unweighted(len(labels)))
        accepts = np.append(a.final, False)
        final = np.array([accepts[members].any() for members in self._own_subsets()])
        return a.replace(arcs=arcs, initial=np.arange(size) == 0, final=final, states=range(size))

    def _own_subsets(self) -> list[Array]:
        nodes = self._nodes
        return [nodes.members[span(nodes, node)] for node in self._guess.own[: self._size].tolist()]

    def _roots(self, subsets: list[Array]) -> Nodes:
        bounds = np.cumsum([0, *map(len, subsets)])
        owners = np.full(len(subsets), NONE)
        return roots(owners, bounds[:-1], bounds[1:], np.concatenate(subsets), self._limits)

    def _make_room(self) -> None:
        a, guess, limits = self._a, self._guess, self._limits
        limits.states = self._size
        if self._size > self._budget + 1:  # one of them may be dead
            raise limits.exceeded("budget", "the smallest automaton is larger than the budget.")
        letters = len(a.labels) + 1
        sets, members = _SPARE_EXPANSIONS * letters, 2 * (letters + a.num_arcs)
        self._nodes = with_room(self._nodes, sets, members, limits)
        if self._size == len(guess.own):
            self._guess = Guess(guess.size, *(_doubled(table, limits) for table in guess[1:]))


def _doubled(table: Array, limits: Limits) -> Array:
    longer = allocate(2 * table.size, table.dtype, limits).reshape(-1, *table.shape[1:])
    longer[: len(table)] = table
    limits.release(table.nbytes)
    return longer
