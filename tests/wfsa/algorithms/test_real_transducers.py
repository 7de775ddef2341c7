"""Other people's transducers and models, with the answers that OpenFst gave."""

import json

import pytest

from semiring import LOG, TROPICAL
from wfsa import (
    EPSILON,
    WFSA,
    compose,
    intersect,
    read,
    read_archive,
    read_transducer,
    relabel,
    shortest_path,
    total_weight,
)

MODELS = ["pocketsphinx-turtle", "sphinx4-weather"]


@pytest.mark.parametrize("folder", ["wetext", "nemo"])
def test_text_normalizers(corpus, folder):
    for name, answers in json.loads(
        (corpus / f"normalizers/{folder}/answers.json").read_text()
    ).items():
        file, _, key = name.partition(":")
        entries = dict(read_archive(corpus / "normalizers" / folder / file, transducers=True))
        [t] = [entries[key]] if key else entries.values()
        for case in answers["cases"]:
            outputs = t.apply(case["input"].encode())
            if case["output"] is None:
                assert outputs.num_states == 0
                continue
            best = shortest_path(outputs)
            assert best.weight == pytest.approx(case["cost"], abs=2e-5)
            assert case["near_tie"] or bytes(best.word).decode() == case["output"]
            assert t.weight(case["input"].encode(), best.word) == pytest.approx(best.weight)


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
@pytest.mark.parametrize("model", MODELS)
def test_a_lexicon_with_its_grammar(corpus, model, ring):
    folder = corpus / "speech" / model
    answers = json.loads((folder / "answers.json").read_text())
    [known] = [
        x for x in answers["openfst"] if (x["semiring"], x["op"]) == (str(ring).lower(), "compose")
    ]
    phones, words = folder / "phones.txt", folder / "words.txt"
    lexicon = read_transducer(folder / "L.fst.gz", ring, input_symbols=phones, output_symbols=words)
    graph = compose(lexicon, read_transducer(folder / "G.fst.gz", ring, symbols=words))
    assert (graph.num_states, graph.num_arcs) == (known["states"], known["arcs"])
    graph = relabel(graph, input={"#0": EPSILON})
    costs = [total_weight(graph.apply(x["phones"].split())) for x in answers["sentences"]]
    assert costs == pytest.approx(known["sentence_costs"], abs=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_sentences_cost_what_the_model_says(corpus, model):
    lm = read(corpus / "speech" / model / "lm.arpa.gz")
    sentences = json.loads((corpus / "speech" / model / "answers.json").read_text())["sentences"]
    costs = {tuple(x["text"].split()): x["cost_exact"] for x in sentences}
    lattice = WFSA.from_words(TROPICAL, [*costs, ["unknown"]])
    for rescored in intersect(lattice, lm), intersect(lm, lattice, beam=100):
        assert {x: rescored.weight(x) for x in costs} == pytest.approx(costs, abs=1e-4)
