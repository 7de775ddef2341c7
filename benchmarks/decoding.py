"""Beam search on the frame scores of real speech, against Kaldi's decoders."""

import functools
import string
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from determinize import determinize
from semiring import TROPICAL
from wfsa import (
    BACKOFF,
    EPSILON,
    WFST,
    closure,
    compose,
    decode,
    minimize,
    read,
    relabel,
    to_pynini,
    total_weight,
)

from .measure import Result, Table, both, in_turns, measure, milliseconds, warm_up

_CHARACTERS = ["", " ", *string.ascii_lowercase, "'"]  # by column; the first is the blank
LABELS = range(1, len(_CHARACTERS) + 1)
_BEAM, _MAX_ACTIVE, _LATTICE_BEAM = 16, 7000, 8


@functools.cache
def ctc_graph(corpus: Path) -> WFST[float]:
    """T∘L∘G: from frame labels through characters to the words of a trigram model."""
    model = read(corpus / "speech/pocketsphinx-en-us/lm.arpa.gz", TROPICAL)
    grammar = relabel(model, input={BACKOFF: "#0"}, output={BACKOFF: EPSILON})
    entries = [(f"{word} ", [word]) for word in model.alphabet if set(word) <= set(_CHARACTERS)]
    lexicon = closure(WFST.from_pairs(TROPICAL, [*entries, (["#0"], ["#0"])]))
    words = relabel(minimize(determinize(compose(lexicon, grammar))), input={"#0": EPSILON})
    columns = range(len(_CHARACTERS))
    arcs = [
        (i, j + 1, EPSILON if j in (0, i) else _CHARACTERS[j], j) for i in columns for j in columns
    ]
    return compose(WFST(TROPICAL, arcs, [0], columns), words)


def _kaldi_graph(graph: WFST[float]) -> Any:
    import kaldifst

    ids = {word: number for number, word in enumerate(graph.output_alphabet, 1)}
    with tempfile.NamedTemporaryFile(suffix=".fst") as file:
        to_pynini(relabel(graph, output=ids)).write(file.name)
        return kaldifst.StdConstFst(kaldifst.StdVectorFst.read(file.name))


def _kaldi(fst: Any, scores: Any, lattice_beam: float) -> Any:
    import kaldi_decoder as kaldi

    if lattice_beam:
        options = kaldi.LatticeSimpleDecoderConfig(beam=_BEAM, lattice_beam=lattice_beam)
        decoder = kaldi.LatticeSimpleDecoder(fst, options)
    else:
        decoder = kaldi.FasterDecoder(fst, kaldi.FasterDecoderOptions(_BEAM, _MAX_ACTIVE))
    decoder.decode(kaldi.DecodableCtc(scores))
    return decoder, (decoder.get_raw_lattice() if lattice_beam else decoder.get_best_path())


def _kaldi_cost(outcome: Any) -> float:
    import kaldifst

    weight = kaldifst.get_linear_symbol_sequence(outcome[0].get_best_path()[1])[3]
    return float(weight.value1 + weight.value2)


def _compare(title: str, corpus: Path | None, lattice_beam: float) -> None:
    if corpus is None:
        print("\nDecoding needs --corpus.")
        return
    graph = ctc_graph(corpus)
    fst, totals = _kaldi_graph(graph), np.zeros(2)
    table = Table(title, "utterance", "ours, ms", "Kaldi, ms", "speed-up", "cost of each")
    for path in sorted(corpus.glob("ctc/*.npy")):
        scores = np.load(path)
        ours = functools.partial(decode, graph, scores, LABELS, lattice_beam=lattice_beam)
        warm_up(ours)
        sides: list[Callable[[], Result | None]] = [
            functools.partial(measure, ours, total_weight),
            functools.partial(
                measure, functools.partial(_kaldi, fst, scores, lattice_beam), _kaldi_cost
            ),
        ]
        results = in_turns(*sides)
        costs = both(results, lambda result: f"{result.outcome:.3f}")
        table.row(path.stem, *map(milliseconds, results), table.speedup(*results), costs)
        totals += [result.seconds if result else np.nan for result in results]
    table.row("all", *(f"{1000 * x:,.0f}" for x in totals), f"{totals[1] / totals[0]:.1f}x", "")


def decoding(corpus: Path | None) -> None:
    _compare("The best path at beam 16, against Kaldi's `FasterDecoder`", corpus, 0)


def lattice_decoding(corpus: Path | None) -> None:
    title = "A lattice at beams 16 and 8, against `LatticeSimpleDecoder`, which has no `max_active`"
    _compare(title, corpus, _LATTICE_BEAM)


TABLES = decoding, lattice_decoding
