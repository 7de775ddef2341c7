"""A breadth-first run with a second thread, which gives the same states in the same order.

A step reads only states that are known already, so a helper thread can take it in a workspace of
its own: a lane. Only the look-up must keep the order of the states, since it numbers the new ones.

In each round the helper expands states some way ahead. Meanwhile this thread adopts those of the
last round, and takes the states before the helper's by itself. Then it stops the helper, wherever
that has got to. On a busy machine even that means a wait, and then the helper gets fewer turns.
"""

import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import Array, Limits, allocate, cached_property, kernel, spare_core
from wfsa._core import MAX_STATES, Machine

from ..algorithm import ALL
from .lookup import fetch_slots, number_pending
from .orders import PAUSED, Task, expand_states
from .step import expand, fan_out
from .workspace import BATCH, Index, Places, Rows, Terms, Vectors, Workspace, closure_for, has_space

if TYPE_CHECKING:
    from concurrent.futures import Executor

LONG_RUN, MANY_STATES = 1_500_000, 30_000
"""A run is worth a thread once it has followed so many arcs, or found so many states."""
LANE = 1 << 16
"""The residuals that a lane holds."""
_OWN_SHARE = 0.3  # of a lane: what this thread expands in a round, beside all look-ups
_MOST_WAITING = 0.1  # of the run's time
_LANE_BYTES = 100  # for each of those, at most
_SLICE_SECONDS = 0.05


class Stretch(NamedTuple):
    """Some consecutive states. Row 0 of their lane is that of `start`."""

    start: int
    stop: int


class TwoCores:
    """Runs `expand_states`, with a helper if a breadth-first run is long and a core is free."""

    def __init__(self, a: Machine, limits: Limits) -> None:
        self._a, self._ring, self._limits, self._own_states = a, a.ring, limits, 64
        self._started, self._waited = time.monotonic(), 0.0
        self._ahead: list[tuple[Workspace, Stretch]] = []  # expanded, and not yet adopted

    def expand_states(self, space: Workspace, task: Task) -> tuple[int, int, int]:
        """One slice."""
        self._space = space
        is_shared = not len(space.agenda.row) and self._is_long(task.found)
        if not (is_shared and self._lanes and self._is_compiled()):
            return self._alone(task, MAX_STATES)
        deadline, status = time.monotonic() + _SLICE_SECONDS, PAUSED
        while self._lanes and status == PAUSED and task.row < task.found <= task.max_states:
            found, row, status = self._round(task)
            task = task._replace(row=row, found=found)
            if time.monotonic() > deadline:
                break
        return task.found, task.row, status

    def _alone(self, task: Task, last: int) -> tuple[int, int, int]:
        return expand_states.compiled(self._ring, self._space, task, last, limits=self._limits)

    def _is_long(self, found: int) -> bool:
        visits: float = self._space.states.start.item(found) / self._a.num_states
        return visits * self._a.num_arcs > LONG_RUN or found > MANY_STATES

    def _round(self, task: Task) -> tuple[int, int, int]:
        start = (self._ahead[-1][1].stop if self._ahead else task.row) + self._own_states
        is_slow = self._waited > _MOST_WAITING * (time.monotonic() - self._started)
        if is_slow or start + self._own_states > task.found or len(self._ahead) == len(self._lanes):
            return self._catch_up(task._replace(work=LANE), start)
        self._lanes.reverse()
        lane, is_wanted = self._lanes[0]._replace(states=self._space.states), np.ones(1, bool)
        arguments = self._ring, lane, Stretch(start, task.found), is_wanted
        try:
            job = self._helper.submit(expand_ahead.compiled, *arguments)
        except RuntimeError:  # no thread can start, or the interpreter is shutting down
            is_wanted[0] = False
            self._lanes.clear()
            return task.found, task.row, PAUSED
        try:
            return self._catch_up(task, start)
        finally:
            is_wanted[0], stopped = False, time.monotonic()
            count = 0 if job.cancel() else job.result() - start
            self._waited += time.monotonic() - stopped
            if count:
                self._ahead.append((lane, Stretch(start, start + count)))
                used = lane.pending.start.item(lane.rows.first.item(count))
                self._own_states = int(_OWN_SHARE * LANE * count / (used + count)) + 1
            else:
                self._lanes.reverse()

    def _catch_up(self, task: Task, stop: int) -> tuple[int, int, int]:
        """Go on towards a state, by adopting the rows that are ready and expanding the others."""
        while True:
            lane, stretch = self._ahead[0] if self._ahead else (self._space, Stretch(stop, stop))
            if task.row < stretch.start:
                found, row, status = self._alone(task, stretch.start)
                goal = stretch.start
            else:
                arguments = self._space, lane, stretch, task.row, task.found
                found, row, status = adopt.compiled(self._ring, *arguments, limits=self._limits)
                goal = stretch.stop
            if self._ahead and row == stretch.stop:
                del self._ahead[0]
            if status != PAUSED or row < goal or row == stop:
                return found, row, status
            task = task._replace(row=row, found=found)

    def _is_compiled(self) -> bool:
        """Whether the kernels for lanes are at hand. If not, they are ordered, and not awaited."""
        ring, lane, nothing = self._ring, self._lanes[0], Stretch(0, 0)
        if expand_ahead.is_ready(ring) and adopt.is_ready(ring):
            return True
        with expand_ahead.capturing_signature(wait=False):
            expand_ahead.compiled(ring, lane, nothing, np.ones(1, bool))
        with adopt.capturing_signature(wait=False):
            adopt.compiled(ring, self._space, lane, nothing, 0, 0)
        return False

    @cached_property
    def _helper(self) -> "Executor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(1, "wfsa helper")

    @cached_property
    def _lanes(self) -> list[Workspace]:
        """One for the helper to fill, and one to adopt; none if a core or the memory is lacking."""
        a, space, limits, dtype = self._a, self._space, self._limits, self._ring.dtype
        if not spare_core() or limits.spare < 8 * _LANE_BYTES * (LANE + a.num_states):
            return []

        def columns(length: int, *dtypes: np.typing.DTypeLike) -> list[Array]:
            return [allocate(length, dtype, limits, zeros=True) for dtype in dtypes]

        letters, (nowhere, no_state) = len(a.labels), columns(1, np.int64, np.int32)
        scratch = space._replace(
            terms=Terms(
                *map(np.zeros_like, space.terms[:3]),
                *columns(letters + LANE, np.int32, np.int32, dtype),
            ),
            places=Places(columns(a.num_states, np.int64)[0], np.ones(1, np.int64)),
            closure=closure_for(a, space.source.tolerance, limits),
        )
        return [
            scratch._replace(
                pending=Vectors(*columns(LANE, np.int64, np.int32, dtype)),
                rows=Rows(*columns(LANE, np.int64, dtype, np.int32, np.int32, dtype)),
                known=Index(nowhere, nowhere, no_state, *columns(LANE, np.int64, np.int64)),
            )
            for _ in range(2)
        ]


@kernel
def expand_ahead(ring: Traits, lane: Workspace, states: Stretch, is_wanted: Array) -> int:
    """Expand states while they fit the lane and are wanted. Returns the first that is left.

    A state whose floats leave their range is left too, for the run to find in its turn.
    """
    for state in range(states.start, states.stop):
        row = state - states.start
        used = lane.pending.start[lane.rows.first[row]]
        arcs = fan_out(ring, lane, state, state + 1, ALL)
        fits = max(row, used + arcs) < len(lane.pending.members) - 1
        if not (is_wanted[0] and fits and expand(ring, lane, state, row, 0, ALL)):
            return state
    return states.stop


@kernel
def adopt(
    ring: Traits, space: Workspace, lane: Workspace, states: Stretch, row: int, found: int
) -> tuple[int, int, int]:
    """Take over a lane's rows from `row` on. Returns what `expand_states` does."""
    first, start, count = lane.rows.first, lane.pending.start, states.stop - states.start
    while row < states.stop:
        low = high = row - states.start
        while high < min(count, low + BATCH) and first[high] - first[low] < BATCH:
            high += 1
        entries = start[first[high]] - start[first[low]]
        if not has_space(space, found, row, entries):
            return found, row, entries
        view, arcs = _with_pending(space, lane, first[low]), first[high] - first[low]
        for vector in range(arcs):
            fetch_slots(view.known, vector)
        _copy_rows(space, lane, row, low, high)
        found = number_pending(ring, view, space.rows.first[row], arcs, found)
        row += high - low
    return found, row, PAUSED


def _with_pending(space: Workspace, lane: Workspace, vector: int) -> Workspace:
    """The workspace whose pending vectors are those of a lane, from one on."""
    source, states, _, rows, terms, places, index, closure, cutoffs, agenda = space
    pending = Vectors(lane.pending.start[vector:], lane.pending.members, lane.pending.weights)
    codes, other_codes = lane.known.codes[vector:], lane.known.other_codes[vector:]
    known = Index(index.slots, index.filed, index.alone, codes, other_codes)
    return Workspace(source, states, pending, rows, terms, places, known, closure, cutoffs, agenda)


def _copy_rows(space: Workspace, lane: Workspace, row: int, low: int, high: int) -> None:
    ours, theirs = space.rows, lane.rows
    shift = ours.first[row] - theirs.first[low]
    for arc in range(theirs.first[low], theirs.first[high]):
        ours.labels[arc + shift] = theirs.labels[arc]
        ours.weights[arc + shift] = theirs.weights[arc]
    for offset in range(high - low):
        ours.first[row + offset + 1] = theirs.first[low + offset + 1] + shift
        ours.final[row + offset] = theirs.final[low + offset]
