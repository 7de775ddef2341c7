"""Determinize a corpus in parallel."""

import inspect
import operator
import os
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

from semiring import Semiring
from semiring._runtime import default_max_memory, parse_size, stop_when
from wfsa import WFSA, read
from wfsa._faces import Size

from ._running import determinize

_Outcome: TypeAlias = Future[WFSA | Exception]


def determinize_many(
    automata_or_paths: Iterable[WFSA | str | os.PathLike[str]],
    executor: Executor | None = None,
    *,
    workers: int | None = None,
    semiring: Semiring[Any] | None = None,
    max_memory: Size = None,
    **options: Any,
) -> Iterator[WFSA | Exception]:
    """Determinize each automaton or file, and yield the results in order.

    An item that fails yields its exception in its place; the others are not affected. At most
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
    """
    if isinstance(automata_or_paths, str | os.PathLike | WFSA):
        raise TypeError("determinize_many takes an iterable of automata or paths, not just one")
    workers = _cores() if workers is None else operator.index(workers)
    if workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    inspect.signature(determinize).bind(None, **options)  # a misspelt option fails here, once
    if max_memory is not None:
        max_memory = parse_size(max_memory)
    if executor is None:
        max_memory = max(1, (max_memory or default_max_memory()) // workers)
    options["max_memory"] = max_memory
    return _stream(automata_or_paths, executor, workers, semiring, options)


def _stream(
    items: Iterable[Any],
    executor: Executor | None,
    workers: int,
    semiring: Semiring[Any] | None,
    options: dict[str, Any],
) -> Iterator[WFSA | Exception]:
    cancelled = threading.Event()
    pool = executor or ThreadPoolExecutor(workers, initializer=stop_when, initargs=(cancelled,))
    pending: deque[tuple[Any, _Outcome]] = deque()

    def submit(item: Any) -> _Outcome:
        return _submit(pool, item, semiring, options)

    try:
        source = iter(items)
        while True:
            try:
                item = next(source)
            except StopIteration:
                break
            except Exception:  # the input itself has failed: first deliver what came before
                yield from _drain(pending, submit, 0)
                raise
            pending.append((item, submit(item)))
            yield from _drain(pending, submit, 2 * workers - 1)
        yield from _drain(pending, submit, 0)
    finally:
        cancelled.set()
        for _, future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def _submit(pool: Executor, *task: Any) -> _Outcome:
    try:
        return pool.submit(_determinize_one, *task)
    except Exception as error:  # a pool that has broken, or an item that cannot be sent
        failed: _Outcome = Future()
        failed.set_result(error)
        return failed


def _drain(
    pending: deque[tuple[Any, _Outcome]], submit: Callable[[Any], _Outcome], keep: int
) -> Iterator[WFSA | Exception]:
    while len(pending) > keep:
        item, future = pending[0]
        try:
            result = future.result()
        except Exception:  # its worker died, perhaps of another item, so try once more alone
            wait([other for _, other in pending if not other.done()])
            try:
                result = submit(item).result()
            except Exception as error:
                result = error
        pending.popleft()
        yield result


def _determinize_one(
    item: Any, semiring: Semiring[Any] | None, options: dict[str, Any]
) -> WFSA | Exception:
    try:
        return determinize(item if isinstance(item, WFSA) else read(item, semiring), **options)
    except Exception as error:
        # Its frames would keep the failed run's arrays alive for as long as the result is kept.
        traceback.clear_frames(error.__traceback__)
        error.__context__ = None
        return error


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
