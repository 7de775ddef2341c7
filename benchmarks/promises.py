"""What the manual promises about waiting: start-up, the guard's cost, its proofs, and threads."""

import compileall
import copy
import gzip
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from determinize import (
    BudgetExceeded,
    NonTerminating,
    analyze,
    determinize,
    determinize_many,
)
from determinize._guard import Guard
from semiring import BOOLEAN, EXACT_TROPICAL, LOG, TROPICAL
from wfsa import (
    compose,
    convert,
    families,
    minimize,
    read,
    shortest_path,
    total_weight,
    union,
    write,
)

from . import workloads
from .measure import Table, warm_up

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
_DENSE = "armc-hard", "thm5"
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


def _best_of(sides: Sequence[Callable[[], Any]]) -> list[float]:
    """The least time of each task, in five turns."""
    turns = [[_seconds(side) for side in sides] for _ in range(5)]
    return [min(times) for times in zip(*turns, strict=True)]


def startup(corpus: Path | None) -> None:
    table = Table("In a fresh process with an empty cache", "run", "seconds")
    with tempfile.TemporaryDirectory() as cache:
        process = partial(_python, NUMBA_CACHE_DIR=cache)
        sides = partial(process, "-c", _TEN_STATES), partial(process, "-c", "import numpy")
        ours, numpy = _best_of(sides)
        table.row("import and determinize 10 states; import NumPy", f"{ours:.2f}; {numpy:.2f}")
        for name, automaton in _STOPPED.items():
            seconds = float(process("-c", _TIMED % automaton))
            table.row(f"until the guard stops {name}", f"{seconds:.2f}")


def _python(*arguments: str, **environment: str) -> str:
    """What a fresh interpreter prints."""
    command = [sys.executable, *arguments]
    return subprocess.check_output(
        command, env=os.environ | environment, stderr=subprocess.DEVNULL, text=True
    )


def first_run(corpus: Path | None) -> None:
    """Whole processes, which read and write files. Each of ours starts with an empty cache."""
    if corpus is None:
        return
    for package in "semiring", "wfsa", "determinize":  # as installing them does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=2)
    times = "first run, s", "with its cache, s", "OpenFst, s", "speed-up of the first run"
    table = Table("Whole scripts in a fresh process", "script", *times)
    with tempfile.TemporaryDirectory() as folder:
        for name, job, files in _scripts(corpus, Path(folder)):
            script = str(Path(__file__).with_name("scripts.py"))
            arguments = job, *map(str, files), f"{folder}/result.fst"
            turns = []
            for _ in range(3):
                ours = partial(_python, script, "ours", *arguments)
                ours = partial(ours, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
                theirs = partial(_python, script, "openfst", *arguments)
                turns.append([_seconds(side) for side in (ours, ours, theirs)])
            first, later, peer = map(min, zip(*turns, strict=True))
            table.row(name, f"{first:.2f}", f"{later:.2f}", f"{peer:.2f}", f"{peer / first:.1f}x")


def _scripts(corpus: Path, folder: Path) -> Iterator[tuple[str, str, list[Path]]]:
    """Each script's name, its job, and its inputs in OpenFst's format."""
    for model in "sphinx4-weather", "pocketsphinx-en-us":
        for name in "L.fst", "G.fst":
            packed = corpus / "speech" / model / f"{name}.gz"
            (folder / name).write_bytes(gzip.decompress(packed.read_bytes()))
        yield f"the {model.partition('-')[2]} graph", "graph", [folder / "L.fst", folder / "G.fst"]
    for name in "austen-0880.default", "austen-0880.wide":
        write(read(corpus / "att" / f"{name}.att.gz"), folder / "lattice.fst")
        yield f"the lattice {name}", "lattice", [folder / "lattice.fst"]


def cpus(corpus: Path | None) -> None:
    """It first compiles for this very CPU, which takes a minute."""
    from llvmlite import binding

    names = binding.get_host_cpu_name(), "generic"
    script = f"from benchmarks.promises import print_times; print_times({str(corpus or '')!r})"
    turns = [
        [json.loads(_python("-c", script, NUMBA_CPU_NAME=name)) for name in names] for _ in range(3)
    ]
    columns = f"for {names[0]}, ms", "as shipped, ms", "ratio"
    table = Table("Shipped code against code for this very CPU", "task", *columns)
    for task in turns[0][0]:
        own, shipped = (min(turn[side][task] for turn in turns) for side in range(2))
        table.row(task, f"{1000 * own:.1f}", f"{1000 * shipped:.1f}", f"{shipped / own:.2f}x")


def print_times(corpus: str) -> None:
    """The seconds of some tasks that spend their time in kernels."""
    lexicon, cyclic, grid = workloads.lexicon(), workloads.cyclic(16), workloads.grid(400)
    trie, dense = determinize(lexicon), union(*[families.kth_from_end(16)] * 20)
    files = [Path(corpus, "att", f"{name}.att.gz") for name in _DENSE] if corpus else []
    tasks = {
        "determinize, lexicon": lambda: determinize(copy.copy(lexicon)),
        "determinize, 2^16 cyclic states": partial(determinize, cyclic),
        "the same over LOG": partial(determinize, convert(cyclic, LOG)),
        "determinize, 2^18 subsets": partial(determinize, families.moore(18)),
        "determinize, subsets of 340 states": partial(determinize, dense),
        "minimize, lexicon": lambda: minimize(copy.copy(trie)),
        "compose, lexicon with itself": lambda: compose(copy.copy(trie), copy.copy(trie)),
        "shortest_path, grid": lambda: shortest_path(copy.copy(grid)),
    }
    for name, path in zip(_DENSE, files, strict=False):
        a = convert(read(path, acceptor=True), BOOLEAN)
        tasks[f"determinize, {name}"] = lambda a=a: determinize(copy.copy(a))
    for task in tasks.values():
        warm_up(task)
    print(json.dumps(dict(zip(tasks, _best_of([*tasks.values()]), strict=True))))


class _TwoCosts:
    """Lexicographic pairs of costs."""

    dtype, commutative = (float, float), True
    zero, one = (math.inf, math.inf), (0.0, 0.0)

    def plus(self, x: Any, y: Any) -> Any:
        return x if x < y else y

    def times(self, x: Any, y: Any) -> Any:
        return x[0] + y[0], x[1] + y[1]

    def inverse(self, x: Any) -> Any:
        return -x[0], -x[1]


def pairs(corpus: Path | None) -> None:
    table = Table("Pairs of costs against TROPICAL", "task", "pairs, ms", "TROPICAL, ms", "ratio")
    lexicon, cyclic, grid = workloads.lexicon(), workloads.cyclic(17), workloads.grid(500)
    tasks: dict[str, tuple[Any, Callable[[Any], Any]]] = {
        "determinize, lexicon": (lexicon, determinize),
        "determinize, 2^17 cyclic states": (cyclic, determinize),
        "total_weight, lexicon": (lexicon, total_weight),
        "total_weight, grid": (grid, total_weight),
        "shortest_path, grid": (grid, shortest_path),
        "compose, lexicon with itself": (determinize(lexicon), lambda a: compose(a, a)),
    }
    for name, (single, task) in tasks.items():
        double = convert(single, _TwoCosts(), lambda cost: (cost, cost / 2))
        sides = [partial(task, a) for a in (double, single)]
        for side in sides:
            warm_up(side)
        ours, tropical = _best_of(sides)
        table.row(name, f"{1000 * ours:.1f}", f"{1000 * tropical:.1f}", f"{ours / tropical:.1f}x")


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


TABLES = startup, first_run, cpus, pairs, guard, certificates, threads
