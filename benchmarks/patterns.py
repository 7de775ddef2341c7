"""From a pattern to its minimal automaton, beside interegular and outlines-core."""

import gzip
import json
import multiprocessing
import re
import signal
import statistics
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from determinize._minimal import minimal
from wfsa._regex import regex

from .measure import Table, warm_up

_FOLDER = "regex/schemastore-regex"
_SLOW, _LIMIT = 0.1, 1.0  # seconds; a run that is cut off counts as the limit
_COLD = 10  # patterns that a new process takes
_OUTLINES_STEP = 2  # interegular takes minutes on all of them


def ours(pattern: str) -> Any:
    """Over all of Unicode, with ASCII categories, as interegular reads a pattern."""
    return minimal(regex(pattern, utf8=True, flags=re.ASCII))


def interegular(pattern: str) -> Any:
    from interegular import parse_pattern

    return parse_pattern(pattern).to_fsm().reduce()


def outlines_core() -> Callable[[str], Any]:
    """Its automaton is not minimal. The vocabulary is the 256 bytes."""
    from outlines_core import Index, Vocabulary

    vocabulary = Vocabulary(256, {bytes([byte]): [byte] for byte in range(256)})
    return lambda pattern: Index(pattern, vocabulary)


def schema_patterns(folder: Path) -> Iterator[str]:
    """Those that are anchored at both ends, without the anchors, which the peers refuse."""
    with gzip.open(folder / "patterns.jsonl.gz") as lines:
        for record in map(json.loads, lines):
            if "search" in record and (body := re.fullmatch(r"\^(.*)\$", record["pattern"])):
                yield body[1]


def outlines_patterns(folder: Path) -> Iterator[str]:
    lines = (folder / "outlines.jsonl").read_text().splitlines()
    return (json.loads(line)["pattern"] for line in lines[::_OUTLINES_STEP])


def seconds(task: Callable[[], Any], runs: int) -> float | None:
    """The best of some runs, or one slow run, or the time limit. None if it is refused."""
    times: list[float] = []
    while len(times) < runs and sum(times) < _SLOW:
        started = time.perf_counter()
        try:
            signal.setitimer(signal.ITIMER_REAL, _LIMIT)
            task()
        except KeyboardInterrupt:
            if time.perf_counter() - started < _LIMIT:
                raise
        except Exception:
            return None
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        times.append(time.perf_counter() - started)
    return min(times)


class Row(NamedTuple):
    """The seconds of each side, for a pattern that we and interegular take."""

    ours: float
    interegular: float
    outlines_core: float | None


def rows_for(texts: list[str], runs: int) -> list[Row]:
    warnings.simplefilter("ignore", FutureWarning)  # of `re`, about sets within sets
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    sides = ours, interegular, outlines_core()
    rows = [Row(*(seconds(partial(side, text), runs) for side in sides)) for text in texts]
    return [row for row in rows if row.interegular is not None]


def patterns(corpus: Path | None) -> None:
    if corpus is None:
        return
    columns = "ours, ms", "interegular, ms", "speed-up", "lowest", "outlines-core, ms", "speed-up"
    table = Table("Pattern to minimal automaton: medians", "patterns", "count", *columns)
    for name, listed in ("SchemaStore", schema_patterns), ("outlines", outlines_patterns):
        texts = list(listed(corpus / _FOLDER))
        warm_up(partial(ours, max(texts, key=len)))
        rows = rows_for(texts, 2)
        _summarize(table, f"{name}, of {len(texts)}", rows)
        _summarize(table, "those over 100 ms", [row for row in rows if row.interegular > _SLOW])
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            first = pool.apply(rows_for, (texts[:: len(texts) // _COLD][:_COLD], 1))
        _summarize(table, "the first calls of a process", first)


def _summarize(table: Table, name: str, rows: list[Row]) -> None:
    def median_ms(times: Iterable[float]) -> str:
        return f"{1000 * statistics.median(times):,.1f}"

    if not rows:
        return
    ratios = [row.interegular / row.ours for row in rows]
    rust = [(row.outlines_core, row.ours) for row in rows if row.outlines_core is not None]
    table.row(
        name,
        len(rows),
        median_ms(row.ours for row in rows),
        median_ms(row.interegular for row in rows),
        f"{statistics.median(ratios):.1f}x",
        f"{min(ratios):.1f}x",
        median_ms(theirs for theirs, _ in rust),
        f"{statistics.median(theirs / mine for theirs, mine in rust):.2f}x",
    )


TABLES = (patterns,)
