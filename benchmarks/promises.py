"""What the manual promises about waiting: start-up, the guard's cost, its proofs, and threads."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from determinize import BudgetExceeded, NonTerminating, analyze, determinize, determinize_many
from determinize._guard import Guard
from semiring import EXACT_TROPICAL, TROPICAL
from wfsa import convert, families

from . import workloads
from .measure import Table

_TEN_STATES = (
    "import semiring, wfsa, determinize as d; "
    "d.determinize(wfsa.convert(wfsa.families.moore(10), semiring.TROPICAL))"
)
_TIMED = """
import time
from determinize import *
from semiring import *
from wfsa import *
def loops(ring, x, y, depth=0):
    arcs = [(q, "x", q + 1) for q in range(depth)] + [(depth, "a", "p"), (depth, "a", "q")]
    return WFSA(ring, [*arcs, ("p", "a", "p", x), ("q", "a", "q", y)], [0], ["p", "q"])
a, budget = %s
started = time.perf_counter()
try:
    determinize(a, budget=budget)
except BudgetExceeded:
    print(time.perf_counter() - started)
"""
_STOPPED = {
    "two tropical loops": "loops(TROPICAL, 0, 0.0004), None",
    "two real loops": "loops(REAL, 1 / 2, 1 / 3), None",
    "two loops behind 100,000 states": "loops(TROPICAL, 1, 2, 100_000), None",
    "2^21 subsets at a budget of 1,000": "families.kth_from_end(21), 1000",
}


def _seconds(task: Callable[[], Any]) -> float:
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def startup(corpus: Path | None) -> None:
    table = Table("In a fresh process", "run", "seconds")
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def process(*arguments: str) -> float:
            command = [sys.executable, *arguments]
            return _seconds(
                lambda: subprocess.run(command, env=environment, capture_output=True, check=True)
            )

        table.row(
            "import and determinize 10 states, empty cache", f"{process('-c', _TEN_STATES):.2f}"
        )
        for name, automaton in _STOPPED.items():
            timed = subprocess.check_output(
                [sys.executable, "-c", _TIMED % automaton], env=environment
            )
            table.row(f"until the guard stops {name}, empty cache", f"{float(timed):.2f}")
        for name, options in ("austen-0880.default", []), ("austen-0880.wide", ["--beam", "100"]):
            for lattice in corpus.rglob(f"{name}.att*") if corpus else []:
                for cache_state in "empty cache", "warm cache":
                    seconds = process("-m", "determinize", str(lattice), *options)
                    table.row(
                        f"`determinize {' '.join([name, *options])}`, {cache_state}",
                        f"{seconds:.2f}",
                    )


def guard(corpus: Path | None) -> None:
    table = Table("The guard", "measure", "result")
    exact = convert(workloads.cyclic(15), EXACT_TROPICAL)
    runs = {f"2^{k} tropical states": workloads.cyclic(k) for k in (16, 20)}
    for name, a in {**runs, "2^15 exact states": exact}.items():
        table.row(f"its share of a cyclic run that ends, {name}", f"{_share_of_guard(a):.1%}")
    endless = convert(families.moore(40), TROPICAL)
    for name, a in ("Boolean", families.moore(40)), ("tropical", endless):
        late = max(_lateness(a, seconds) for seconds in (0.5, 1, 2, 4, 8))
        table.row(f"worst delay of timeouts from 0.5 to 8 s, {name}", f"{late:.2f} s")
        late = max(_lateness(a, seconds, by_signal=True) for seconds in (0.5, 1, 2, 4, 8))
        table.row(f"worst delay of Ctrl-C, likewise, {name}", f"{late:.2f} s")
    files = [a for kind in (True, False) for _, a in workloads.corpus_files(corpus, weighted=kind)]
    if files:
        slowest = max(_seconds(lambda a=a: analyze(a)) for a in files)
        table.row("the slowest `analyze` in the corpus", f"{slowest:.2f} s")


def _share_of_guard(a: Any) -> float:
    determinize(a)
    spent, search = [0.0], Guard._look_for_proof

    def timed(*arguments: Any) -> None:
        spent[0] += _seconds(lambda: search(*arguments))

    with mock.patch.object(Guard, "_look_for_proof", timed):
        total = sum(_seconds(lambda: determinize(a)) for _ in range(5))
    return spent[0] / total


def _lateness(a: Any, seconds: float, *, by_signal: bool = False) -> float:
    started = time.perf_counter()
    timer = threading.Timer(seconds, os.kill, [os.getpid(), signal.SIGINT])
    if by_signal:
        timer.start()
    try:
        determinize(a, timeout=None if by_signal else seconds)
    except (BudgetExceeded, KeyboardInterrupt):
        timer.cancel()
    return time.perf_counter() - started - seconds


def certificates(corpus: Path | None) -> None:
    """Random automata are drawn until 2,000 of them pass 20,000 states with no guard to help."""
    table, outcomes = (
        Table("Random tropical automata that pass 20,000 states", "outcome", "count"),
        Counter[str](),
    )
    generator = np.random.default_rng(0)
    while outcomes.total() < 2000:
        n, seed = int(generator.integers(2, 7)), int(generator.integers(2**31))
        density = min(1.0, generator.uniform(1, 2.5) / n)
        a = families.random(n, density, int(generator.integers(1, 4)), semiring=TROPICAL, seed=seed)
        try:
            with mock.patch.object(Guard, "_look_for_proof"):
                determinize(a, budget=20_000)
            continue
        except BudgetExceeded:
            pass
        try:
            determinize(a)
            outcomes["ends after all"] += 1
        except NonTerminating as proof:
            outcomes[
                "a certificate that verifies" if proof.verify() else "a wrong certificate"
            ] += 1
        except BudgetExceeded:
            outcomes["no certificate"] += 1
    for outcome, number in outcomes.most_common():
        table.row(outcome, f"{number:,}")


def threads(corpus: Path | None) -> None:
    table = Table("determinize_many", "24 automata", "one thread, s", "two threads, s", "speed-up")
    for name, a in ("cyclic, 2^18 states", workloads.cyclic(18)), ("lexicon", workloads.lexicon()):
        determinize(a)

        def run(workers: int, a: Any = a) -> float:
            return _seconds(lambda: all(determinize_many([a] * 24, workers=workers)))

        one, two = (min(run(workers) for _ in range(3)) for workers in (1, 2))
        table.row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.1f}x")


TABLES = startup, guard, certificates, threads
