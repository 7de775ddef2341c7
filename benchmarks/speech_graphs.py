"""Determinize and minimize a lexicon composed with a grammar: warm, with default options."""

import copy
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from determinize import determinize
from semiring import LOG, TROPICAL
from wfsa import WFST, compose, convert, minimize, read_transducer, to_pynini

from .measure import Result, Table, both, count, in_turns, measure, mebibytes, milliseconds, warm_up

_MODELS = "pocketsphinx-turtle", "sphinx4-weather", "pocketsphinx-en-us"
_LOG_LIMIT = 3.0  # seconds for OpenFst to push log weights, whose sum may diverge
_Side = Callable[[], Result | None]


def _graphs(corpus: Path | None) -> Iterator[tuple[str, WFST]]:
    if corpus is None:
        print("\nThe speech graphs need --corpus.")
        return
    for model in _MODELS:
        files = [corpus / "speech" / model / name for name in ("L.fst.gz", "G.fst.gz")]
        for ring in TROPICAL, LOG:
            lexicon, grammar = (read_transducer(path, ring) for path in files)
            yield f"{model.partition('-')[2]}, {str(ring).lower()}", compose(lexicon, grammar)


def _ours(operation: Callable[[WFST], WFST], t: WFST) -> _Side:
    """Each run gets a copy of the transducer that has nothing cached on it."""
    warm_up(lambda: operation(copy.copy(t)))
    return lambda: measure(lambda: operation(copy.copy(t)), lambda result: result.num_states)


def _openfst(t: WFST) -> Any:
    return to_pynini(t, arc_type="log" if t.semiring is LOG else "standard")


def _by_kaldi(operation: Callable[[Any], object], t: WFST) -> _Side:
    """Kaldi holds log weights in tropical arcs, and replaces the transducer that it is given."""
    import kaldifst

    with tempfile.NamedTemporaryFile(suffix=".fst") as file:
        to_pynini(convert(t, TROPICAL)).write(file.name)
        fst = kaldifst.StdVectorFst.read(file.name)

    def run() -> Any:
        operation(result := kaldifst.StdVectorFst(fst))
        return result

    return lambda: measure(run, lambda result: result.num_states)


def _table(title: str) -> Table:
    times = "ours, ms", "OpenFst, ms", "Kaldi, ms", "speed-up over the faster"
    return Table(title, "graph", *times, "states of each", "peak MiB of each")


def _compare(table: Table, name: str, *sides: _Side) -> None:
    ours, *theirs = results = in_turns(*sides)
    fastest = min(filter(None, theirs), key=lambda result: result.seconds, default=None)
    sizes = both(results, count), both(results, mebibytes)
    table.row(name, *map(milliseconds, results), table.speedup(ours, fastest), *sizes)


def speech_determinize(corpus: Path | None) -> None:
    import kaldifst
    import pywrapfst

    def by_openfst(fst: Any) -> _Side:
        return lambda: measure(lambda: pywrapfst.determinize(fst), lambda d: d.num_states())

    table = _table("Determinizing L∘G, against OpenFst and Kaldi's `determinize_star`")
    for name, t in _graphs(corpus):
        star = functools.partial(kaldifst.determinize_star, use_log=t.semiring is LOG)
        _compare(table, name, _ours(determinize, t), by_openfst(_openfst(t)), _by_kaldi(star, t))
    table.close()


def speech_minimize(corpus: Path | None) -> None:
    import kaldifst

    def by_openfst(fst: Any, **limit: float) -> _Side:
        return lambda: measure(lambda: fst.copy().minimize(), lambda m: m.num_states(), **limit)

    table = _table(
        "Minimizing the determinized L∘G, against OpenFst and Kaldi's `minimize_encoded`"
    )
    for name, t in _graphs(corpus):
        d = determinize(t)
        theirs = by_openfst(_openfst(d), **({"limit": _LOG_LIMIT} if d.semiring is LOG else {}))
        _compare(table, name, _ours(minimize, d), theirs, _by_kaldi(kaldifst.minimize_encoded, d))
    table.close()


TABLES = speech_determinize, speech_minimize
