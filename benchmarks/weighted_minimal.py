"""What `minimal` makes of tropical automata that diverge, and `disambiguate` beside OpenFst."""

import random
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from determinize import (
    BudgetExceeded,
    NonTerminating,
    NotDeterminizable,
    determinize,
    disambiguate,
    minimal,
)
from semiring import TROPICAL
from wfsa import WFSA, prune, remove_epsilon, trim

from . import peers, workloads
from .measure import Table, both, count, in_turns, measure, mebibytes, milliseconds, warm_up

_AUTOMATA, _BUDGET = 2_000, 500
_BEAM, _LIMIT = 60, 10.0


def diverging(seed: int = 0) -> Iterator[WFSA]:
    """Automata of 2 to 5 states over two letters, with costs 0 to 3, that provably diverge."""
    generator = random.Random(seed)
    while True:
        states = range(generator.randint(2, 5))
        arcs = [
            (p, letter, q, generator.randint(0, 3))
            for p in states
            for letter in "ab"
            for q in states
            if generator.random() < 1.3 / len(states)
        ]
        final = {q: generator.randint(0, 3) for q in states if generator.random() < 0.5}
        a = WFSA(TROPICAL, arcs, [0], final)
        try:
            determinize(a, budget=100)
        except NonTerminating:
            yield a
        except BudgetExceeded:
            continue


def outcome(a: WFSA) -> str:
    try:
        minimal(a, budget=_BUDGET)
    except NotDeterminizable as proof:
        return "proved impossible" if proof.verify() else "WRONG PROOF"
    except BudgetExceeded:
        return "open"
    return "ends"


def divergent(corpus: Path | None) -> None:
    table = Table(f"`minimal` on {_AUTOMATA:,} automata that diverge", "outcome", "count", "share")
    counts = Counter(outcome(a) for _, a in zip(range(_AUTOMATA), diverging(), strict=False))
    for name, number in counts.most_common():
        table.row(name, f"{number:,}", f"{number / _AUTOMATA:.1%}")


def ambiguous(corpus: Path | None) -> workloads.Named:
    for name, a in workloads.corpus_files(corpus, weighted=True):
        a = trim(remove_epsilon(a))
        yield (f"{name}, beam {_BEAM}", prune(a, _BEAM)) if name.endswith("wide") else (name, a)


def disambiguation(corpus: Path | None) -> None:
    import pynini

    columns = "states", "ours, ms", "OpenFst, ms", "speed-up", "MiB"
    table = Table("`disambiguate`, tropical, against OpenFst", "workload", *columns)
    for name, a in ambiguous(corpus):
        ours = partial(disambiguate, a)
        theirs = partial(pynini.disambiguate, peers.openfst(a), delta=peers.OPENFST_DELTA)
        warm_up(partial(ours, timeout=_LIMIT))
        results = in_turns(
            partial(measure, ours, lambda u: u.num_states, _LIMIT),
            partial(measure, theirs, lambda u: u.num_states(), _LIMIT),
        )
        times = *map(milliseconds, results), table.speedup(*results)
        table.row(name, both(results, count), *times, both(results, mebibytes))
    table.close()


TABLES = divergent, disambiguation
