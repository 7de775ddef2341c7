"""Strategies for one answer take turns, and the first to finish wins.

Which strategy suits an input cannot be told beforehand, and the wrong one may take exponentially
longer. With a fixed share of the time for each, the best is slowed by a constant factor only.

Memory goes to the strategies in their order. One that finds too little left by those before it, or
that holds what they need, is stopped. It starts again when some strategy has given up.
"""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Generic, TypeVar

from .errors import BudgetExceeded
from .limits import Limits

T = TypeVar("T")

Steps = Generator[None, None, T]
"""A computation that yields after each slice of work, and returns its answer."""

Strategy = Callable[[Limits], Steps[T]]
"""A way to an answer. It gives up by raising `BudgetExceeded`."""

# Seconds that the first strategy has to itself, so that easy inputs set up no other.
_HEAD_START, _HEAD_START_PER_ARC = 2e-3, 2e-7
_FIRST_ATTEMPT = 0.02  # seconds
_GRACE = 0.1  # seconds beyond the call's timeout, since an answer is better than that error


def race(
    strategies: Sequence[tuple[Strategy[T], float]],
    num_arcs: int,
    limits: Limits,
    report: Callable[[int], object] = lambda states: None,
) -> T:
    """The answer of the first strategy to finish. Each comes with its share of the time.

    `num_arcs` is the size of the input, and `report` is told the most states that a strategy has
    found. One that passes its budget or the memory limit gives up, and the error of the last to do
    so is raised.
    """
    field: list[_Runner[T]] = []
    field += [_Runner(strategy, share, limits, field) for strategy, share in strategies]
    head_start = _HEAD_START + _HEAD_START_PER_ARC * num_arcs
    for runner, (_, share) in zip(field, strategies, strict=True):
        runner.start(0 if runner is field[0] else head_start / share)
    try:
        while True:
            limits.check()
            runner = min((r for r in field if r.steps), key=lambda r: r.clock)
            try:
                runner.take_turn()
            except StopIteration as end:
                answer: T = end.value
                return answer
            except _Crowded:
                runner.stop()
            except BudgetExceeded as error:
                field.remove(runner)
                if error.limit == "budget" and not field:
                    reason = "every method passed the budget. Give a larger `budget`."
                    raise limits.exceeded("budget", reason) from None
                if error.limit == "timeout" or not field:
                    raise
                for waiting in (r for r in field if not r.steps):
                    waiting.start(runner.clock)
            limits.states = max(r.states for r in field)
            report(limits.states)
    finally:
        for runner in field:  # or its arrays would wait for the garbage collector
            runner.stop()


def finish(steps: Steps[T]) -> T:
    """The answer of a computation that has no competitor."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        answer: T = end.value
        return answer


def with_restarts(function: Callable[[Limits], T], limits: Limits) -> Steps[T]:
    """Let a function that cannot pause take turns: each time it starts anew, with longer to run."""
    seconds = _FIRST_ATTEMPT
    while True:
        share = share_of(limits, seconds=seconds)
        try:
            with share:
                answer = function(share)
        except BudgetExceeded as error:
            if error.limit != "timeout":
                raise
            limits.check()
        else:
            limits.claim(share.memory)
            return answer
        seconds *= 4
        yield


@contextlib.contextmanager
def attempt(limits: Limits) -> Iterator[None]:
    """A block that is simply left if it passes its budget. Other limits still end the call."""
    try:
        with limits.temporarily():
            yield
    except BudgetExceeded as error:
        if error.limit != "budget":
            raise


def share_of(limits: Limits, *, seconds: float = math.inf, memory: float = math.inf) -> Limits:
    """Limits for a part of a call that may fail: at most so much, and no more than is left."""
    if limits.timeout is not None:
        seconds = max(0.0, min(seconds, limits.timeout - limits.seconds + _GRACE))
    memory = max(1, min(memory, limits.spare))
    return Limits(None if memory == math.inf else int(memory), seconds, limits.stage)


class _Crowded(Exception):
    """The memory would do, but for what earlier strategies hold."""


class _Runner(Limits, Generic[T]):
    """A strategy under way, and its part of the limits."""

    def __init__(
        self, strategy: Strategy[T], share: float, whole: Limits, field: "list[_Runner[T]]"
    ) -> None:
        super().__init__(timeout=whole.timeout, stage=whole.stage)
        self._strategy, self._share, self._whole, self._field = strategy, share, whole, field
        self.steps: Steps[T] | None = None
        self.clock = 0.0  # the time that it has had, divided by its share

    @property
    def seconds(self) -> float:
        return self._whole.seconds

    @property
    def spare(self) -> float:
        return self._whole.spare - sum(runner.memory for runner in self._field)

    def claim(self, size: int) -> None:
        self._whole.claim(self.memory + size)  # raises if it would not fit even alone
        self._whole.release(self.memory + size)
        for runner in reversed(self._field):
            if self._whole.spare == math.inf or size <= self.spare:
                break
            if runner is self:
                raise _Crowded
            runner.stop()
        self.memory += size

    def start(self, clock: float) -> None:
        self.steps, self.clock = self._strategy(self), clock

    def stop(self) -> None:
        if self.steps:
            self.steps.close()
        self.steps, self.memory = None, 0

    def take_turn(self) -> None:
        assert self.steps is not None
        started = time.perf_counter()
        with self:
            next(self.steps)
        self.clock += (time.perf_counter() - started) / self._share
