"""The process that compiles, and the thread that hands it one job after another.

In a thread, the compiler would fight the interpreter for the GIL, could not be stopped at exit or
by Ctrl-C, and would leave its locks held in a fork. A process has none of these faults. It starts
with the first job, and ends when it has been idle for a while or when this process ends.
"""

import atexit
import contextlib
import importlib.util
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

from . import cache
from .recipes import Recipe
from .rings import RingRecipe
from .signatures import Signature

_IDLE_SECONDS, _POLL_SECONDS = 10, 0.05
_BACKEND = f"{__name__.rsplit('.', 2)[0]}.backend"
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; import {_BACKEND} as b; b.serve(sys.argv[1])"
_SETTINGS = {
    "NUMBA_OPT": "0",  # the backend optimizes once, at the end, and not each function anew
    "NUMBA_COLOR_SCHEME": "no_color",
    "OPENBLAS_NUM_THREADS": "1",
}


class Job(NamedTuple):
    """What to compile."""

    kernel: Recipe
    ring: RingRecipe | None
    arguments: tuple[Signature, ...]


class Reply(NamedTuple):
    """Machine code, or why there is none. With both, the code is slower than it should be."""

    code: bytes | None
    trouble: str | None = None
    blames_ring: bool = False


class _Compiler:
    def __init__(self) -> None:
        self.orders: dict[str, Future[Reply]] = {}
        self._waiting: queue.LifoQueue[tuple[str, Job] | None] = queue.LifoQueue()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._breakdown: Reply | None = None

    def order(self, name: str, job: Job) -> Future[Reply]:
        with self._lock:
            future = self.orders.setdefault(name, Future())
            self._waiting.put((name, job))  # the latest first, since someone may be waiting for it
            if self._thread is None:
                thread = threading.Thread(target=self._serve, name="wfsa compiler", daemon=True)
                thread.start()
                self._thread = thread
        return future

    def _serve(self) -> None:
        while True:
            with contextlib.suppress(queue.Empty):
                while item := self._waiting.get(not self._breakdown, _IDLE_SECONDS):
                    if not (future := self.orders[item[0]]).done():
                        future.set_result(self._breakdown or self._compile(*item))
            with self._lock:
                if self._waiting.empty():
                    self._stop_process()
                    self._thread = None
                    return

    def _compile(self, name: str, job: Job) -> Reply:
        with contextlib.suppress(cache.Damaged):
            if code := cache.read(name):  # another process has been quicker
                return Reply(code)
        try:
            with self._lock:
                if self._breakdown:
                    return self._breakdown
                process: Any = self._process or _start()
                self._process = process
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            reply: Reply = pickle.load(process.stdout)
        except Exception as error:
            has_died = isinstance(error, EOFError | BrokenPipeError)
            self._breakdown = Reply(None, "the compiler has died" if has_died else str(error))
            return self._breakdown
        if reply.code:
            cache.write(name, reply.code)
        return reply

    def _stop_process(self) -> None:
        if self._process:
            with contextlib.suppress(OSError), self._process as process:
                process.kill()
        self._process = None

    def close(self) -> None:
        with self._lock:
            self._breakdown, thread = Reply(None, "Python is shutting down"), self._thread
            self._waiting.put(None)  # it wakes the thread
            if self._process:
                self._process.kill()
        if thread:
            thread.join()


def _start() -> subprocess.Popen[bytes]:
    if importlib.util.find_spec("numba") is None:
        raise ImportError("Numba cannot be imported")
    if getattr(sys, "frozen", False) or not sys.executable:
        raise OSError("there is no Python interpreter to run Numba in")
    home = str(Path(__file__).parents[3])  # it may have been found through a relative path
    paths = sys.path if home in sys.path else [home, *sys.path]
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, str(os.getpid()), *map(str, paths)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _SETTINGS,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )


_compilers = {os.getpid(): _Compiler()}


def _compiler() -> _Compiler:
    """This process's own. A fork must neither use nor close the one that it inherits."""
    return _compilers.get(os.getpid()) or _compilers.setdefault(os.getpid(), _Compiler())


atexit.register(lambda: _compiler().close())


def order(name: str, job: Job, waiting: Callable[[], None] | None) -> None:
    """Have code compiled and cached. Given a function to call while `waiting`, wait for it."""
    if waiting or name not in _compiler().orders:
        future = _compiler().order(name, job)
        while waiting and not wait([future], _POLL_SECONDS).done:
            waiting()


def reply_to(name: str) -> Reply | None:
    """What has come of an `order`, if there was one and it is done."""
    future = _compiler().orders.get(name)
    return future.result() if future and future.done() else None
