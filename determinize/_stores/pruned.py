"""Best-first exploration within a beam, by the same step as the full run.

The input has been pushed, so from every state the best way to finish weighs one. Then the weight
of the best path to a state is also that of the best word through it: states can be expanded in that
order, once each, and an arc that leaves the beam is dropped before its target is even looked up.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from semiring._abilities import better
from semiring._compile import SLICE, kernel
from semiring._limits import Limits
from semiring._orbits.vectors import Vector
from semiring._protocols import Array, Ring, Weight
from wfsa import WFSA
from wfsa._heap import Heap, heap_pop, heap_push
from wfsa._paths.ranking import sort_key

from .numbers import NumberStore, enter_start
from .objects import ObjectStore
from .step import OUT_OF_RANGE, Workspace, expand, fan_out, has_room

WAITING = -1


class PrunedObjectStore(ObjectStore):
    """An `ObjectStore` that leaves out what is worse than `beam`."""

    def __init__(
        self, a: WFSA, start: Vector, tolerance: float, limits: Limits, beam: Weight
    ) -> None:
        super().__init__(a, start, tolerance, limits)
        ring = self.form.ring
        self._beam, self._key = self.form.lower(beam), sort_key(ring)
        self._forward = {0: ring.one}
        self._rows: dict[int, int] = {}
        self._agenda: list[tuple[Any, int]] = [(self._key(ring.one), 0)]

    def expand_next(self) -> None:
        ring = self.form.ring
        while (state := heapq.heappop(self._agenda)[1]) in self._rows:
            pass
        self._rows[state] = self.num_expanded
        worst = ring.times(self._beam, ring.inverse(self._forward[state]))
        self.expand(state, worst)
        if better(ring, worst, self._final[-1]):
            self._final[-1] = ring.zero
        for arc in range(self._first[-2], self._first[-1]):
            target, weight = (
                self._targets[arc],
                ring.times(self._forward[state], self._weights[arc]),
            )
            if target not in self._forward or better(ring, weight, self._forward[target]):
                self._forward[target] = weight
                heapq.heappush(self._agenda, (self._key(weight), target))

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
        self, a: WFSA, start: Vector, tolerance: float, limits: Limits, beam: Weight
    ) -> None:
        self._beam, one = a._final.dtype.type(beam), np.array([a._ring.one], a._final.dtype)
        heap = Heap(one.copy(), np.zeros(1, np.int32))
        self._agenda = _Agenda(heap, np.ones(1, np.int64), one, np.full(1, WAITING, np.int32))
        super().__init__(a, start, tolerance, limits)

    def advance(self, max_states: int) -> None:
        self._make_room()
        task = self.num_expanded, self.num_states, max_states, int(self._is_new)
        arguments = self._ring, self._space, self._agenda, self._beam, task
        self._record(*best_first.compiled(*arguments, limits=self._limits))

    def _make_room(self) -> None:
        super()._make_room()
        heap, size, *by_state = self._agenda
        grown, letters = self._limits.grown, len(self._space.scratch.head)
        self._agenda = _Agenda(
            Heap(*(grown(column, size[0], size[0] + letters + 4096) for column in heap)),
            size,
            *(grown(column, self.num_states, len(self._space.rows.final)) for column in by_state),
        )

    def rows(self) -> Array:
        """The row of each state."""
        return self._agenda.row[: self.num_states]


@kernel
def best_first(
    ring: Ring, space: Workspace, agenda: _Agenda, beam: Weight, task: tuple[int, int, int, int]
) -> tuple[int, int, int]:
    """Expand the best waiting states. Returns what `NumberStore._record` takes."""
    row, found, max_states, is_new = task
    if is_new:
        enter_start(ring, space)
    work, letters = SLICE, len(space.scratch.head)
    while row < found <= max_states and work > 0:
        state = agenda.heap.items[0]
        arcs = fan_out(space, state) if agenda.row[state] == WAITING else 0
        if not has_room(space, found, row, arcs) or agenda.size[0] + letters > len(
            agenda.heap.items
        ):
            return found, row, arcs
        heap_pop(ring, agenda.heap, agenda.size[0])
        agenda.size[0] -= 1
        if agenda.row[state] == WAITING:
            worst = ring.times(beam, ring.inverse(agenda.forward[state]))
            known, found = found, expand(ring, space, state, row, found, worst)
            if found == OUT_OF_RANGE:
                break
            if better(ring, worst, space.rows.final[row]):
                space.rows.final[row] = ring.zero
            agenda.row[state] = row
            for new in range(known, found):
                agenda.row[new], agenda.forward[new] = WAITING, ring.zero
            _offer_targets(ring, space, agenda, state, row)
            row, work = row + 1, work - arcs - 20
    return found, row, -1


def _offer_targets(ring: Ring, space: Workspace, agenda: _Agenda, state: int, row: int) -> None:
    rows = space.rows
    for arc in range(rows.first[row], rows.first[row + 1]):
        target, weight = rows.targets[arc], ring.times(agenda.forward[state], rows.weights[arc])
        if better(ring, weight, agenda.forward[target]):
            agenda.forward[target] = weight
            heap_push(ring, agenda.heap, agenda.size[0], weight, target)
            agenda.size[0] += 1
