"""Long work is done in slices, so that limits and Ctrl-C get through and arrays can grow."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

from .kernel import SLICE, TINY, Kernel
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
    before_compiling: Callable[[First], None] | None = None,
) -> Iterator[First | Second]:
    """A task to advance by one slice, at least once and until it is finished.

    It begins on objects, which need no compiler: `interpreted` is told how many steps they may
    take. If that is not enough, it begins again as the task that runs `loop` as machine code.
    Without a `loop` it stays on objects.
    """
    if least_work <= (patience := math.inf if loop is None else loop.trial(ring)):
        before, trial = limits.memory, interpreted(patience)
        yield trial
        while not trial.is_finished and trial.work <= patience:
            limits.check()
            yield trial
        if loop is not None:
            loop.record(ring, trial.work)
        if trial.is_finished:
            return
        if before_compiling is not None and patience > TINY:
            before_compiling(trial)
        limits.release(limits.memory - before)
        del trial
    yield (task := compiled())
    while not task.is_finished:
        limits.check()
        yield task
