"""Best-first exploration within a beam, by the same step as the full run.

The input has been pushed, so from every state the best way to finish weighs one. Then the weight
of the best path to a state is also that of the best word through it: states can be expanded in that
order, once each. Likewise an entry of a reached vector weighs as much as the best word through it,
and is dropped if that leaves the beam. So residuals stay within the beam, even on free cycles.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits, better, forgiving
from semiring._orbits import Vector
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    Weight,
    allocate,
    empty_heap,
    grown,
    grown_heap,
    heap_pop,
    heap_push,
    kernel,
)
from wfsa._algorithms.shortest_path import sort_key
from wfsa._core import Machine

from .numbers import OUT_OF_RANGE, PAUSED, WAITING, NumberStore, Task, expand_alone, has_room
from .objects import ObjectStore
from .step import fan_out
from .workspace import Workspace


class PrunedObjectStore(ObjectStore):
    """An `ObjectStore` that leaves out what is worse than `beam`."""

    def __init__(
        self, a: Machine, start: Vector, tolerance: float, limits: Limits, beam: Weight
    ) -> None:
        super().__init__(a, start, tolerance, limits)
        ring = self.form.ring
        self._beam, self._key = self.form.lower(beam), sort_key(ring)
        is_widened = ring.is_exact or ring.is_float  # else rounding must be forgiven at the edge
        self._judge = ring if is_widened else forgiving(ring, max(tolerance, ring.noise))
        self._forward = {0: ring.one}
        self._rows: dict[int, int] = {}
        self._agenda: list[tuple[Any, int]] = [(self._key(ring.one), 0)]

    def expand_next(self) -> None:
        ring, judge, key, forward = self.form.ring, self._judge, self._key, self._forward
        while (state := heapq.heappop(self._agenda)[1]) in self._rows:
            pass
        self._rows[state] = self.num_expanded
        worst = ring.times(ring.inverse(forward[state]), self._beam)
        self.prune = lambda sums: {q: w for q, w in sums.items() if not better(judge, worst, w)}
        self.expand(state)
        if better(judge, worst, self._final[-1]):
            self._final[-1] = ring.zero
        for arc in range(self._first[-2], self._first[-1]):
            target, weight = self._targets[arc], ring.times(forward[state], self._weights[arc])
            if target not in forward or key(weight) < key(forward[target]):
                forward[target] = weight
                heapq.heappush(self._agenda, (key(weight), target))

    def rows(self) -> Array:
        """The row of each state."""
        return np.array([self._rows[state] for state in range(self.num_states)], np.int32)


class _Agenda(NamedTuple):
    heap: Heap
    size: Array  # of the heap, as its only entry
    forward: Array  # the best path to each state so far
    row: Array  # of each state, or WAITING


class PrunedNumberStore(NumberStore):
    """A `NumberStore` that leaves out what is worse than `beam`."""

    def __init__(
        self, a: Machine, start: Vector, tolerance: float, limits: Limits, beam: Weight
    ) -> None:
        super().__init__(a, start, tolerance, limits)
        size, dtype = len(self._space.rows.final), a.final.dtype
        heap = empty_heap(size, dtype, limits)
        forward, row = allocate(size, dtype, limits), allocate(size, np.int32, limits)
        heap.weights[0], heap.items[0], forward[0], row[0] = a.ring.one, 0, a.ring.one, WAITING
        self._agenda = _Agenda(heap, np.ones(1, np.int64), forward, row)
        self._beam = np.array(beam, dtype).item()

    def _explore(self, task: Task) -> tuple[int, int, int]:
        arguments = self._ring, self._space, self._agenda, self._beam, task
        return best_first.compiled(*arguments, limits=self._limits)

    def _make_room(self, arcs: int) -> None:
        super()._make_room(arcs)
        heap, size, *by_state = self._agenda
        states, limits = len(self._space.rows.final), self._limits
        self._agenda = _Agenda(
            grown_heap(heap, size[0], arcs, limits),
            size,
            *(grown(column, self.num_states, states, limits) for column in by_state),
        )

    def rows(self) -> Array:
        """The row of each state."""
        return self._agenda.row[: self.num_states]


@kernel
def best_first(
    ring: Traits, space: Workspace, agenda: _Agenda, beam: Weight, task: Task
) -> tuple[int, int, int]:
    """Expand the best waiting states. Returns what `breadth_first` does."""
    row, found, max_states, work = task
    while row < found <= max_states and work > 0:
        while agenda.row[agenda.heap.items[0]] != WAITING:
            heap_pop(ring, agenda.heap, agenda.size[0])
            agenda.size[0] -= 1
        state = agenda.heap.items[0]
        arcs = fan_out(ring, space, state, state + 1)
        heap_is_full = agenda.size[0] + arcs > len(agenda.heap.items)
        if heap_is_full or not has_room(space, found, row, arcs):
            return found, row, arcs
        worst = ring.times(ring.inverse(agenda.forward[state]), beam)
        known = found
        found, sound = expand_alone(ring, space, agenda.row, state, row, found, worst)
        if not sound:
            return found, row, OUT_OF_RANGE
        if better(ring, worst, space.rows.final[row]):
            space.rows.final[row] = ring.zero
        for new in range(known, found):
            agenda.forward[new] = ring.zero
        _offer_targets(ring, space, agenda, state, row)
        row, work = row + 1, work - arcs - 20
    return found, row, PAUSED


def _offer_targets(ring: Traits, space: Workspace, agenda: _Agenda, state: int, row: int) -> None:
    rows = space.rows
    for arc in range(rows.first[row], rows.first[row + 1]):
        target, weight = rows.targets[arc], ring.times(agenda.forward[state], rows.weights[arc])
        if better(ring, weight, agenda.forward[target]):
            agenda.forward[target] = weight
            heap_push(ring, agenda.heap, agenda.size[0], weight, target)
            agenda.size[0] += 1
