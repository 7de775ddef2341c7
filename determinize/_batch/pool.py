"""Keep an executor busy, deliver its results in order, and outlive its workers."""

import os
import threading
import traceback
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

from semiring import Semiring
from semiring._runtime import sharing_cores, stop_when
from wfsa import WFSA, WFST, read

from .._mohri import determinize

_Outcome: TypeAlias = Future[WFSA | WFST | Exception]


def stream(items: Iterable[Any], pool: "Pool", ahead: int) -> Iterator[WFSA | WFST | Exception]:
    try:
        source = iter(items)
        while True:
            try:
                item = next(source)
            except StopIteration:
                break
            except Exception:  # the input itself has failed: first deliver what came before
                yield from pool.results()
                raise
            pool.add(item)
            yield from pool.results(keep=ahead - 1)
        yield from pool.results()
    finally:
        pool.close()


class Pool:
    """An executor, and the items that it is working on."""

    def __init__(self, executor: Executor | None, workers: int, *settings: Any) -> None:
        self._cancelled = threading.Event()
        self._executor = executor or ThreadPoolExecutor(
            workers, "wfsa", stop_when, (self._cancelled,)
        )
        self._is_ours = executor is None
        self._workers, self._settings = workers, settings
        self._pending: deque[tuple[Any, _Outcome]] = deque()

    def add(self, item: Any) -> None:
        self._pending.append((item, self._submit(item)))

    def results(self, keep: int = 0) -> Iterator[WFSA | WFST | Exception]:
        """Wait for the oldest items, until only so many are left."""
        while len(self._pending) > keep:
            item, future = self._pending[0]
            try:
                result = future.result()
            except Exception:  # its worker died, perhaps of another item, so try once more alone
                wait([other for _, other in self._pending if not other.done()])
                try:
                    result = self._submit(item).result()
                except Exception as error:
                    result = error
            self._pending.popleft()
            yield result

    def close(self) -> None:
        self._cancelled.set()
        for _, future in self._pending:
            future.cancel()
        if self._is_ours:
            self._executor.shutdown(wait=False)

    def _submit(self, item: Any) -> _Outcome:
        task: tuple[Any, ...] = os.urandom(16), item, *self._settings
        try:
            try:
                return self._executor.submit(_determinize_one, *task)
            except BrokenExecutor:
                if not isinstance(self._executor, futures.ProcessPoolExecutor):
                    raise
                self._executor, self._is_ours = _successor(self._executor, self._workers), True
                return self._executor.submit(_determinize_one, *task)
        except Exception as error:  # an executor that is lost, or an item that cannot be sent
            failed: _Outcome = Future()
            failed.set_result(error)
            return failed


def _successor(broken: Executor, workers: int) -> Executor:
    """A process pool like one that has lost a worker, and is therefore of no use any more."""
    names = "max_workers", "mp_context", "initializer", "initargs", "max_tasks_per_child"
    settings = {name: getattr(broken, f"_{name}") for name in names if hasattr(broken, f"_{name}")}
    return futures.ProcessPoolExecutor(**{"max_workers": workers, **settings})


def _determinize_one(
    attempt: bytes, item: Any, semiring: Semiring[Any] | None, options: dict[str, Any]
) -> WFSA | WFST | Exception:
    """Each `attempt` is unique, or Dask would answer a second one with the first one's outcome."""
    try:
        with sharing_cores():
            return determinize(
                item if isinstance(item, WFSA | WFST) else read(item, semiring), **options
            )
    except Exception as error:
        # Its frames would keep the failed run's arrays alive for as long as the result is kept.
        traceback.clear_frames(error.__traceback__)
        error.__context__ = None
        return error
