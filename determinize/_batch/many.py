"""The public function, and the checks of its arguments."""

import inspect
import operator
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from semiring import Semiring
from semiring._runtime import cores, default_max_memory, parse_size
from wfsa import WFSA, WFST
from wfsa._core import Size

from .._mohri import determinize

if TYPE_CHECKING:
    from concurrent.futures import Executor


def determinize_many(
    automata_or_paths: Iterable[WFSA | WFST | str | os.PathLike[str]],
    executor: "Executor | None" = None,
    *,
    workers: int | None = None,
    semiring: Semiring[Any] | None = None,
    max_memory: Size = None,
    **options: Any,
) -> Iterator[WFSA | WFST | Exception]:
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
    from .pool import Pool, stream  # executors take a while to import

    return stream(automata_or_paths, Pool(executor, workers, semiring, options), 2 * workers)
