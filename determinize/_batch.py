"""Determinize a corpus in parallel: keep workers busy, deliver in order, and outlive them."""

from __future__ import annotations

import inspect
import operator
import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from semiring import Semiring
from semiring._runtime import (
    cores,
    default_max_memory,
    in_thread,
    parse_size,
    sharing_cores,
    stop_when,
)
from wfsa import WFSA, WFST, read
from wfsa._core import Size

from ._mohri import determinize

if TYPE_CHECKING:  # they take a while to import
    from concurrent.futures import Executor, Future

_Result: TypeAlias = "WFSA[Any] | WFST[Any] | Exception"


def determinize_many(
    automata_or_paths: Iterable[WFSA[Any] | WFST[Any] | str | os.PathLike[str]],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    semiring: Semiring[Any] | None = None,
    max_memory: Size = None,
    **options: Any,
) -> Iterator[_Result]:
    """Determinize each automaton or file, and yield the results in order.

    An item that fails yields its exception in its place; the others are not affected. One whose
    worker dies is tried once more, and a process pool that this has broken is replaced. At most
    twice `workers` items are taken from the input ahead of the one last yielded.

    Args:
        automata_or_paths: Any iterable. Files are read by the workers.
        executor: Where to run, such as a process pool or Dask's `client.get_executor()`. By
            default threads, which run in parallel because compiled kernels release the GIL.
        workers: How many items run at once. By default one per core.
        semiring: For reading files, as in `wfsa.read`.
        max_memory: With the default threads, the limit for all of them, in equal shares. With
            an executor, the limit for each item.
        options: The other options of `determinize`, for each item.

    >>> from determinize import determinize_many
    >>> from wfsa import families
    >>> small, large = determinize_many([families.moore(3), families.moore(9)], budget=100)
    >>> small.num_states, type(large).__name__
    (7, 'BudgetExceeded')
    """
    if isinstance(automata_or_paths, str | os.PathLike | WFSA | WFST):
        raise TypeError("determinize_many takes an iterable of automata or paths, not just one")
    workers = cores() if workers is None else operator.index(workers)
    if workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    inspect.signature(determinize).bind(None, **options)  # a misspelt option fails here, once
    if max_memory is not None:
        max_memory = parse_size(max_memory)
    if executor is None:
        max_memory = max(1, (max_memory or default_max_memory()) // workers)
    options["max_memory"] = max_memory
    return _stream(automata_or_paths, _Pool(executor, workers, semiring, options), 2 * workers)


def _stream(items: Iterable[Any], pool: _Pool, ahead: int) -> Iterator[_Result]:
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


class _Pool:
    """An executor or threads of our own, and the items that they are working on."""

    def __init__(self, executor: Executor | None, workers: int, *settings: Any) -> None:
        self._executor, self._is_ours = executor, False
        self._cancelled, self._free_workers = threading.Event(), threading.Semaphore(workers)
        self._workers, self._settings = workers, settings
        self._pending: deque[tuple[Any, Future[_Result]]] = deque()

    def add(self, item: Any) -> None:
        self._pending.append((item, self._submit(item)))

    def results(self, keep: int = 0) -> Iterator[_Result]:
        """Wait for the oldest items, until only so many are left."""
        from concurrent.futures import wait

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
        if self._executor and self._is_ours:
            self._executor.shutdown(wait=False)

    def _submit(self, item: Any) -> Future[_Result]:
        from concurrent.futures import Future

        task: tuple[Any, ...] = os.urandom(16), item, *self._settings
        done = Future[Any]()
        try:
            if self._executor:
                return self._hand_to(self._executor, task)
            if started := in_thread(self._work, task):
                return started
            done.set_result(_determinize_one(*task))
        except Exception as error:  # an executor that is lost, or an item that cannot be sent
            done.set_result(error)
        return done

    def _work(self, task: tuple[Any, ...]) -> _Result:
        stop_when(self._cancelled)
        with self._free_workers:
            return _determinize_one(*task)

    def _hand_to(self, executor: Executor, task: tuple[Any, ...]) -> Future[_Result]:
        from concurrent import futures

        try:
            return executor.submit(_determinize_one, *task)
        except futures.BrokenExecutor:
            if not isinstance(executor, futures.ProcessPoolExecutor):
                raise
        self._executor, self._is_ours = _successor(executor, self._workers), True
        return self._executor.submit(_determinize_one, *task)


def _successor(broken: Executor, workers: int) -> Executor:
    """A process pool like one that has lost a worker, and is therefore of no use any more."""
    from concurrent.futures import ProcessPoolExecutor

    names = "max_workers", "mp_context", "initializer", "initargs", "max_tasks_per_child"
    settings = {name: getattr(broken, f"_{name}") for name in names if hasattr(broken, f"_{name}")}
    return ProcessPoolExecutor(**{"max_workers": workers, **settings})


def _determinize_one(
    attempt: bytes, item: Any, semiring: Semiring[Any] | None, options: dict[str, Any]
) -> _Result:
    """Each `attempt` is unique, or Dask would answer a second one with the first one's outcome."""
    try:
        with sharing_cores():
            return determinize(
                item if isinstance(item, WFSA | WFST) else read(item, semiring), **options
            )
    except Exception as error:
        import traceback

        # Its frames would keep the failed run's arrays alive for as long as the result is kept.
        traceback.clear_frames(error.__traceback__)
        error.__context__ = None
        return error
