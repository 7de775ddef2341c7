"""The compiled step for one state at a time, on the letters that are asked for. No row is kept."""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._orbits import Vector
from semiring._runtime import Array, Limits, Weight, kernel
from wfsa._core import Machine

from .lookup import number_pending, pend_start
from .numbers import OUT_OF_RANGE, PAUSED, NumberStore, Task, has_room
from .step import expand, fan_out
from .workspace import Workspace

_NO_LETTERS = np.empty(0, np.int32)


class _Visit(NamedTuple):
    state: int
    is_filed: bool
    letters: Array  # a row for each


class VisitedStore(NumberStore):
    """A `NumberStore` that begins with no state, and is told which to expand."""

    def __init__(self, a: Machine, tolerance: float, limits: Limits) -> None:
        super().__init__(a, {}, tolerance, limits)
        self._visit, self._clock = _Visit(0, True, _NO_LETTERS), limits

    def add(self, vector: Vector, clock: Limits) -> None:
        """Make a vector the next state. Arcs will lead to it, unless it has an earlier equal."""
        self._visit, self.num_expanded = _Visit(self.num_states, False, _NO_LETTERS), 0
        self._make_room(len(vector))
        self._append(vector)
        self._finish(clock)

    def visit(self, state: int, letters: list[int], clock: Limits) -> tuple[Array, Array, Array]:
        """The labels, targets and weights of a state's arcs for some letters, or for `ANY`."""
        self._sort(state)
        self._visit, self.num_expanded = _Visit(state, True, np.array(letters, np.int32)), 0
        self._finish(clock)
        rows, arcs = self._space.rows, self.num_arcs
        return rows.labels[:arcs], rows.targets[:arcs], rows.weights[:arcs]

    @property
    def final_weight(self) -> Weight:
        """That of the state which has just been visited for `END`."""
        return self._space.rows.final.item(0)

    def entries(self, state: int) -> tuple[list[int], list[tuple[int, Weight]]]:
        """The entries of all states from one on, end to end, and where each one's begin."""
        start, members, weights = self._space.states
        bounds = start[state : self.num_states + 1]
        span = slice(bounds[0], bounds[-1])
        entries = zip(members[span].tolist(), weights[span].tolist(), strict=True)
        return (bounds - span.start).tolist(), list(entries)

    def _finish(self, clock: Limits) -> None:
        self._clock = clock
        while True:
            clock.check()
            self.advance(0)
            if self.num_expanded == len(self._visit.letters):
                return

    def _sort(self, state: int) -> None:
        """So that floats are added in one order, whichever way led to the state."""
        start, members, weights = self._space.states
        low, high = start.item(state), start.item(state + 1)
        if high - low > 1:
            order = low + members[low:high].argsort(kind="stable")
            members[low:high], weights[low:high] = members[order], weights[order]

    def _explore(self, task: Task) -> tuple[int, int, int]:
        return visit_state.compiled(self._ring, self._space, self._visit, task, limits=self._clock)


@kernel
def visit_state(ring: Traits, space: Workspace, visit: _Visit, task: Task) -> tuple[int, int, int]:
    """Write a state's rows. Returns what `breadth_first` does."""
    (row, found, _, work), (state, is_filed, letters) = task, visit
    if not is_filed:
        pend_start(ring, space, state)
        number_pending(ring, space, 0, 1, state)
    while row < len(letters) and work > 0:
        letter, base = letters[row], space.rows.first[row]
        arcs = fan_out(ring, space, state, state + 1, letter)
        if not has_room(space, found, row, arcs):
            return found, row, arcs
        if not expand(ring, space, state, row, base, ring.zero, letter):
            return found, row, OUT_OF_RANGE
        found = number_pending(ring, space, base, space.rows.first[row + 1] - base, found)
        row, work = row + 1, work - arcs - 4
    return found, row, PAUSED
