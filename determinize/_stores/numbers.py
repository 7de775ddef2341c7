"""Residual vectors in flat arrays, for semifields whose operations compile."""

from typing import NamedTuple

import numpy as np

from semiring._buffers import grown
from semiring._compile import SLICE, kernel
from semiring._limits import Limits
from semiring._orbits.table import grown_table
from semiring._orbits.vectors import Vector
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import range_error
from wfsa import WFSA
from wfsa._arcs import Arcs

from .lookup import Index, number_pending
from .step import Groups, Input, Places, Rows, Vectors, Workspace, expand, fan_out

PAUSED, OUT_OF_RANGE = -1, -2
"""Why a kernel returned. Any other reason is the fan-out that it found no room for."""

_BATCH = 400  # arcs of the input that are followed before their targets are looked up
_AMPLE = 8192  # entries that each array starts with


class Task(NamedTuple):
    """Where a kernel goes on, and how far."""

    state: int
    row: int
    found: int  # 0 at first, when the start vector is still pending
    max_states: int
    work: int


class NumberStore:
    """Owns the arrays that the compiled step works in, and grows them between slices."""

    def __init__(self, a: WFSA, start: Vector, tolerance: float, limits: Limits) -> None:
        self._ring, self._limits = a._ring, limits
        size, letters, dtype = a.num_states, len(a._labels), a._final.dtype
        limits.claim(16 * size + 8 * letters)
        # Unsigned numbers spare the compiled code its checks for negative indices.
        signed, unsigned = np.empty(0, np.int32), np.empty(0, np.uint32)
        offsets, weights = np.empty(0, np.int64), np.empty(0, dtype)
        first, labels, targets, _ = a._arcs
        columns = first.astype(np.uint32), labels.view(np.uint32), targets.view(np.uint32)
        arcs = Arcs(*columns, a._arcs.weights)
        if a.num_arcs >= 2**32:
            raise limits.exceeded("max_memory", "the input has more than 2³² arcs.")
        self._space = Workspace(
            Input(arcs, a._final, tolerance),
            states=Vectors(np.zeros(2, np.int64), unsigned, weights),
            pending=Vectors(
                np.array([0, len(start)], np.int64),
                np.array(list(start), np.uint32),
                np.array(list(start.values()), dtype),
            ),
            rows=Rows(np.zeros(1, np.int64), signed, signed, weights, weights),
            groups=Groups(np.empty(letters + 1, np.uint32), np.zeros(letters, np.uint32)),
            places=Places(np.zeros(size, np.int64), np.ones(1, np.int64)),
        )
        self._index = Index(offsets, np.zeros(size, np.int32), offsets, offsets)
        self.num_states, self.num_expanded, self._wanted = 0, 0, len(start)
        self._run(0, 0, 0)  # only numbers the start vector

    @property
    def num_arcs(self) -> int:
        return int(self._space.rows.first[self.num_expanded])

    def advance(self, max_states: int) -> None:
        self._run(self.num_expanded, max_states, SLICE)

    def expand(self, state: int) -> None:
        """Give one state its row, out of turn."""
        rows = self.num_expanded
        while self.num_expanded == rows:
            self._run(state, 2**31, 1)

    def _run(self, state: int, max_states: int, work: int) -> None:
        if self._wanted != PAUSED:
            self._make_room(self._wanted)
        task = Task(state, self.num_expanded, self.num_states, max_states, work)
        self.num_states, self.num_expanded, self._wanted = self._explore(task)
        if self._wanted == OUT_OF_RANGE:
            raise range_error(self._ring, "A product of weights")

    def _explore(self, task: Task) -> tuple[int, int, int]:
        arguments = self._ring, self._space, self._index, task
        return breadth_first.compiled(*arguments, limits=self._limits)

    def _make_room(self, arcs: int) -> None:
        """Grow the arrays until `has_room` holds for this fan-out."""
        _, states, pending, rows, groups, _ = self._space
        found, row, used = self.num_states, self.num_expanded, self.num_arcs
        members, most = int(states.start[found]), found + arcs + 1

        def room(array: Array, used: int, needed: int) -> Array:
            return grown(array, used, max(needed, _AMPLE), self._limits)

        def scratch(*arrays: Array) -> list[Array]:
            return [room(array, 0 if found else len(array), arcs + 2) for array in arrays]

        self._space = self._space._replace(
            states=Vectors(
                room(states.start, found + 1, most),
                room(states.members, members, members + arcs),
                room(states.weights, members, members + arcs),
            ),
            pending=Vectors(room(pending.start, 2, arcs + 2), *scratch(*pending[1:])),
            rows=Rows(
                room(rows.first, row + 1, most),
                room(rows.labels, used, used + arcs),
                room(rows.targets, used, used + arcs),
                room(rows.weights, used, used + arcs),
                room(rows.final, row, most),
            ),
        )
        slots, alone, *codes = self._index
        entries = max(found + min(arcs, _BATCH + len(groups.stop)) + 1, _AMPLE // 2)
        self._index = Index(grown_table(slots, entries, self._limits), alone, *scratch(*codes))

    def graph(self) -> tuple[Array, Array, Array]:
        rows, arcs = self._space.rows, self.num_arcs
        return rows.first[: self.num_expanded + 1], rows.labels[:arcs], rows.targets[:arcs]

    def weights(self) -> tuple[Array, Array]:
        rows = self._space.rows
        return rows.weights[: self.num_arcs], rows.final[: self.num_expanded]

    def last_row(self) -> tuple[list[tuple[int, int, Weight]], Weight]:
        """The label, target and weight of the last expanded state's arcs, and its final weight."""
        first, *columns, final = self._space.rows
        span = slice(first[self.num_expanded - 1], self.num_arcs)
        arcs = zip(*(column[span].tolist() for column in columns), strict=True)
        return list(arcs), final.item(self.num_expanded - 1)

    def vector(self, number: int) -> Vector:
        start, members, weights = self._space.states
        span = slice(start[number], start[number + 1])
        return dict(zip(members[span].tolist(), weights[span].tolist(), strict=True))


def has_room(space: Workspace, index: Index, found: int, row: int, arcs: int) -> bool:
    """Whether the arrays can take a batch of steps with this fan-out."""
    _, states, pending, rows, groups, _ = space
    return bool(
        found + arcs < min(len(states.start), len(rows.first), len(rows.final))
        and 2 * (found + min(arcs, _BATCH + len(groups.stop))) <= len(index.slots)
        and states.start[found] + arcs <= len(states.members)
        and rows.first[row] + arcs <= len(rows.targets)
        and arcs < min(len(index.codes), len(pending.start), len(pending.members))
    )


@kernel
def breadth_first(ring: Ring, space: Workspace, index: Index, task: Task) -> tuple[int, int, int]:
    """Expand states in order. Returns how many are found and expanded, and why it returned."""
    state, row, found, max_states, work = task
    base, count, sound = 0, int(found == 0), True
    while True:
        found = number_pending(ring, space, index, base, count, found)
        if not (sound and state < found <= max_states and work > 0):
            return found, row, PAUSED if sound else OUT_OF_RANGE
        stop, arcs = state, 0
        while stop < found and arcs + stop - state < min(_BATCH, work):
            stop, arcs = stop + 1, arcs + fan_out(space, stop)
        if not has_room(space, index, found, row, arcs):
            return found, row, arcs
        base, work = space.rows.first[row], work - arcs - 4 * (stop - state)
        while state < stop and sound:
            sound = expand(ring, space, state, row, base, ring.zero)
            state, row = state + int(sound), row + int(sound)
        count = space.rows.first[row] - base
