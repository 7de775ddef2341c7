"""Make limits and Ctrl-C hold in code that does not check them.

Python code is `watched`. Nobody can tell how long an operation on a user's weights takes, so no
count of steps will do; instead a thread looks at the clock, and interrupts as Ctrl-C would.
Machine code cannot be interrupted, so if it is long it runs `aside`, and the caller can leave.
"""

import contextvars
import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeVar

from .limits import Limits, is_running, limits_in_force

if TYPE_CHECKING:
    from concurrent.futures import Future

R = TypeVar("R")

_POLL_SECONDS = 0.05
_LONG = 4_000_000  # steps of machine code that may take a fifth of a second


class _Interrupt(BaseException):
    """It passes through a user's `except Exception`."""


class _Watchdog:
    def __init__(self) -> None:
        self._watched: dict[FrameType, tuple[int, Limits]] = {}
        self._lock = threading.Lock()
        self._is_awake = False

    def call(self, limits: Limits, function: Callable[..., R], args: tuple[Any, ...]) -> R:
        try:
            with self._lock:
                self._watched[sys._getframe()] = threading.get_ident(), limits
                if not self._is_awake:
                    self._is_awake = _has_started(self._watch)
            return function(*args)
        finally:
            with self._lock:
                self._watched.pop(sys._getframe(), None)

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            with self._lock:
                self._interrupt_the_late()
                if not self._watched:
                    self._is_awake = False
                    return

    def _interrupt_the_late(self) -> None:
        """Do so at every poll, since an exception that lands in a finalizer is dropped."""
        for call, (thread, limits) in [*self._watched.items()]:
            if not limits.is_over:
                continue
            if is_running(call, sys._current_frames().get(thread)):
                interrupt = ctypes.c_ulong(thread), ctypes.py_object(_Interrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(*interrupt)
            else:
                del self._watched[call]


_watchdog = _Watchdog()
if os.name == "posix":
    os.register_at_fork(after_in_child=lambda: _Watchdog.__init__(_watchdog))


def watched(limits: Limits | None, function: Callable[..., R], *args: Any) -> R:
    """Call a function, and end it with the error of `limits.check` when the time is up.

    Where no thread can be had to watch it, it runs to its end.
    """
    if (limits := limits or limits_in_force()) is None or not limits.can_end:
        return function(*args)
    try:
        return _watchdog.call(limits, function, args)
    except _Interrupt:
        if not limits.is_over:  # it is meant for an outer call
            raise
    limits.check()
    raise AssertionError("the limits are over")


def aside(limits: Limits | None, work: float, function: Callable[..., R], *args: Any) -> R:
    """Call a function that releases the GIL and ends by itself, such as a sort of `work` entries.

    If the limits or Ctrl-C end the wait, it runs on to its end, so its arrays must not be reused.
    """
    if work <= _LONG or (future := in_thread(function, *args)) is None:
        return function(*args)
    from concurrent.futures import wait

    limits = limits or limits_in_force()
    while not wait([future], _POLL_SECONDS).done:
        if limits is not None:
            limits.check()
    return future.result()


def in_thread(function: Callable[..., R], *args: Any) -> "Future[R] | None":
    """Start a call in a thread of its own. Returns None where no thread can be had."""
    from concurrent.futures import Future

    future: Future[R] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function(*args))
            except BaseException as error:
                future.set_exception(error)

    return future if _has_started(run) else None


def _has_started(run: Callable[[], None]) -> bool:
    try:
        threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    except RuntimeError:  # at exit, or under `ulimit`
        return False
    return True
