"""List the routes through a graph, best first, knowing a best way to finish from each node.

Every route is a best route that deviates from an earlier one at a single point. So the next route
is found by taking the best pending deviation and finishing from there, and each costs time in
proportion to its length, however many routes tie and whatever cycles cost nothing.
"""

import functools
import heapq
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeAlias

from semiring._algebra import Traits, better
from semiring._runtime import Weight

Choice: TypeAlias = tuple[Weight, Weight, Hashable, Any]
"""One way to go on from a node: `(bound, weight, move, target)`.

The bound is the weight of the best way to finish that begins with this choice. Moves are distinct
among a node's choices. The choice to stop has None for its move and its target.
"""

# A point along a route: the point before it, the move between them, the weight so far, the choices.
_Point: TypeAlias = tuple[Any, Hashable, Weight, list[Choice]]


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


def ranked_routes(
    ring: Traits,
    starts: list[Choice],
    choices_at: Callable[[Any], list[Choice]],
    finish_from: Callable[[Any], Iterable[Hashable]],
) -> Iterator[tuple[list[Any], Weight]]:
    """Each route's moves and weight. `finish_from` gives the moves of a best way to finish."""
    key, times, ties = sort_key(ring), ring.times, itertools.count()
    pending: list[tuple[Any, int, _Point, int, int]] = []
    finish = functools.cache(lambda node: (*finish_from(node), None))

    def ordered(choices: list[Choice]) -> list[Choice]:
        return sorted(choices, key=lambda choice: key(choice[0]))

    @functools.cache
    def options(node: Any) -> tuple[list[Choice], dict[Hashable, int]]:
        choices = ordered(choices_at(node))
        return choices, {choice[2]: rank for rank, choice in enumerate(choices)}

    def offer(point: _Point, rank: int, taken: int) -> None:
        """Queue the best choice at a point from `rank` on, other than the one already taken."""
        _, _, weight, choices = point
        rank += rank == taken
        if rank < len(choices):
            priority = key(times(weight, choices[rank][0]))
            heapq.heappush(pending, (priority, next(ties), point, rank, taken))

    offer((None, None, ring.one, ordered(starts)), 0, -1)
    last = None
    while pending:
        _, _, point, rank, taken = heapq.heappop(pending)
        offer(point, rank + 1, taken)
        _, step, move, target = point[3][rank]
        weight = times(point[2], step)
        for following in () if move is None else finish(target):
            choices, ranks = options(target)
            point = point, move, weight, choices
            offer(point, 0, ranks[following])
            _, step, move, target = choices[ranks[following]]
            weight = times(weight, step)
        if weight == ring.zero and not ring.watches_range:  # the rest are no better
            return
        if last is None or not better(ring, weight, last):  # rounding must not upset the order
            last = weight
        yield _moves_to(point), last


def _moves_to(point: _Point) -> list[Any]:
    moves = []
    while point[0] is not None:
        moves.append(point[1])
        point = point[0]
    return moves[::-1]
