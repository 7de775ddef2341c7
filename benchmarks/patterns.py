"""From a pattern to its minimal automaton, beside interegular and outlines-core."""

import functools
import gzip
import json
import math
import multiprocessing
import re
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from determinize import minimal
from wfsa import regex

from .measure import Table, warm_up

Side = Callable[[str], Any]

_FOLDER = "regex/schemastore-regex"
_SLOW, _LIMIT = 0.1, 1.0  # seconds
_WARM_UP = "a+", "(a?){300}", "[ab]*a[ab]{12}"  # deterministic, with ε, and many subsets
_COLD = 6  # patterns that a new process takes
_OUTLINES_STEP = 4  # interegular takes minutes on all of them


def ours(pattern: str) -> Any:
    """Over all of Unicode, with ASCII categories, as interegular reads a pattern."""
    return minimal(regex(pattern, utf8=True, flags=re.ASCII))


def interegular(pattern: str) -> Any:
    from interegular import parse_pattern

    return parse_pattern(pattern).to_fsm().reduce()


def outlines_core(pattern: str) -> Any:
    """Its automaton is not minimal."""
    from outlines_core import Index

    return Index(pattern, _all_bytes())


@functools.cache
def _all_bytes() -> Any:
    from outlines_core import Vocabulary

    return Vocabulary(256, {bytes([byte]): [byte] for byte in range(256)})


def schema_patterns(folder: Path) -> Iterator[str]:
    """Those that are anchored at both ends, without the anchors, which the peers refuse."""
    with gzip.open(folder / "patterns.jsonl.gz") as lines:
        for record in map(json.loads, lines):
            if "search" in record and (body := re.fullmatch(r"\^(.*)\$", record["pattern"])):
                yield body[1]


def outlines_patterns(folder: Path) -> Iterator[str]:
    lines = (folder / "outlines.jsonl").read_text().splitlines()
    return (json.loads(line)["pattern"] for line in lines[::_OUTLINES_STEP])


def seconds(side: Side, texts: list[str], *, cold: bool) -> list[float]:
    """For each pattern: NaN if it is refused, and infinity if it passes the limit.

    A child process takes them in turn. If it has to be stopped, a new one goes on.
    """
    context: Any = multiprocessing.get_context("spawn" if cold else "fork")
    times: list[float] = []
    while len(times) < len(texts):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_time, args=(side, texts[len(times) :], cold, sender))
        child.start()
        receiver.recv()
        while len(times) < len(texts) and receiver.poll(_LIMIT):
            times.append(receiver.recv())
        times += [math.inf] * (len(times) < len(texts))
        child.kill()
        child.join()
    return times


def _time(side: Side, texts: list[str], cold: bool, sender: Any) -> None:
    """The better of two runs, or one if it is slow or cold. Importing the library is not timed."""
    warnings.simplefilter("ignore", FutureWarning)  # of `re`, about sets within sets
    side("")
    sender.send(None)
    for text in texts:
        times: list[float] = []
        try:
            while len(times) < 2 - cold and sum(times) < _SLOW:
                started = time.perf_counter()
                side(text)
                times.append(time.perf_counter() - started)
        except Exception:
            times = [math.nan]
        sender.send(min(times))


def patterns(corpus: Path | None) -> None:
    if corpus is None:
        return
    columns = "ours, ms", "interegular, ms", "speed-up", "lowest", "outlines-core, ms", "speed-up"
    title = "Pattern to minimal automaton: medians"
    table = Table(title, "patterns", "count", f"not done in {_LIMIT:g} s", *columns)
    for text in _WARM_UP:
        warm_up(partial(ours, text))
    for name, listed in ("SchemaStore", schema_patterns), ("outlines", outlines_patterns):
        texts = list(listed(corpus / _FOLDER))
        rows = _rows(texts, cold=False)
        _summarize(table, f"{name}, of {len(texts)}", rows)
        is_slow = np.isfinite(rows[:, 1]) & (rows[:, 1] > _SLOW)
        _summarize(table, "those that take interegular over 100 ms", rows[is_slow])
        first = _rows(texts[:: len(texts) // _COLD][:_COLD], cold=True)
        _summarize(table, "the first calls of a process", first)


def _rows(texts: list[str], *, cold: bool) -> Any:
    """The three times for each pattern that interegular does not refuse."""
    sides = ours, interegular, outlines_core
    rows = np.array([seconds(side, texts, cold=cold) for side in sides]).T
    return rows[~np.isnan(rows[:, 1])]


def _summarize(table: Table, name: str, rows: Any) -> None:
    """Ratios are of the patterns that the peer finished."""
    if not len(rows):
        return
    python, rust = (_speedups(rows[:, 0], rows[:, peer]) for peer in (1, 2))
    medians = [f"{ms:,.1f}" if ms < math.inf else "-" for ms in 1000 * np.nanmedian(rows, axis=0)]
    table.row(
        name,
        len(rows),
        " / ".join(map(str, np.isinf(rows).sum(axis=0))),
        *medians[:2],
        f"{np.median(python):.1f}x",
        f"{python.min():.1f}x",
        medians[2],
        f"{np.median(rust):.2f}x",
    )


def _speedups(mine: Any, theirs: Any) -> Any:
    done = np.isfinite(theirs)
    return theirs[done] / mine[done]


TABLES = (patterns,)
