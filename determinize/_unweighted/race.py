"""Routes to one answer take turns, and the first to arrive wins.

Which route suits an input cannot be told beforehand, and the wrong one may take exponentially
longer. With a fixed share of the time for each, the best one is slowed by a constant factor only.

Memory goes to the routes in their order. One that finds too little left by those before it, or
that holds what they need, is stopped. It starts again when some route has given up.
"""

import math
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any, Generic, TypeVar

from semiring._runtime import BudgetExceeded, Limits

T = TypeVar("T")

Route = Generator[None, None, T]
"""A computation that yields after each slice of work, and returns its answer."""

# Seconds that all routes but the first must earn before they start, so easy inputs need only one.
_SETTING_UP, _SETTING_UP_PER_ARC = 2e-3, 2e-7


class _Crowded(Exception):
    """The memory would do, but for what earlier routes hold."""


class _Runner(Limits, Generic[T]):
    """A route under way, and its part of the limits."""

    def __init__(
        self,
        route: Callable[[Limits], Route[T]],
        share: float,
        whole: Limits,
        field: "list[_Runner[Any]]",
    ) -> None:
        super().__init__(timeout=whole.timeout, stage=whole.stage)
        self._route, self._share, self._whole, self._field = route, share, whole, field
        self.steps: Route[T] | None = None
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
        self.steps, self.clock = self._route(self), clock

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


def race(
    routes: Sequence[tuple[Callable[[Limits], Route[T]], float]],
    num_arcs: int,
    limits: Limits,
    report: Callable[[int], None] = lambda states: None,
) -> T:
    """The answer of the first route to finish. Each comes with its share of the time.

    `report` is told the most states that a route has found. A route that passes the budget or the
    memory limit gives up, and the error of the last to do so is raised.
    """
    field: list[_Runner[T]] = []
    field += [_Runner(route, share, limits, field) for route, share in routes]
    setting_up = _SETTING_UP + _SETTING_UP_PER_ARC * num_arcs
    for runner, (_, share) in zip(field, routes, strict=True):
        runner.start(0 if runner is field[0] else setting_up / share)
    try:
        while True:
            limits.check()
            runner = min((r for r in field if r.steps), key=lambda r: r.clock)
            try:
                runner.take_turn()
            except StopIteration as finish:
                answer: T = finish.value
                return answer
            except _Crowded:
                runner.stop()
            except BudgetExceeded as error:
                field.remove(runner)
                if error.limit == "budget" and not field:
                    reason = "every route passed the budget. Give a larger `budget`."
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
