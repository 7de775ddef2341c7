"""Boolean `minimal` against determinizing and minimizing, ours and Mata's; and `includes`."""

import copy
import importlib.util
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from determinize import BudgetExceeded, determinize, includes, minimal
from wfsa import WFSA, families, minimize, read, union

from . import peers, workloads
from .measure import TIME_LIMIT, Result, Table, in_turns, measure, mebibytes, milliseconds, warm_up

_MAX_MEMORY, _TIMEOUT = "8G", 600
_MATA_SECONDS = 15.0  # after which it counts as not done: nothing else limits its memory
_Side = Callable[[], Result | None]


def _side(task: Callable[[], WFSA], limit: float) -> _Side:
    def run() -> WFSA:
        try:
            return task()
        except BudgetExceeded:
            raise SystemExit from None

    return lambda: measure(run, lambda d: d.num_states, limit)


def _by_mata(a: WFSA) -> _Side:
    if importlib.util.find_spec("libmata") is None:
        return lambda: None
    from libmata.nfa import nfa

    theirs, hopcroft = peers.mata(a), {"algorithm": "hopcroft"}

    def run() -> int:
        d = nfa.determinize(theirs)
        d.trim()
        return int(nfa.minimize(d, hopcroft).num_of_states())

    return lambda: measure(run, int, _MATA_SECONDS)


def _warm_up() -> None:
    """On automata that keep every route busy, with few states and with many."""
    for a in families.random(60, 0.025), families.random(9000, 0.0002):
        warm_up(lambda a=a: minimal(a, timeout=30, budget=120_000))
        warm_up(lambda a=a: includes(a, a, timeout=30, budget=120_000))


def _minimal_table(title: str, automata: workloads.Named) -> None:
    """Where a rival is not done, its time limit gives a lower bound on the speed-up."""
    columns = "`minimal`, ms", "`minimize(determinize)`, ms", "speed-up", "Mata, ms", "speed-up"
    table = Table(title, "workload", *columns, "states", "peak MiB")
    speedups: tuple[list[float], list[float]] = [], []
    _warm_up()
    for name, a in automata:
        ours, *rivals = in_turns(
            _side(lambda a=a: minimal(copy.copy(a), max_memory=_MAX_MEMORY), _TIMEOUT),
            _side(
                lambda a=a: minimize(determinize(copy.copy(a), max_memory=_MAX_MEMORY)),
                TIME_LIMIT,
            ),
            _by_mata(a),
        )
        if ours is None:
            table.row(name, "not done", *["-"] * 6)
            continue
        cells = []
        for rival, limit, ratios in zip(rivals, (TIME_LIMIT, _MATA_SECONDS), speedups, strict=True):
            assert rival is None or rival.outcome == ours.outcome, name
            cells += [milliseconds(rival), _speedup(ours, rival, limit, ratios)]
        table.row(name, milliseconds(ours), *cells, f"{ours.outcome:,}", mebibytes(ours))
    for rival_name, ratios in zip(("`minimize(determinize)`", "Mata"), speedups, strict=True):
        _summarize(rival_name, ratios)


def _speedup(ours: Result, theirs: Result | None, limit: float, ratios: list[float]) -> str:
    ratios.append((limit if theirs is None else theirs.seconds) / ours.seconds)
    return f"{'over ' * (theirs is None)}{ratios[-1]:,.{1 + (ratios[-1] < 1)}f}x"


def _summarize(rival: str, ratios: list[float]) -> None:
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nAgainst {rival}: geometric mean at least {mean:.1f}x.", flush=True)


def minimal_walnut(corpus: Path | None) -> None:
    paths = sorted(corpus.glob("walnut/*.ba.gz")) if corpus else []
    automata = ((path.name.split(".")[0], read(path)) for path in paths)
    _minimal_table("The smallest automata of Walnut's NFAs", automata)


def minimal_boolean(corpus: Path | None) -> None:
    _minimal_table("The smallest automata of the Boolean workloads", workloads.unweighted(corpus))


def _inclusions(corpus: Path | None) -> Iterator[tuple[str, WFSA, WFSA]]:
    """A name, the wider automaton and the narrower."""
    for name, a in workloads.corpus_files(corpus, weighted=False):
        d = minimal(a)
        yield f"{name} in its minimal DFA", d, a
        yield f"{name}'s minimal DFA in it", a, d
    for k in 100, 1000:
        a, b = families.kth_from_end(k), families.kth_from_end(k + 1)
        yield f"letter {k} from the end, in a union", union(b, a), a
        yield f"letter {k} from the end, not included", b, a
    for size in 50, 100, 200:
        a, b = (families.random(size, 2 / size, seed=seed) for seed in range(2))
        yield f"random, {size} states", a, b


def inclusion(corpus: Path | None) -> None:
    if importlib.util.find_spec("libmata") is None:
        print("\nMata is not installed: `make bench EXTRAS=bench,mata` builds it.")
        return
    from libmata.nfa import nfa

    columns = "pair", "included", "ours, ms", "Mata, ms", "speed-up"
    table, ratios = Table("`includes`, against Mata's antichains", *columns), list[float]()
    _warm_up()
    for name, a, b in _inclusions(corpus):
        wide, narrow = peers.mata(a), peers.mata(b)
        ours, theirs = in_turns(
            lambda a=a, b=b: measure(lambda: includes(copy.copy(a), copy.copy(b)), bool),
            lambda x=narrow, y=wide: measure(lambda: nfa.is_included(x, y), bool, _MATA_SECONDS),
        )
        assert ours is not None
        assert theirs is None or theirs.outcome == ours.outcome, name
        speedup = _speedup(ours, theirs, _MATA_SECONDS, ratios)
        table.row(name, ours.outcome, milliseconds(ours), milliseconds(theirs), speedup)
    _summarize("Mata", ratios)


TABLES = minimal_walnut, minimal_boolean, inclusion
