"""A question about the paths of a machine between other ends than its own."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from semiring._algebra import LARGE_COST, checked_weights, filled, is_nonzero, sum_of, times_each
from semiring._runtime import Limits, Weight

from ..._core import Ends, Machine, end_weights, once_per_machine
from .dijkstra import (
    BACKWARD,
    FORWARD,
    NO_FILTERS,
    Filter,
    Roots,
    Search,
    Unsuited,
    both_ways,
    directions,
)


class Query:
    """A machine with the initial and final weights of one call. None stands for its own."""

    def __init__(
        self, a: Machine, initial: Ends | None, final: Ends | None, limits: Limits
    ) -> None:
        self._a, self._limits = a, limits
        self._given = _numbered(a, initial, "initial"), _numbered(a, final, "final")
        self.has_other_ends = initial is not None or final is not None

    def ends(self, side: int) -> dict[int, Weight]:
        """The non-zero initial weights or, for the BACKWARD side, the final ones."""
        if (given := self._given[side]) is not None:
            return given
        return self._a.ends if side == BACKWARD else self._a.start

    def machine(self) -> Machine:
        """The machine with these ends, for the methods that pass over all of it."""
        a, vectors = self._a, {}
        for role, given in zip(("initial", "final"), self._given, strict=True):
            if given is not None:
                vectors[role] = vector = filled(a.ring, a.num_states, a.ring.zero)
                for state, weight in given.items():
                    vector[state] = weight
        return a.replace(**vectors).examined() if vectors else a

    def leading_to_an_end(self, is_open: Callable[[int], bool]) -> Iterator[set[int] | None]:
        """Find the states from which a path through open states ends in a final one.

        Yields None as each is found, and at last the set of them all.
        """
        first, _, sources, _ = both_ways(self._a, self._limits)[BACKWARD]
        found: set[int] = set()
        rows: list[Iterable[int]] = [self.ends(BACKWARD)]
        for row in rows:
            for state in row:
                if state not in found and is_open(state):
                    found.add(state)
                    rows.append(sources[first[state] : first[state + 1]].tolist())
                    yield None
        yield found

    def search_from(self, side: int) -> Search:
        """A search from one side's ends, toward no others."""
        roots = Roots(self.ends(side)), Roots({}, radius=self._a.ring.one)
        return self._search(side, NO_FILTERS, *(roots[::-1] if side == BACKWARD else roots))

    def search_between(self, filters: tuple[Filter, Filter], passive: int | None) -> Search:
        """A search between both ends. Those of a `passive` side are only looked up."""
        roots = [Roots(self.ends(side)) for side in (FORWARD, BACKWARD)]
        if passive is not None:
            roots[passive] = _own_ends(self._a, passive, self._limits)
        return self._search(FORWARD, filters, *roots)

    def crowded_side(self) -> int | None:
        """The side, if any, that keeps the machine's own ends and has more than the other."""
        for side in FORWARD, BACKWARD:
            if self._given[side] is None and len(self.ends(side)) > len(self.ends(1 - side)):
                return side
        return None

    def _search(self, leading: int, filters: tuple[Filter, Filter], *roots: Roots) -> Search:
        a, graph = self._a, directions(self._a, leading, self._limits)
        if graph is None or (a.ring.adds and self._ends_may_cancel()):
            raise Unsuited
        return Search(a.ring, graph, filters, roots, self._limits)

    def _ends_may_cancel(self) -> bool:
        costs = [cost for given in self._given if given for cost in given.values()]
        is_large = max(map(abs, costs), default=0) >= LARGE_COST
        return is_large and min(self._a.least_weight, *costs) <= -LARGE_COST


def _numbered(a: Machine, ends: Ends | None, role: str) -> dict[int, Weight] | None:
    if ends is None:
        return None
    ring = a.ring
    named = end_weights(ring, ends, role, range(a.num_states) if hasattr(ends, "tolist") else ())
    weights = list(named.values())
    if any(weight is not ring.one for weight in weights):
        weights = checked_weights(ring, weights, lambda i: f"{role} state {[*named][i]!r}").tolist()
    entries = zip(map(a.state_number, named), weights, strict=True)
    return {state: weight for state, weight in entries if weight != ring.zero}


@once_per_machine
def _own_ends(a: Machine, side: int, limits: Limits) -> Roots:
    """A machine's initial or final weights to look up, with the best key that any would have."""
    if (graph := directions(a, FORWARD, limits)) is None:
        raise Unsuited
    vector = np.ascontiguousarray(a.final if side == BACKWARD else a.initial)
    keys = vector[is_end := is_nonzero(a.ring, vector)]
    if len(potentials := graph[side].potentials):
        x, y = (potentials[is_end], keys) if side == BACKWARD else (keys, potentials[is_end])
        try:
            keys = times_each(a.ring, x, y)
        except FloatingPointError:
            raise Unsuited from None
    return Roots({}, vector, sum_of(a.ring, keys, limits))
