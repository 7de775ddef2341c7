"""Reading an ARPA model beside kaldilm, and scoring with an HMM beside NumPy."""

import copy
import gzip
import math
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from semiring import LOG, REAL, TROPICAL
from wfsa import WFSA, closure, convert, posteriors, read, sample

from .measure import Table, both, in_turns, measure, mebibytes, milliseconds, warm_up

_STATES, _LETTERS = 50, 26  # of the HMM
_Task = Callable[[], Any]


def arpa(corpus: Path | None) -> None:
    import kaldilm

    def theirs(path: Path) -> Any:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # its log, in the child that measures
        return kaldilm.arpa2fst(str(path), disambig_symbol="#0")

    columns = "ours, ms", "kaldilm, ms", "speed-up", "peak MiB, ours / theirs"
    table = Table("Reading an ARPA model", "model", *columns)
    for model in ("sphinx4-weather", "pocketsphinx-en-us") if corpus else ():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "lm.arpa")
            path.write_bytes(
                gzip.decompress(Path(corpus, "speech", model, "lm.arpa.gz").read_bytes())
            )
            _compare(table, model, bool, *(partial(f, path) for f in (read, theirs)))


def hmm(_: Path | None) -> None:
    columns = "ours, ms", "NumPy, ms", "speed-up", "peak MiB, ours / theirs"
    table = Table(f"An HMM of {_STATES} states on 3,000 letters", "task", *columns)
    model, matrices = _hmm()
    costs, word = list(-np.log(matrices)), _word(3000)

    def scaled() -> float:
        vector, cost = np.ones(_STATES), 0.0
        for letter in word:
            vector = vector @ matrices[letter]
            total = vector.sum()
            vector, cost = vector / total, cost - math.log(total)
        return cost

    def unscaled() -> float:
        vector = np.ones(_STATES)
        for letter in word:
            vector = vector @ matrices[letter]
        return math.nan  # it has underflowed

    def viterbi() -> float:
        vector = np.zeros(_STATES)
        for letter in word:
            vector = (vector[:, np.newaxis] + costs[letter]).min(axis=0)
        return float(vector.min())

    summed, best = convert(model, LOG), convert(model, TROPICAL)
    for name, *tasks in [
        ("LOG", lambda: summed.weight(word), scaled),
        ("LOG, first call", lambda: copy.copy(summed).weight(word), scaled),
        ("LOG, beside a loop that underflows", lambda: summed.weight(word), unscaled),
        ("TROPICAL", lambda: best.weight(word), viterbi),
    ]:
        _compare(table, name, float, *tasks)


def scoring_growth(_: Path | None) -> None:
    columns = "n", "ms", "ms at 10 n", "ratio", "peak MiB"
    table = Table("Scoring at ten times the size", "task", *columns)
    model = convert(_hmm()[0], LOG)
    with tempfile.TemporaryDirectory() as folder:
        language_model = read(_bigrams(Path(folder), 100_000))

        def sentences(n: int) -> _Task:
            words = np.random.default_rng(0).integers(10_000, size=(n, 10)).astype(str).tolist()
            return lambda: language_model.weights(words)

        for name, n, task in [
            ("read n bigrams", 100_000, lambda n: partial(read, _bigrams(Path(folder), n))),
            ("n letters, HMM", 3000, lambda n: partial(model.weight, _word(n))),
            ("n sentences of 10 words, bigrams", 10_000, sentences),
            ("100 letters, closure of n words", 10_000, _through_closure),
            ("posteriors, lattice of n arcs", 100_000, lambda n: partial(posteriors, _lattice(n))),
            ("n samples of 100 letters", 1000, lambda n: partial(sample, _lattice(1000), n)),
        ]:
            tasks = [task(n), task(10 * n)]
            warm_up(tasks[0])
            small, large = results = in_turns(*(partial(measure, t, bool) for t in tasks))
            ratio = f"{large.seconds / small.seconds:.1f}" if small and large else "-"
            table.row(name, f"{n:,}", *map(milliseconds, results), ratio, both(results, mebibytes))


def _compare(table: Table, name: str, outcome: Callable[[Any], Any], *tasks: _Task) -> None:
    """Time our task and the peer's, whose outcomes must match."""
    warm_up(tasks[0])
    results = in_turns(*(partial(measure, task, outcome) for task in tasks))
    outcomes = [r.outcome for r in results if r and not math.isnan(r.outcome)]
    assert np.allclose(outcomes, outcomes[0], rtol=1e-12), (name, outcomes)
    table.row(name, *map(milliseconds, results), table.speedup(*results), both(results, mebibytes))


def _hmm() -> tuple[WFSA, list[Any]]:
    random = np.random.default_rng(0)
    moves, emissions = (random.dirichlet(np.ones(n), _STATES) for n in (_STATES, _LETTERS))
    matrices, ones = [moves * emission for emission in emissions.T], np.ones(_STATES)
    return WFSA.from_matrices(REAL, dict(enumerate(matrices)), ones, ones), matrices


def _word(length: int) -> list[int]:
    word: list[int] = np.random.default_rng(1).integers(_LETTERS, size=length).tolist()
    return word


def _bigrams(folder: Path, count: int) -> Path:
    """A model with ten random bigrams for each word."""
    size, random = count // 10, np.random.default_rng(0)
    pairs = np.sort(random.choice(size * size, count, replace=False)).tolist()
    lines = ["\\data\\", f"ngram 1={size + 2}", f"ngram 2={count}", "\\1-grams:"]
    lines += [f"-4.5678\t{word}\t-0.4321" for word in ["<s>", "</s>", *range(size)]]
    lines += ["\\2-grams:", *(f"-1.2345\t{pair // size} {pair % size}" for pair in pairs)]
    (path := folder / f"{count}.arpa").write_text("\n".join([*lines, "\\end\\\n"]))
    return path


def _through_closure(count: int) -> _Task:
    words = np.random.default_rng(0).integers(_LETTERS, size=(count, 5)).tolist()
    a = closure(WFSA.from_words(LOG, words))
    return lambda: copy.copy(a).weight([letter for word in words[:20] for letter in word])


def _lattice(arcs: int) -> WFSA:
    """A chain with ten arcs from each state to the next."""
    sources, labels = np.divmod(np.arange(arcs), 10)
    costs = np.random.default_rng(0).random(arcs)
    return WFSA.from_arrays(
        LOG, sources, labels, sources + 1, costs, initial=[0], final=[arcs // 10]
    )


TABLES = arpa, hmm, scoring_growth
