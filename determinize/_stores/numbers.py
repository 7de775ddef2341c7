"""Residual vectors in flat arrays, for semifields whose operations compile."""

from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._orbits import Vector
from semiring._runtime import (
    SLICE,
    Array,
    Limits,
    Weight,
    fitted,
    grown,
    grown_table,
    kernel,
)
from wfsa._algorithms.epsilon import ANY, Closure, empty_closure
from wfsa._core import MAX_STATES, Machine

from .factoring import residual_error
from .lookup import number_pending, pend_start
from .step import expand, fan_out
from .workspace import Index, Input, Rows, Shape, Terms, Vectors, Workspace, empty_workspace

PAUSED, OUT_OF_RANGE = -1, -2
"""Why a kernel returned. Any other reason is the fan-out that it found no room for."""

WAITING = -1
"""The row of a state that has not been expanded."""

BATCH = 128  # members whose arcs are followed before their targets are looked up
_BATCH_ARCS = 4096  # and the most arcs, unless they are all one state's
_NO_CLOSURES: dict[np.dtype[Any], Closure] = {}


class Task(NamedTuple):
    """Where a kernel goes on, and how far."""

    row: int
    found: int
    max_states: int
    work: int


def runs_compiled(ring: Traits, *, ranks: bool = False) -> bool:
    """Whether the compiled step is right for a semifield, in a run that `ranks` weights or not.

    It cannot ask a user's `quantize`, and would not notice two tuples of which neither is better.
    """
    return ring.compiles and ring.quantize is None and not (ranks and ring.has_parts)


def closure_for(a: Machine, tolerance: float, limits: Limits) -> Closure:
    """Room to follow silent arcs, if there are any."""
    return empty_closure(a, limits, tolerance) if a.has_epsilon or a.has_backoff else no_closure(a)


def no_closure(a: Machine) -> Closure:
    """A closure without room, which only has the right types."""
    if a.ring.dtype not in _NO_CLOSURES:
        _NO_CLOSURES[a.ring.dtype] = empty_closure(a.emptied(), Limits())
    return _NO_CLOSURES[a.ring.dtype]


class NumberStore:
    """Owns the arrays that the compiled step works in, and grows them between slices."""

    def __init__(
        self,
        a: Machine,
        start: Vector,
        tolerance: float,
        limits: Limits,
        space: Workspace | None = None,
    ) -> None:
        if space is None:
            source = Input(a.arcs, a.final, 0.0 if a.ring.is_exact else tolerance)
            shape = Shape(a.num_states, len(a.labels), len(start), MAX_STATES, 8 * a.num_arcs)
            space = empty_workspace(source, closure_for(a, source.tolerance, limits), shape, limits)
        self._ring, self._limits, self._space = a.ring, limits, space
        self.num_states, self.num_expanded, self._wanted = 0, 0, PAUSED
        if start:
            self._append(start)

    @property
    def is_finished(self) -> bool:
        return self.num_expanded == self.num_states

    @property
    def num_arcs(self) -> int:
        return int(self._space.rows.first[self.num_expanded])

    def advance(self, max_states: int) -> None:
        if self._wanted != PAUSED:
            self._make_room(self._wanted)
        task = Task(self.num_expanded, self.num_states, max_states, SLICE)
        self.num_states, self.num_expanded, self._wanted = self._explore(task)
        if self._wanted == OUT_OF_RANGE:
            raise residual_error(self._ring)

    def _append(self, vector: Vector) -> None:
        """Write the residuals of one more state, for a kernel to file."""
        start, members, weights = self._space.states
        begin = start.item(self.num_states)
        end = start[self.num_states + 1] = begin + len(vector)
        members[begin:end], weights[begin:end] = [*vector], [*vector.values()]
        self.num_states += 1

    def _explore(self, task: Task) -> tuple[int, int, int]:
        return self._breadth_first(task, MAX_STATES)

    def _breadth_first(self, task: Task, last: int) -> tuple[int, int, int]:
        return breadth_first.compiled(self._ring, self._space, task, last, limits=self._limits)

    def _make_room(self, arcs: int) -> None:
        """Grow the arrays until `has_room` holds for this fan-out."""
        _, states, pending, rows, terms, _, (slots, filed, alone, *codes), _ = self._space
        found, row, used, limits = self.num_states, self.num_expanded, self.num_arcs, self._limits
        members, letters = states.start.item(found), len(terms.last)
        vectors = _most_vectors(terms, arcs)
        if letters + arcs >= 2**31:
            raise limits.exceeded("max_memory", "more than 2³¹ arcs leave a subset of states.")

        def room(used: int, more: int, *arrays: Array) -> list[Array]:
            return [grown(array, used, used + more + 1, limits) for array in arrays]

        slots = grown_table(slots, filed.item() + vectors, limits)
        [state_start] = room(found + 1, vectors, states.start)
        first, final = room(row + 1, found - row + vectors, rows.first, rows.final)
        self._space = self._space._replace(
            states=Vectors(state_start, *room(members, arcs, *states[1:])),
            pending=Vectors(*room(1, vectors, pending.start), *room(0, arcs, *pending[1:])),
            rows=Rows(first, final, *room(used, vectors, *rows[2:])),
            terms=Terms(*terms[:3], *room(0, letters + arcs, *terms[3:])),
            known=Index(slots, filed, alone, *room(1, vectors, *codes)),
        )

    def graph(self) -> tuple[Array, Array, Array]:
        rows, arcs = self._space.rows, self.num_arcs
        first = fitted(rows.first, self.num_expanded + 1)
        return first, fitted(rows.labels, arcs), fitted(rows.targets, arcs)

    def weights(self) -> tuple[Array, Array]:
        rows = self._space.rows
        return fitted(rows.weights, self.num_arcs), fitted(rows.final, self.num_expanded)

    def vector(self, number: int) -> Vector:
        start, members, weights = self._space.states
        span = slice(start[number], start[number + 1])
        return dict(zip(members[span].tolist(), weights[span].tolist(), strict=True))

    def leaders(self) -> Array:
        """The first member of each state."""
        start, members, _ = self._space.states
        return members[start[: self.num_states]]


def _most_vectors(terms: Terms, arcs: int) -> int:
    """How many arcs a batch of states can get, if so many leave their members."""
    return min(arcs, BATCH * len(terms.last))


def has_room(space: Workspace, found: int, row: int, arcs: int) -> bool:
    """Whether the arrays can take a batch of steps with this fan-out."""
    _, states, pending, rows, terms, _, index, _ = space
    vectors = _most_vectors(terms, arcs)
    return bool(
        found + vectors < min(len(states.start), len(rows.first))
        and 2 * (index.filed[0] + vectors) <= len(index.slots)
        and states.start[found] + arcs <= len(states.members)
        and rows.first[row] + vectors <= len(rows.targets)
        and vectors < min(len(index.codes), len(pending.start))
        and arcs <= min(len(pending.members), len(terms.targets) - len(terms.last))
    )


@kernel
def breadth_first(ring: Traits, space: Workspace, task: Task, last: int) -> tuple[int, int, int]:
    """Expand the states before `last`. Returns how many are found and expanded, and why."""
    row, found, max_states, work = task
    base, count, sound = 0, 0, True
    if row == 0:
        pend_start(ring, space)
        found, count = 0, 1
    while True:
        found = number_pending(ring, space, base, count, found)
        if not (sound and row < min(found, last) and found <= max_states and work > 0):
            return found, row, PAUSED if sound else OUT_OF_RANGE
        stop, arcs = _batch(ring, space, row, min(found, last))
        if not has_room(space, found, row, arcs):
            return found, row, arcs
        base, work = space.rows.first[row], work - arcs - 4 * (stop - row)
        while row < stop and sound:
            sound = expand(ring, space, row, row, base, ring.zero, ANY)
            row += int(sound)
        count = space.rows.first[row] - base


def _batch(ring: Traits, space: Workspace, row: int, end: int) -> tuple[int, int]:
    """Where the batch of states from `row` stops, and its fan-out."""
    stop, start = row + 1, space.states.start
    while stop < end and start[stop + 1] - start[row] <= BATCH and not len(space.closure.members):
        stop += 1
    while True:
        arcs = fan_out(ring, space, row, stop)
        if arcs <= _BATCH_ARCS or stop == row + 1:
            return stop, arcs
        stop = (row + stop) // 2


def expand_alone(
    ring: Traits, space: Workspace, row_of: Array, state: int, row: int, found: int, worst: Weight
) -> tuple[int, bool]:
    """`expand` any one state. Returns how many are then found, and whether floats are in range."""
    if row == 0:
        pend_start(ring, space)
        number_pending(ring, space, 0, 1, 0)
    base, known = space.rows.first[row], found
    if not expand(ring, space, state, row, base, worst, ANY):
        return found, False
    found = number_pending(ring, space, base, space.rows.first[row + 1] - base, found)
    row_of[state] = row
    for new in range(known, found):
        row_of[new] = WAITING
    return found, True
