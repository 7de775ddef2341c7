"""A breadth-first run with a second thread, which gives the same states in the same order.

In each round the helper expands states some way ahead. Meanwhile this thread adopts those of the
last round, and takes the states before the helper's by itself. Then it stops the helper, wherever
that has got to. On a busy machine even that means a wait, and then the helper gets fewer turns.
"""

import time
from typing import TYPE_CHECKING

import numpy as np

from semiring._orbits import Vector
from semiring._runtime import TINY, Array, Limits, allocate, cached_property, spare_core
from wfsa._core import Machine

from .lanes import Stretch, adopt, expand_ahead
from .numbers import PAUSED, NumberStore, Task, closure_for
from .workspace import Index, Places, Rows, Terms, Vectors, Workspace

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


class TwoCoreStore(NumberStore):
    """A `NumberStore` that uses a second core once it is large, if there is one to spare."""

    def __init__(self, a: Machine, start: Vector, tolerance: float, limits: Limits) -> None:
        super().__init__(a, start, tolerance, limits)
        self._a, self._own_states = a, 64
        self._started, self._waited = time.monotonic(), 0.0
        self._ahead: list[tuple[Workspace, Stretch]] = []  # expanded, and not yet adopted

    def _explore(self, task: Task) -> tuple[int, int, int]:
        if not (self._is_long() and self._lanes and self._is_compiled()):
            return super()._explore(task)
        deadline, wanted = time.monotonic() + _SLICE_SECONDS, PAUSED
        while wanted == PAUSED and task.row < task.found <= task.max_states:
            found, row, wanted = self._round(task)
            task = task._replace(row=row, found=found)
            if time.monotonic() > deadline:
                break
        return task.found, task.row, wanted

    def _is_long(self) -> bool:
        visits: float = self._space.states.start.item(self.num_states) / self._a.num_states
        return visits * self._a.num_arcs > LONG_RUN or self.num_states > MANY_STATES

    def _round(self, task: Task) -> tuple[int, int, int]:
        start = (self._ahead[-1][1].stop if self._ahead else task.row) + self._own_states
        is_slow = self._waited > _MOST_WAITING * (time.monotonic() - self._started)
        if is_slow or start + self._own_states > task.found or len(self._ahead) == len(self._lanes):
            return self._catch_up(task._replace(work=LANE), start)
        self._lanes.reverse()
        lane, is_wanted = self._lanes[0]._replace(states=self._space.states), np.ones(1, bool)
        arguments = self._ring, lane, Stretch(start, task.found), is_wanted
        job = self._helper.submit(expand_ahead.compiled, *arguments)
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
                found, row, wanted = self._breadth_first(task, stretch.start)
                goal = stretch.start
            else:
                arguments = self._space, lane, stretch, task.row, task.found
                found, row, wanted = adopt.compiled(self._ring, *arguments, limits=self._limits)
                goal = stretch.stop
            if self._ahead and row == stretch.stop:
                del self._ahead[0]
            if wanted != PAUSED or row < goal or row == stop:
                return found, row, wanted
            task = task._replace(row=row, found=found)

    def _is_compiled(self) -> bool:
        """Whether the kernels for lanes are at hand. If not, they are ordered, and not awaited."""
        ring, lane, nothing = self._ring, self._lanes[0], Stretch(0, 0)
        if max(expand_ahead.patience(ring), adopt.patience(ring)) <= TINY:
            return True
        with expand_ahead.rehearsing(wait=False):
            expand_ahead.compiled(ring, lane, nothing, np.ones(1, bool))
        with adopt.rehearsing(wait=False):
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
