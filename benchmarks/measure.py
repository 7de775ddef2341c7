"""Time one task and find its peak memory, in a child process that a time limit can end.

Linux only: the peak is read from /proc.
"""

import contextlib
import ctypes
import gc
import math
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from semiring import BudgetExceeded
from semiring._runtime import Kernel

TIME_LIMIT = 90.0  # seconds, for one run
_TURN_SECONDS = 0.3  # a turn repeats its task for at least so long
_FEWEST_RUNS, _LONG_SECONDS = 3, 3.0  # and so often, unless that takes long
_TURNS, _ALL_TURNS_SECONDS = 8, 12.0


class Result(NamedTuple):
    seconds: float  # of the best run
    memory: int  # bytes that the first run added to the peak
    outcome: Any


def warm_up(task: Callable[[], Any]) -> None:
    """Run a task with every kernel that it needs compiled, as after long use."""

    def impatient(kernel: Kernel[Any], ring: Any = None) -> float:
        return 0 if ring is None or ring.compiles else math.inf

    with mock.patch.object(Kernel, "threshold", impatient), contextlib.suppress(BudgetExceeded):
        task()


def measure(
    task: Callable[[], Any], outcome: Callable[[Any], Any], limit: float = TIME_LIMIT
) -> Result | None:
    """One turn: the best of its runs, or None if the first passes the limit or fails."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(task, outcome, sender))
    child.start()
    sender.close()
    result = None
    try:
        while receiver.poll(limit):
            result = receiver.recv()
    except EOFError:
        pass
    child.kill()
    child.join()
    return result


def in_turns(*sides: Callable[[], Result | None]) -> list[Result | None]:
    """The best result of each side. Quick ones take several turns, to meet the same noise."""
    started, best = time.monotonic(), [side() for side in sides]
    for _ in range(_TURNS - 1):
        if None in best or time.monotonic() - started > _ALL_TURNS_SECONDS:
            break
        again = [side() for side in sides]
        best = [
            old._replace(seconds=min(old.seconds, new.seconds)) if old and new else None
            for old, new in zip(best, again, strict=True)
        ]
    return best


def _run(task: Callable[[], Any], outcome: Callable[[Any], Any], sender: Any) -> None:
    gc.freeze()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, times = _status("VmRSS"), list[float]()
    while sum(times) < _TURN_SECONDS or (len(times) < _FEWEST_RUNS and sum(times) < _LONG_SECONDS):
        started = time.perf_counter()
        value = task()
        times.append(time.perf_counter() - started)
        if len(times) == 1:
            memory, summary = _status("VmHWM") - before, outcome(value)
        del value
    sender.send(Result(min(times), memory, summary))


def _status(field: str) -> int:
    [kilobytes] = re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(kilobytes)


class Table:
    """Prints Markdown rows as they are measured, and remembers the speed-ups."""

    def __init__(self, title: str, *columns: str) -> None:
        self.ratios: list[float] = []
        print(f"\n### {title}\n")
        self.row(*columns)
        self.row("---", *["---:"] * (len(columns) - 1))

    def row(self, *cells: object) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    def speedup(self, ours: Result | None, theirs: Result | None) -> str:
        if ours is None or theirs is None:
            return "-"
        self.ratios.append(theirs.seconds / ours.seconds)
        return f"{self.ratios[-1]:.1f}x"

    def close(self) -> None:
        if self.ratios:
            mean = statistics.geometric_mean(self.ratios)
            print(f"\nGeometric mean {mean:.1f}x; lowest {min(self.ratios):.1f}x.", flush=True)


def milliseconds(result: Result | None) -> str:
    if result is None:
        return "not done"
    digits = (result.seconds < 0.1) + (result.seconds < 0.002)
    return f"{1000 * result.seconds:,.{digits}f}"


def both(results: Iterable[Result | None], cell: Callable[[Result], object]) -> str:
    """One cell for our figure and the peer's."""
    return " / ".join("-" if result is None else str(cell(result)) for result in results)


def mebibytes(result: Result) -> str:
    return f"{result.memory / 2**20:,.0f}"


def count(result: Result) -> str:
    return f"{result.outcome:,}"
