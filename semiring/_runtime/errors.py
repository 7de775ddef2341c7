"""The base of the library's errors, and the one that a limit raises."""

from typing import Any


class Error(Exception):
    """An exception that survives pickling whole, whatever its constructor takes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self.args), self.__dict__


def _restore(kind: type[Error], args: tuple[Any, ...]) -> Error:
    error = kind.__new__(kind)
    error.args = args
    return error


class BudgetExceeded(Error, RuntimeError):
    """A computation was stopped by a limit. No partial result is returned.

    Attributes:
        limit: The option that fired: "budget", "max_memory" or "timeout".
        states: How many states (or monoid elements) had been found.
        arcs: How many arcs had been built.
        memory: How many bytes the computation had claimed.
        seconds: How long it had run.
    """

    __module__ = "semiring"

    def __init__(
        self,
        message: str,
        *,
        limit: str = "budget",
        states: int = 0,
        arcs: int = 0,
        memory: int = 0,
        seconds: float = 0.0,
    ) -> None:
        super().__init__(message)
        self.limit = limit
        self.states = states
        self.arcs = arcs
        self.memory = memory
        self.seconds = seconds
