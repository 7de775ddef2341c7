"""List the routes through a graph, best first, knowing a best way to finish from each node.

Every route deviates from an earlier one at a single point, and then finishes in the best way. So
the next route is the best deviation that waits, however many routes tie and whatever cycles cost
nothing. The deviations along a node's best finish are sorted once, so a route leaves only the best
of them waiting, and each that is taken leaves the next.
"""

import functools
import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeAlias

from semiring._algebra import Traits, better
from semiring._runtime import Weight

Choice: TypeAlias = tuple[Weight, Weight, Hashable, Any]
"""One way to go on from a node: `(bound, weight, move, target)`.

The bound is the weight of the best way to finish that begins with this choice. Moves are distinct
among a node's choices. The choice to stop has None for its move and its target.
"""


_LATER = -1  # in place of a deviation's place: it is not the first at its point


class Choices(Protocol):
    """A node's choices by rank, best first. There may be too many to make an object of each."""

    def __len__(self) -> int: ...

    def __getitem__(self, rank: int, /) -> Choice: ...

    def rank(self, move: Any) -> int:
        """That of the choice with this move."""


def sort_key(ring: Traits) -> Callable[[Weight], Any]:
    """A key that puts the better weights of an ordered semiring first."""
    if ring.is_builtin and ring.has_cost and ring.is_additive:
        cost: Callable[[Weight], Any] = ring.cost
        return cost

    def compare(x: Weight, y: Weight) -> int:
        if (best := ring.plus(x, y)) not in (x, y):
            raise TypeError(
                f"Ranking needs a plus that picks one of its arguments, and in {ring} the sum of "
                f"{x!r:.60} and {y!r:.60} is neither"
            )
        return int(best != x) - int(best != y)

    return functools.cmp_to_key(compare)


class _Sorted(list[Choice]):
    def __init__(self, choices: list[Choice], key: Callable[[Weight], Any]) -> None:
        super().__init__(sorted(choices, key=lambda choice: key(choice[0])))
        self._ranks = {choice[2]: rank for rank, choice in enumerate(self)}

    def rank(self, move: Any) -> int:
        return self._ranks[move]


class _Point(NamedTuple):
    """A node, and the choice that a best finish takes there."""

    choices: Choices
    taken: int
    choice: Choice
    other: Choice | None  # the best of the rest


class _Finish(NamedTuple):
    """A best way to finish from a node."""

    points: list[_Point]
    moves: list[Hashable]
    weights: list[Weight]  # of each move, and of stopping
    deviations: list[int]  # the positions of the points that have another choice, best first


class _Route(NamedTuple):
    number: int
    beginning: list[Hashable]  # the moves before its finish
    finish: _Finish
    weights: list[Weight]  # so far, at each point of that


def ranked_routes(
    ring: Traits,
    starts: list[Choice],
    choices_at: Callable[[Any], list[Choice] | Choices],
    finish_from: Callable[[Any], Iterable[Hashable]],
) -> Iterator[tuple[list[Any], Weight]]:
    """Each route's moves and weight. `finish_from` gives the moves of a best way to finish."""
    key, times = sort_key(ring), ring.times
    waiting: list[tuple[Any, tuple[int, int], _Route, int, int, int]] = []

    @functools.cache
    def options(node: Any) -> Choices:
        choices = choices_at(node)
        return _Sorted(choices, key) if isinstance(choices, list) else choices

    @functools.cache
    def point_at(node: Any, move: Hashable) -> _Point:
        taken = (choices := options(node)).rank(move)
        other = choices[int(taken == 0)] if len(choices) > 1 else None
        return _Point(choices, taken, choices[taken], other)

    @functools.cache
    def finish(node: Any) -> _Finish:
        moves, points, weights, weight, bounds = [*finish_from(node)], [], [], ring.one, {}
        for position, move in enumerate([*moves, None]):
            points.append(point := point_at(node, move))
            if point.other is not None:
                bounds[position] = key(times(weight, point.other[0]))
            _, step, _, node = point.choice
            weights.append(step)
            weight = times(weight, step)
        return _Finish(points, moves, weights, sorted(bounds, key=bounds.__getitem__))

    def offer(route: _Route, position: int, rank: int, turn: tuple[int, int], place: int) -> None:
        """Let a point wait with its best choice from `rank` on, other than the one it has taken."""
        choices, taken, _, _ = route.finish.points[position]
        if (rank := rank + (rank == taken)) < len(choices):
            priority = key(times(route.weights[position], choices[rank][0]))
            heapq.heappush(waiting, (priority, turn, route, position, rank, place))

    def offer_deviation(route: _Route, place: int) -> None:
        if place < len(route.finish.deviations):
            position = route.finish.deviations[place]
            offer(route, position, 0, (route.number, position), place)

    if starts:
        first = _Point(_Sorted(starts, key), -1, starts[0], None)
        offer_deviation(_Route(0, [], _Finish([first], [], [], [0]), [ring.one]), 0)
    last, number = None, 0
    while waiting:
        _, _, route, position, rank, place = heapq.heappop(waiting)
        number += 1
        offer(route, position, rank + 1, (number, _LATER), _LATER)
        if place != _LATER:
            offer_deviation(route, place + 1)
        _, step, move, target = route.finish.points[position].choices[rank]
        moves = route.beginning + route.finish.moves[:position]
        weight = times(route.weights[position], step)
        if move is not None:
            moves.append(move)
            rest = finish(target)
            weights = [*itertools.accumulate([weight, *rest.weights], times)]
            offer_deviation(_Route(number, moves, rest, weights), 0)
            moves, weight = moves + rest.moves, weights[-1]
        if weight == ring.zero and not ring.watches_range:  # the rest are no better
            return
        if last is None or not better(ring, weight, last):  # rounding must not upset the order
            last = weight
        yield moves, last
