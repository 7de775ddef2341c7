"""Try one method, and go on to the next if it passes its budget."""

from typing import TypeAlias, TypeVar

from semiring import BudgetExceeded
from semiring._runtime import Limits

from .._unweighted import Route

T = TypeVar("T")
Budget: TypeAlias = float | str | None


class Attempt:
    """A block that is simply left if it passes its budget. Other limits still end the call."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._memory = limits, limits.memory

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        self._limits.release(self._limits.memory - self._memory)
        return is_over_budget(error)


def is_over_budget(error: BaseException | None) -> bool:
    """Whether a run passed its budget, or provably would have."""
    return isinstance(error, BudgetExceeded) and error.limit == "budget"


def finish(route: Route[T]) -> T:
    """The answer of a route that has no competitor."""
    try:
        while True:
            next(route)
    except StopIteration as end:
        answer: T = end.value
        return answer
