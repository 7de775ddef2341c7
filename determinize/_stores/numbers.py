"""Residual vectors in flat arrays, for semifields whose operations compile."""

import numpy as np

from semiring._compile import SLICE, kernel
from semiring._limits import Limits
from semiring._orbits.table import grown_table
from semiring._orbits.vectors import Vector
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import range_error
from wfsa import WFSA

from .step import (
    OUT_OF_RANGE,
    Input,
    Residuals,
    Rows,
    Scratch,
    Workspace,
    expand,
    fan_out,
    has_room,
    number,
)

_AMPLE = 4096  # entries that each array starts with


class NumberStore:
    """Owns the arrays that the compiled step works in, and grows them between slices."""

    def __init__(self, a: WFSA, start: Vector, tolerance: float, limits: Limits) -> None:
        self._ring, self._limits = a._ring, limits
        size, letters, dtype = a.num_states, len(a._labels), a._final.dtype
        limits.claim(size * (5 + dtype.itemsize) + 8 * letters)
        integers, offsets, weights = (np.zeros(0, kind) for kind in (np.int32, np.int64, dtype))
        members = np.array(list(start), np.int32)
        self._space = Workspace(
            Input(a._arcs, a._final, tolerance),
            Residuals(
                start=np.array([0, len(start)], np.int64),
                members=members,
                weights=np.array(list(start.values()), dtype),
                slots=offsets,
                alone=np.zeros(size, np.int32),
            ),
            Rows(np.zeros(1, np.int64), integers, integers, weights, weights),
            Scratch(
                labels=np.empty(letters + 1, np.int32),
                head=np.zeros(letters, np.int32),
                run_next=integers,
                run_start=offsets,
                run_stop=offsets,
                run_residual=weights,
                reached=np.zeros(size, bool),
                sums=np.empty(size, dtype),
            ),
        )
        self._space.scratch.sums[members] = self._space.residuals.weights
        self.num_states, self.num_expanded = 1, 0
        self._is_new, self._blocked = True, 0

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
        self._make_room()
        task = state, self.num_expanded, self.num_states, max_states, work, int(self._is_new)
        self._record(*breadth_first.compiled(self._ring, self._space, task, limits=self._limits))

    def _record(self, found: int, expanded: int, blocked: int) -> None:
        """Take over a kernel's counts. `blocked` is the fan-out that found no room, or -1."""
        self.num_expanded, self._is_new, self._blocked = expanded, False, blocked
        if found == OUT_OF_RANGE:
            raise range_error(self._ring, "A product of weights")
        self.num_states = found

    def _make_room(self) -> None:
        if (arcs := self._blocked) < 0:
            return
        _, residuals, rows, scratch = self._space
        found, expanded, used = self.num_states, self.num_expanded, self.num_arcs
        letters, members = min(arcs, len(scratch.head)), int(residuals.start[found])
        states = found + letters + 1

        def grown(array: Array, used: int, needed: int) -> Array:
            return self._limits.grown(array, used, max(needed, _AMPLE))

        self._space = self._space._replace(
            residuals=residuals._replace(
                start=grown(residuals.start, found + 1, states),
                members=grown(residuals.members, members, members + arcs + 1),
                weights=grown(residuals.weights, members, members + arcs + 1),
                slots=grown_table(residuals.slots, max(states, _AMPLE), self._limits),
            ),
            rows=Rows(
                first=grown(rows.first, expanded + 1, states),
                labels=grown(rows.labels, used, used + letters),
                targets=grown(rows.targets, used, used + letters),
                weights=grown(rows.weights, used, used + letters),
                final=grown(rows.final, expanded, states),
            ),
            scratch=scratch._replace(
                run_next=grown(scratch.run_next, 0, arcs + 1),
                run_start=grown(scratch.run_start, 0, arcs + 1),
                run_stop=grown(scratch.run_stop, 0, arcs + 1),
                run_residual=grown(scratch.run_residual, 0, arcs + 1),
            ),
        )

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
        start, members, weights, _, _ = self._space.residuals
        span = slice(start[number], start[number + 1])
        return dict(zip(members[span].tolist(), weights[span].tolist(), strict=True))


def enter_start(ring: Ring, space: Workspace) -> None:
    """File the start vector, which is still spread out in the scratch, under the number 0."""
    number(ring, space, space.residuals.members[: space.residuals.start[1]], 0)


@kernel
def breadth_first(
    ring: Ring, space: Workspace, task: tuple[int, int, int, int, int, int]
) -> tuple[int, int, int]:
    """Expand `state` and its successors in number. Returns what `NumberStore._record` takes."""
    state, row, found, max_states, work, is_new = task
    if is_new:
        enter_start(ring, space)
    while state < found <= max_states and work > 0:
        arcs = fan_out(space, state)
        if not has_room(space, found, row, arcs):
            return found, row, arcs
        found = expand(ring, space, state, row, found, ring.zero)
        if found != OUT_OF_RANGE:
            state, row, work = state + 1, row + 1, work - arcs - 4
    return found, row, -1
