"""List the routes that pass no state twice, best first: Yen's algorithm, with lazy searches.

The routes not yet listed are divided into *branches*. A branch keeps a prefix of an earlier route,
and then takes none of the moves that were taken there before (Lawler). Its best route is found by
A* around the prefix, guided by the best ways to finish if loops were allowed. All those searches
share one heap, so a branch is searched only as far as it might hold the next route.

A prefix may cut off the final states, as at the mouth of a dead end, and then A* would go through
all the rest. So a search that wanders also goes back from the final states, a state at a time.

Several nodes may stand for one state, and then a best route around the prefix can still have a
loop of its own. It is divided up to that loop, but not listed. That can take exponential time:
the problem is NP-hard.
"""

import functools
import heapq
import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from semiring._algebra import Traits, better
from semiring._runtime import Limits, Weight

from ..._core import Machine
from ..shortest_distance import NOWHERE, Query
from .ranking import Choice, sort_key

_STEP_BYTES = 300


class Routes(Protocol):
    """A graph in which a best way to finish is known from each node."""

    machine: Machine  # whose arcs are the moves, after a first move that is a state
    ring: Traits  # of the choices' weights
    starts: list[Choice]
    horizon: Weight  # routes worse than this may be missing; it changes as choices are looked at

    def choices_at(self, node: Any) -> list[Choice]:
        """The ways to go on from a node."""

    def finish_from(self, node: Any) -> Iterator[Hashable]:
        """The moves of a best way to finish."""

    def state_of(self, node: Any) -> int:
        """The state that a node stands for."""


@dataclass(slots=True)
class _Step:
    previous: Any  # None before the start
    move: Hashable  # None before the start, and to stop
    node: Any
    state: int  # that the node stands for, or NOWHERE
    weight: Weight  # so far


@dataclass(slots=True)
class _Branch:
    fork: _Step  # the last of its prefix
    depth: int  # the states in its prefix
    positions: dict[int, int]  # of the states in the route that the prefix is from
    taken: tuple[Hashable, ...]  # at the fork
    visited: set[Any]
    is_done: bool = False
    backward: Iterator[set[int] | None] | None = None
    finishing: set[int] | None = None  # the states that can finish around the prefix, once known

    def is_open(self, state: int) -> bool:
        if self.finishing is not None:
            return state in self.finishing
        return self.positions.get(state, self.depth) >= self.depth

    def go_back(self, query: Query) -> None:
        self.backward = self.backward or query.leading_to_an_end(self.is_open)
        self.finishing = next(self.backward, self.finishing)


def loopless_routes(
    routes: Routes, query: Query, limits: Limits
) -> Iterator[tuple[list[Any], Weight]]:
    """The moves and weight of each loopless route, up to the horizon."""
    ring = routes.ring
    key, times, latest_first = sort_key(ring), ring.times, itertools.count(0, -1)
    pending: list[tuple[Any, int, Weight, _Branch, _Step, int]] = []

    @functools.cache
    def ordered(node: Any) -> list[tuple[Weight, Weight, Hashable, Any, int]]:
        """A node's choices, best first, each with the state that it leads to."""
        choices = routes.starts if node is None else routes.choices_at(node)
        best = None if node is None else next(routes.finish_from(node), None)
        return [
            (*choice, NOWHERE if choice[2] is None else routes.state_of(choice[3]))
            for choice in sorted(choices, key=lambda choice: (choice[2] != best, key(choice[0])))
        ]

    def offer(branch: _Branch, step: _Step, first: int) -> None:
        """Queue a step's best choice from rank `first` on that the branch allows."""
        choices, taken = ordered(step.node), branch.taken if step is branch.fork else ()
        for rank in range(first, len(choices)):
            onward, _, move, _, state = choices[rank]
            if move not in taken and (move is None or branch.is_open(state)):
                bound = times(step.weight, onward)
                heapq.heappush(pending, (key(bound), next(latest_first), bound, branch, step, rank))
                return

    def follow(branch: _Branch, step: _Step, rank: int) -> _Step | None:
        """Take a choice and then the best ones. Returns the step that stops, if none is barred."""
        passed, visited = [], branch.visited
        while True:
            passed.append((step, rank))
            _, weight, move, target, state = ordered(step.node)[rank]
            if move is not None and (target in visited or not branch.is_open(state)):
                break
            step, rank = _Step(step, move, target, state, times(step.weight, weight)), 0
            if move is None:
                return step
            visited.add(target)
            if len(visited) > len(branch.positions):
                branch.go_back(query)
        limits.claim(_STEP_BYTES * len(passed))
        for step, rank in passed:
            offer(branch, step, rank + 1)
        return None

    def divide(branch: _Branch, steps: list[_Step]) -> bool:
        """Make branches of the rest of one whose best route is known. Says if that is loopless."""
        positions, taken = dict[int, int](), branch.taken
        for depth, (step, following) in enumerate(itertools.pairwise(steps)):
            if depth and positions.setdefault(step.state, depth - 1) < depth - 1:
                return False
            if depth >= branch.depth:
                offer(_Branch(step, depth, positions, (*taken, following.move), set()), step, 0)
                taken = ()
        return True

    origin = _Step(None, None, None, NOWHERE, ring.one)
    offer(_Branch(origin, 0, {}, (), set()), origin, 0)
    while pending:
        _, _, bound, branch, step, rank = heapq.heappop(pending)
        if branch.is_done:
            continue
        if better(ring, routes.horizon, bound) or (bound == ring.zero and not ring.watches_range):
            return
        limits.check()
        if stop := follow(branch, step, rank):
            branch.is_done, steps = True, _steps_to(stop)
            limits.claim(_STEP_BYTES * len(steps))
            if divide(branch, steps):
                yield [each.move for each in steps[1:-1]], stop.weight


def _steps_to(step: _Step) -> list[_Step]:
    steps = [step]
    while (step := step.previous) is not None:
        steps.append(step)
    return steps[::-1]
