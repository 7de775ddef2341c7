"""Determinization alone: warm, with default options, on the same ε-free input as the peer."""

import contextlib
import copy
import importlib.util
import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from determinize import BudgetExceeded, determinize
from semiring import LOG, RATIONAL, TROPICAL
from semiring._runtime import sharing_cores
from wfsa import WFSA, convert, families, read

from . import peers, workloads
from .measure import Result, Table, both, count, in_turns, measure, mebibytes, milliseconds, warm_up

COLUMNS = "ours, ms", "theirs, ms", "speed-up", "states, ours / theirs", "peak MiB, ours / theirs"
Side = Callable[[], Result | None]


def ours(a: WFSA, *, one_core: bool = False, **options: Any) -> Side:
    """Each run gets a copy of the automaton that has nothing cached on it."""
    warm_up(lambda: determinize(copy.copy(a), max_memory="500M"))

    def run() -> WFSA:
        try:
            with sharing_cores() if one_core else contextlib.nullcontext():
                return determinize(copy.copy(a), **options)
        except BudgetExceeded:
            raise SystemExit from None

    return lambda: measure(run, lambda d: d.num_states)


def compare(table: Table, name: str, *sides: Side) -> list[Result | None]:
    results = in_turns(*sides)
    times = map(milliseconds, results)
    table.row(name, *times, table.speedup(*results), both(results, count), both(results, mebibytes))
    return results


def _by_openfst(a: WFSA) -> Side:
    import pywrapfst

    fst = peers.openfst(a)
    return lambda: measure(
        lambda: pywrapfst.determinize(fst, delta=peers.OPENFST_DELTA), lambda d: d.num_states()
    )


def weighted(corpus: Path | None) -> None:
    table = Table("Tropical and log weights, against OpenFst", "workload", *COLUMNS)
    for name, a in workloads.weighted(corpus):
        for ring in TROPICAL, LOG:
            b = convert(a, ring)
            row, theirs = f"{name}, {str(ring).lower()}", _by_openfst(b)
            results = compare(table, row, ours(b), theirs)
            if not any(results):
                break
            if results[0] is None:
                looser = ours(b, tolerance=peers.OPENFST_DELTA)
                compare(table, f"{row}, tolerance 1e-6", looser, theirs)
    table.close()


def boolean(corpus: Path | None) -> None:
    if importlib.util.find_spec("libmata") is None:
        print("\nMata is not installed: `make bench EXTRAS=bench,mata` builds it.")
        return
    from libmata.nfa import nfa

    def by_mata(a: WFSA) -> Side:
        theirs = peers.mata(a)
        return lambda: measure(lambda: nfa.determinize(theirs), lambda d: d.num_of_states())

    _unweighted("Mata", by_mata, corpus)


def boolean_openfst(corpus: Path | None) -> None:
    _unweighted("OpenFst", _by_openfst, corpus)


def _unweighted(peer: str, run: Callable[[WFSA], Side], corpus: Path | None) -> None:
    table = Table(f"Boolean, against {peer}", "workload", *COLUMNS)
    for name, a in workloads.unweighted(corpus):
        compare(table, name, ours(a), run(a))
    table.close()


def second_core(corpus: Path | None) -> None:
    table = Table("One core and two", "workload", "one, ms", "two, ms", "speed-up", "peak MiB")
    for name, a in (
        ("lexicon", workloads.lexicon()),
        ("large alphabet", workloads.phrases(200_000)),
        ("factors of a text", workloads.factors(100_000)),
        ("factors of a text of 10^6 letters", workloads.factors(1_000_000)),
        ("cyclic, 2^18 states", workloads.cyclic(18)),
        ("cyclic, 2^20 states", workloads.cyclic(20)),
        *(row for row in workloads.corpus_files(corpus, weighted=False) if "ost3" in row[0]),
    ):
        one, two = results = in_turns(ours(a, one_core=True), ours(a))
        speedup = table.speedup(two, one)
        table.row(name, *map(milliseconds, results), speedup, both(results, mebibytes))
    table.close()


def wide(corpus: Path | None) -> None:
    table = Table(
        "Wide, sparse Boolean automata", "workload", "ms", "states", "states a second", "peak MiB"
    )
    for path in corpus.glob("walnut/abelcubeinf.*") if corpus else []:
        if run := ours(read(path))():
            rate = f"{run.outcome / run.seconds:,.0f}"
            table.row(path.name.split(".")[0], milliseconds(run), count(run), rate, mebibytes(run))


class Costs:
    """The tropical semifield as a user would write it."""

    dtype = float
    zero, one = math.inf, 0.0

    def plus(self, x: float, y: float) -> float:
        return min(x, y)

    def times(self, x: float, y: float) -> float:
        return x + y

    def inverse(self, x: float) -> float:
        return -x


def own_semifield(corpus: Path | None) -> None:
    table = Table("A user's compiled semifield", "workload", "user's, ms", "TROPICAL, ms", "ratio")
    for name, a in ("lexicon", workloads.lexicon()), ("cyclic, 2^18 states", workloads.cyclic(18)):
        results = in_turns(ours(convert(a, Costs())), ours(a))
        ratio = results[0].seconds / results[1].seconds if results[0] and results[1] else math.nan
        table.row(name, *map(milliseconds, results), f"{ratio:.2f}")


def rational(corpus: Path | None) -> None:
    table = Table("RATIONAL, against plain dicts of sympy.Rational", "workload", *COLUMNS)
    chains = convert(
        workloads.phrases(5_000), RATIONAL, lambda cost: Fraction(1, 1 + int(9 * cost))
    )
    dense = families.random(22, 0.4, semiring=RATIONAL)
    forward = WFSA(RATIONAL, [arc for arc in dense.arcs() if arc[0] < arc[2]], [0], dense.states)
    cyclic = convert(workloads.cyclic(13), RATIONAL, lambda cost: Fraction(2, 3) ** int(4 * cost))
    for name, a in (
        ("phrases", chains),
        ("random acyclic", forward),
        ("cyclic, 2^13 states", cyclic),
    ):
        compare(table, name, ours(a), _by_textbook(a))
    table.close()


def _by_textbook(a: WFSA) -> Side:
    from sympy.core.cache import clear_cache

    arcs: Any = defaultdict(list)
    for source, *rest in a.arcs():
        arcs[source].append(rest)
    initial, final = dict(a.initial), dict(a.final)

    def run() -> Any:
        clear_cache()
        return peers.textbook_determinize(arcs, initial, final)

    return lambda: measure(run, len)


def scaling(corpus: Path | None) -> None:
    table = Table(
        "Nanoseconds per arc of the result, as the size grows", "workload", "1x", "10x", "100x"
    )
    series: dict[str, list[WFSA]] = {
        "phrases, from 10,000": [workloads.phrases(10_000 * 10**i) for i in range(3)],
        "factors, from 10,000 letters": [workloads.factors(10_000 * 10**i) for i in range(3)],
        "cyclic, k = 14, 17, 21": [workloads.cyclic(k) for k in (14, 17, 21)],
        "Moore, n = 16, 19, 23": [families.moore(n) for n in (16, 19, 23)],
    }
    for name, automata in series.items():
        times = [(ours(a)(), determinize(a).num_arcs) for a in automata]
        table.row(name, *(f"{1e9 * run.seconds / arcs:.0f}" if run else "-" for run, arcs in times))


TABLES = weighted, boolean, boolean_openfst, second_core, wide, own_semifield, rational, scaling
