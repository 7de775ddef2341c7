"""Have code compiled by a child process, and put into the cache.

In a thread, the compiler would fight the interpreter for the GIL, could not be stopped at exit or
by Ctrl-C, and would leave its locks held in a fork. A process has none of these faults.
"""

import atexit
import contextlib
import gc
import importlib.util
import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..child import POLL_SECONDS, Child
from . import cache
from .recipes import Job, MissingOperation

_ATTEMPTS = 2  # children that may die in a row before their jobs are given up
_WIDTH = 200  # of a line of an error


class Reply(NamedTuple):
    """Machine code, or why there is none. With both, it is slower than it should be."""

    code: bytes | None
    trouble: str | None = None
    blames_ring: bool = False


def start_compiler() -> Child:
    """A process to `answer` jobs. Raises `OSError` if there can be none."""
    if importlib.util.find_spec("numba") is None:
        raise OSError("Numba cannot be imported")
    # The backend optimizes once, at the end, and not each function anew.
    environment = {"NUMBA_OPT": "0", "NUMBA_COLOR_SCHEME": "no_color"}
    with contextlib.suppress(OSError):
        environment["NUMBA_CACHE_DIR"] = str(cache.writable_folder().parent)
    return Child(environment)


def answer(jobs: Sequence[Job]) -> list[Reply]:
    """What the child does."""
    gc.set_threshold(100_000)  # Numba makes many objects that live long
    return [from_cache(job) or _compile(job) for job in jobs]


def from_cache(job: Job) -> Reply | None:
    """The reply to a job that some process has done before."""
    with contextlib.suppress(cache.Damaged):
        if code := cache.read(cache.file_of(job.group, job.signature, job.target)):
            return Reply(code)
    return None


def _compile(job: Job) -> Reply:
    try:
        from .backend import compiled
    except Exception as error:
        return Reply(None, f"Numba cannot be loaded: {error!r}")
    try:
        code, trouble = compiled(job, is_tailored=True), None
    except Exception as error:
        if isinstance(error, MissingOperation) or (job.ring and job.ring.given):
            return Reply(None, _gist(error), blames_ring=True)
        try:
            code, trouble = compiled(job, is_tailored=False), _gist(error)
        except Exception:
            return Reply(None, _gist(error))
    cache.write(cache.file_of(job.group, job.signature, job.target), code)
    return Reply(code, trouble)


def _gist(error: Exception) -> str:
    """Numba wraps an error in a page of text for each call that leads to it."""
    text = f"{type(error).__name__}: {error}"
    innermost = re.split(r"Failed in nopython mode pipeline.*", text)[-1]
    lines = [line.strip()[:_WIDTH] for line in innermost.splitlines() if line.strip()]
    places = [line for line in lines if line.startswith("File ")]
    return " ".join([*lines[:2], *places[:1]])


class Order:
    """A job that has been handed in. One that `is_overdue` is waited for at exit."""

    def __init__(self, job: Job, *, is_overdue: bool) -> None:
        self.job, self.is_overdue = job, is_overdue
        self.reply: Reply | None = None

    def is_done(self) -> bool:
        """Whether the `reply` has come."""
        if self.reply is None:
            _compiler().attend(self)
        return self.reply is not None

    def wait(self, waiting: Callable[[], None]) -> None:
        """Put it first, and call a function again and again until it is done."""
        _compiler().attend(self, is_urgent=True)
        while not self.is_done():
            waiting()
            time.sleep(POLL_SECONDS)


class _Compiler:
    """Keeps a child working on the open orders, and replaces one that has ended."""

    def __init__(self) -> None:
        self._tickets: dict[Order, list[int]] = {}  # none, if the present child has not been told
        self._child: Child | None = None
        self._deaths = 0
        self._lock = threading.RLock()

    def attend(self, order: Order, *, is_urgent: bool = False) -> None:
        """Take the replies that have come, and see that the child knows of an order."""
        with self._lock:
            self._collect()
            if order.reply is not None:
                return
            self._tickets.setdefault(order, [])
            try:
                if self._deaths >= _ATTEMPTS:
                    raise OSError("the compiler has died")
                for other, tickets in self._tickets.items():
                    if not tickets or (other is order and is_urgent):
                        self._child = self._child or start_compiler()
                        tickets.append(self._child.submit(answer, [other.job]))
            except OSError as error:
                if self._child is None:
                    for other in [*self._tickets]:
                        self._settle(other, Reply(None, str(error)))
                else:  # it was just ending
                    self._deaths += 1
                    self._dismiss()

    def _collect(self) -> None:
        if (child := self._child) is None:
            return
        has_ended = child.has_ended
        for order, tickets in [*self._tickets.items()]:
            if (ticket := next(filter(child.has_answered, tickets), None)) is not None:
                found = child.answer(ticket)
                self._settle(order, found[0] if type(found) is list else Reply(None, repr(found)))
        if has_ended:
            self._deaths += bool(self._tickets)
            self._dismiss()

    def _settle(self, order: Order, reply: Reply) -> None:
        order.reply, self._deaths = reply, 0
        del self._tickets[order]
        cache.clear_tally(order.job.group)

    def _dismiss(self) -> None:
        child, self._child = self._child, None
        self._tickets = {order: [] for order in self._tickets}
        if child:
            child.close()

    def close(self) -> None:
        """Finish what an earlier process had ordered in vain, or short scripts would never gain."""
        try:
            with contextlib.suppress(KeyboardInterrupt):
                for order in [order for order in [*self._tickets] if order.is_overdue]:
                    order.wait(lambda: None)
        finally:
            with self._lock:
                self._dismiss()


_compilers: dict[int, _Compiler] = {}


def _compiler() -> _Compiler:
    """This process's own. A fork must neither use nor close the one that it inherits."""
    return _compilers.get(os.getpid()) or _compilers.setdefault(os.getpid(), _Compiler())


atexit.register(lambda: _compiler().close())
