"""The time and memory that one call may use, shared by all of its stages."""

import contextlib
import math
import numbers
import re
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

from .errors import BudgetExceeded
from .system import free_memory

_SHARE_OF_FREE = 0.5
_NOT_WORTH_ASKING = 32 << 20  # below this, the default limit is not even looked up
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_GENERATOR = 0x20  # inspect.CO_GENERATOR


class _Thread(threading.local):
    def __init__(self) -> None:
        self.cancelled: threading.Event | None = None
        self.in_force: list[tuple[Limits, FrameType]] = []  # with the frame of the `with`


_thread = _Thread()


def stop_when(cancelled: threading.Event) -> None:
    """Let an event stop this thread's computations, which Ctrl-C does not reach."""
    _thread.cancelled = cancelled


def limits_in_force() -> "Limits | None":
    """Those of this thread's innermost `with limits`."""
    blocks = _thread.in_force
    while blocks and not is_running(blocks[-1][1], sys._getframe()):
        blocks.pop()
    return blocks[-1][0] if blocks else None


def is_running(frame: FrameType, innermost: FrameType | None) -> bool:
    """Whether a frame is on the stack that ends in `innermost`.

    Ctrl-C can land between a `with` or `finally` and the code that tidies up after it. So what
    must not outlive a call is tied to the call's frame, and believed only while that runs.
    """
    while innermost is not None and innermost is not frame:
        innermost = innermost.f_back
    return innermost is frame


def frame_of_with(frame: FrameType) -> FrameType:
    """The frame whose `with` is being entered, past context managers that only wrap another."""
    while (caller := frame.f_back) is not None:
        is_wrapper = frame.f_code.co_flags & _GENERATOR and caller.f_code.co_name == "__enter__"
        if not is_wrapper and frame.f_code.co_name not in ("__enter__", "enter_context"):
            break
        frame = caller
    return frame


class Limits:
    """A clock and a memory ledger. Long loops call `check`; large allocations `claim` first.

    A stage keeps `stage`, `states` and `arcs` current, so that an error can say how far it got.
    Within `with limits`, they also hold for kernels that are given none, and a `MemoryError`
    becomes `BudgetExceeded`. Such a block must not yield.
    """

    def __init__(
        self, max_memory: int | str | None = None, timeout: float | None = None, stage: str = ""
    ) -> None:
        if timeout is not None and not (isinstance(timeout, numbers.Real) and timeout >= 0):
            raise ValueError(f"timeout must be a number of seconds, not {timeout!r}")
        self._max_memory = None if max_memory is None else parse_size(max_memory)
        self._started = time.monotonic()
        self._cancelled = _thread.cancelled
        self.timeout = timeout
        self.stage = stage
        self.memory = self.states = self.arcs = 0

    def __enter__(self) -> Self:
        self.check()
        limits_in_force()  # it drops those that were left behind
        _thread.in_force.append((self, frame_of_with(sys._getframe())))
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        blocks = _thread.in_force
        if own := [position for position, block in enumerate(blocks) if block[0] is self]:
            del blocks[own[-1] :]
        if isinstance(error, MemoryError):
            raise self.out_of_memory() from None

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.monotonic() - self._started

    @property
    def spare(self) -> float:
        """The bytes that may still be claimed, as far as is known without asking the system."""
        return math.inf if self._max_memory is None else self._max_memory - self.memory

    @property
    def can_end(self) -> bool:
        """Whether `check` may ever raise."""
        return self.timeout is not None or self._cancelled is not None

    @property
    def is_over(self) -> bool:
        """Whether `check` raises."""
        is_late = self.timeout is not None and self.seconds > self.timeout
        return is_late or (self._cancelled is not None and self._cancelled.is_set())

    def check(self) -> None:
        """Raise `BudgetExceeded` if the time is up."""
        if self._cancelled is not None and self._cancelled.is_set():
            from concurrent.futures import CancelledError

            raise CancelledError
        if self.timeout is not None and self.seconds > self.timeout:
            raise self.exceeded("timeout", f"its timeout of {self.timeout:g} s has passed.")

    def claim(self, size: int) -> None:
        """Book `size` bytes that are about to be allocated, or raise `BudgetExceeded`."""
        needed = self.memory + size
        if self._max_memory is None and needed > _NOT_WORTH_ASKING:
            self._max_memory = default_max_memory()
        if self._max_memory is not None and needed > self._max_memory:
            raise self.exceeded(
                "max_memory",
                f"it needs {format_size(needed)}, and max_memory is "
                f"{format_size(self._max_memory)}. Raise max_memory if the machine has more.",
            )
        self.memory = needed

    def release(self, size: int) -> None:
        """Give back bytes that were claimed."""
        self.memory -= size

    def exceeded(self, limit: str, reason: str) -> BudgetExceeded:
        """The error for a limit that has fired."""
        progress = f" with {self.states:,} found" if self.states else ""
        if self.arcs:
            progress = f" after {self.states:,} states and {self.arcs:,} arcs"
        return BudgetExceeded(
            f"{self.stage or 'The computation'} stopped{progress}: {reason}",
            limit=limit,
            states=self.states,
            arcs=self.arcs,
            memory=self.memory,
            seconds=self.seconds,
        )

    def out_of_memory(self) -> BudgetExceeded:
        """The error for an allocation that the system has refused."""
        return self.exceeded("max_memory", "the system has no more memory to give.")

    @contextlib.contextmanager
    def staged(self, stage: str) -> Iterator[None]:
        """Let a block be a stage of its own, with its own counts of states and arcs."""
        outer = self.stage, self.states, self.arcs
        self.stage, self.states, self.arcs = stage, 0, 0
        try:
            yield
        finally:
            self.stage, self.states, self.arcs = outer

    def temporarily(self) -> "_Loan":
        """Give back, at the end of a block, all that was claimed within it."""
        return _Loan(self)


class _Loan:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    def __enter__(self) -> None:
        self._before = self._limits.memory

    def __exit__(self, *_: object) -> None:
        self._limits.memory = self._before


def checked_budget(budget: Any) -> float:
    """Refuse a budget that is neither a positive whole number nor infinity."""
    is_number = isinstance(budget, numbers.Real) and not isinstance(budget, bool)
    if not (is_number and budget >= 1 and (budget == math.inf or budget == int(budget))):
        raise ValueError(f"budget must be a positive whole number, not {budget!r}")
    return math.inf if budget == math.inf else int(budget)


def parse_size(size: int | float | str) -> int:
    """A number of bytes, given as a number or as text like "500M" or "2 GiB"."""
    if isinstance(size, str):
        if match := re.fullmatch(r"(\d+\.?\d*(?:e\d\d?)?) *([kmgt]?)(?:i?b)?", size.lower()):
            return parse_size(float(match[1]) * _UNITS[match[2]])
    elif isinstance(size, numbers.Real) and size >= 1:
        return int(min(size, 1 << 62))
    raise ValueError(f"max_memory must be a number of bytes or a size like '2G', not {size!r}")


def format_size(size: int) -> str:
    """A number of bytes, for people."""
    power = min(4, int(math.log2(max(size, 1))) // 10)
    return f"{size / 1024**power:.4g} {('bytes', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"


def default_max_memory() -> int:
    """Half of what the machine, the container and `ulimit` leave free, whichever is least."""
    return max(_NOT_WORTH_ASKING, int(free_memory() * _SHARE_OF_FREE))
