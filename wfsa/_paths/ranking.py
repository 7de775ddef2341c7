"""List the routes through a graph, best first, knowing a best way to finish from each node.

Every route is a best route that deviates from an earlier one at a single point. So the next route
is found by taking the best pending deviation and finishing from there, and each costs time in
proportion to its length, however many routes tie and whatever cycles cost nothing.
"""

import functools
import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from semiring._abilities import better
from semiring._protocols import Ring, Weight


class Choice(NamedTuple):
    """One way to go on from a node."""

    outlook: Weight  # of the best way to finish that begins with this choice
    weight: Weight
    move: Hashable  # distinct among the choices of a node; None for stopping
    target: Any  # None for stopping


class _Point(NamedTuple):
    """A point along a route."""

    previous: "_Point | None"
    move: Hashable  # that led here
    weight: Weight  # of the route so far
    choices: list[Choice]


def sort_key(ring: Ring) -> Callable[[Weight], Any]:
    """A key that puts the better weights of an ordered semiring first."""
    if hasattr(ring, "cost") and ring.one == 0:
        cost: Callable[[Weight], Any] = ring.cost
        return cost
    return functools.cmp_to_key(lambda x, y: better(ring, y, x) - better(ring, x, y))


def ranked_routes(
    ring: Ring,
    starts: list[Choice],
    choices_at: Callable[[Any], list[Choice]],
    finish_from: Callable[[Any], Iterable[Hashable]],
) -> Iterator[tuple[list[Any], Weight]]:
    """Each route's moves and weight. `finish_from` gives the moves of a best way to finish."""
    key, ties = sort_key(ring), itertools.count()
    pending: list[tuple[Any, int, _Point, int, int]] = []

    def ordered(choices: list[Choice]) -> list[Choice]:
        return sorted(choices, key=lambda choice: key(choice.outlook))

    @functools.cache
    def options(node: Any) -> tuple[list[Choice], dict[Hashable, int]]:
        choices = ordered(choices_at(node))
        return choices, {choice.move: rank for rank, choice in enumerate(choices)}

    def offer(point: _Point, rank: int, taken: int) -> None:
        """Queue the best choice at a point from `rank` on, other than the one already taken."""
        rank += rank == taken
        if rank < len(point.choices):
            outlook = ring.times(point.weight, point.choices[rank].outlook)
            heapq.heappush(pending, (key(outlook), next(ties), point, rank, taken))

    offer(_Point(None, None, ring.one, ordered(starts)), 0, -1)
    last = None
    while pending:
        _, _, point, rank, taken = heapq.heappop(pending)
        offer(point, rank + 1, taken)
        choice = point.choices[rank]
        for move in () if choice.move is None else (*finish_from(choice.target), None):
            choices, ranks = options(choice.target)
            point = _Point(point, choice.move, ring.times(point.weight, choice.weight), choices)
            choice = choices[ranks[move]]
            offer(point, 0, ranks[move])
        weight = ring.times(point.weight, choice.weight)
        if last is None or not better(ring, weight, last):  # rounding must not upset the order
            last = weight
        yield _moves_to(point), last


def _moves_to(point: _Point) -> list[Any]:
    moves = []
    while point.previous is not None:
        moves.append(point.move)
        point = point.previous
    return moves[::-1]
