"""Long work is done in slices, so that limits and Ctrl-C get through and arrays can grow."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

from .errors import BudgetExceeded
from .kernel import COMPILE_THRESHOLD, SLICE, TINY, Kernel, long_call
from .limits import Limits
from .types import Ring

_OBJECT_SLICE = 2_000  # steps on weights that are Python objects, which may be slow


class Task(Protocol):
    """Work that can be resumed."""

    @property
    def is_finished(self) -> bool: ...


class InterpretedTask(Task, Protocol):
    """A task on Python objects, which counts its steps."""

    @property
    def work(self) -> int: ...


First = TypeVar("First", bound=InterpretedTask)
Second = TypeVar("Second", bound=Task)


def slices(limits: Limits, first: int = 0, ring: Ring = None) -> Iterator[int]:
    """Growing amounts of work, for a kernel that is resumed until it is done.

    The limits are checked before each. The loop's body grows the arrays and calls the kernel.
    """
    most = SLICE if ring is None or ring.compiles else _OBJECT_SLICE
    work = min(max(first, TINY), most)
    while True:
        limits.check()
        yield work
        work = min(2 * work, most)


def turns(
    loop: Kernel[Any] | None,
    ring: Ring,
    limits: Limits,
    *,
    least_work: float,
    interpreted: Callable[[float], First],
    compiled: Callable[[], Second],
    first_call: Callable[[Second], object] | None = None,
    before_compiling: Callable[[First], None] | None = None,
) -> Iterator[First | Second]:
    """A task to advance by one slice, at least once and until it is finished.

    It begins on objects, which need no compiler: `interpreted` is told how many steps they may
    take. If that is not enough, it begins again as the task that runs `loop` as machine code.
    `first_call` advances such a task, to show the compiler the types of the loop's arguments.
    Without a `loop` it stays on objects.
    """

    def threshold() -> float:
        return math.inf if loop is None else loop.threshold(ring)

    def order(*, wait: bool) -> None:
        if loop is not None and first_call and threshold() < math.inf and not loop.is_loaded(ring):
            with limits.temporarily(), loop.capturing_signature(wait=wait):
                first_call(compiled())

    def is_for_objects(work: float) -> bool:
        if (
            0 < threshold() < work <= long_call(ring)
        ):  # the cache may hold code for other types only
            order(wait=False)
        return work <= threshold()

    if is_for_objects(least_work):
        before, trial = limits.memory, interpreted(threshold())
        recorded, is_ordered = 0.0, False
        while True:
            yield trial
            work = max(trial.work, least_work)
            if loop is not None and work > TINY and not is_ordered:
                is_ordered, recorded = loop.record(ring, work - recorded), work
                with contextlib.suppress(BudgetExceeded):
                    if is_ordered:
                        order(wait=False)
            if trial.is_finished:
                return
            limits.check()
            is_cramped = work > COMPILE_THRESHOLD and limits.memory - before > limits.spare
            if not is_for_objects(trial.work) or (is_cramped and threshold() < math.inf):
                break
        if before_compiling is not None and threshold() > TINY:
            before_compiling(trial)
        limits.release(limits.memory - before)
        del trial
    order(wait=True)
    task = compiled() if threshold() < math.inf else interpreted(math.inf)  # if it did not compile
    yield task
    while not task.is_finished:
        limits.check()
        yield task
