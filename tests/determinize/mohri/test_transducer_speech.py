"""Real lexicons and language models, against the sizes and costs that OpenFst and Kaldi gave."""

import gzip
import json
import shutil
import subprocess

import pytest

from determinize import NotFunctional, determinize
from semiring import LOG, TROPICAL
from wfsa import (
    EPSILON,
    compose,
    minimize,
    read_transducer,
    relabel,
    total_weight,
    write,
)

MODELS = ["pocketsphinx-turtle", "sphinx4-weather", "pocketsphinx-en-us"]


def lexicon_and_grammar(folder, semiring=TROPICAL):
    phones, words = folder / "phones.txt", folder / "words.txt"
    return (
        read_transducer(folder / "L.fst.gz", semiring, input_symbols=phones, output_symbols=words),
        read_transducer(folder / "G.fst.gz", semiring, input_symbols=words, output_symbols=words),
    )


@pytest.mark.parametrize("semiring", [TROPICAL, LOG], ids=str)
@pytest.mark.parametrize("model", MODELS)
def test_each_stage_has_the_published_costs_and_sizes(corpus, model, semiring):
    answers = json.loads((corpus / "speech" / model / "answers.json").read_text())
    stages = {"compose": compose(*lexicon_and_grammar(corpus / "speech" / model, semiring))}
    stages["determinize"] = stages["determinize_star"] = determinize(stages["compose"])
    stages["minimize_encoded"] = minimize(stages["determinize"])
    assert stages["minimize_encoded"].is_deterministic
    for row in answers["kaldifst"]:
        assert stages[row["op"]].num_states <= 1.05 * row["states"]
        assert stages[row["op"]].num_arcs <= 1.05 * row["arcs"]
    for row in answers["openfst"]:
        if row["semiring"] == str(semiring).lower() and row["op"] in stages:
            t = relabel(stages[row["op"]], input={"#0": EPSILON})
            costs = [total_weight(t.apply(x["phones"].split())) for x in answers["sentences"]]
            assert costs == pytest.approx(row["sentence_costs"], abs=0.005)


@pytest.mark.skipif(not shutil.which("fstequivalent"), reason="needs OpenFst's tools")
def test_openfst_finds_the_written_graph_equivalent(corpus, tmp_path):
    folder = corpus / "speech" / MODELS[0]
    ours, theirs = tmp_path / "ours.fst", tmp_path / "theirs.fst"
    theirs.write_bytes(gzip.decompress((folder / "LG.fst.gz").read_bytes()))
    write(minimize(determinize(compose(*lexicon_and_grammar(folder)))), ours)
    options = ["--random", "--npath=200", "--seed=1", "--delta=0.01"]
    assert subprocess.run(["fstequivalent", *options, ours, theirs], check=False).returncode == 0


def test_homophones_collide_without_their_symbols(corpus):
    lexicon, grammar = lexicon_and_grammar(corpus / "speech" / MODELS[0])
    t = compose(relabel(lexicon, input={"#1": EPSILON, "#2": EPSILON}), grammar)
    with pytest.raises(NotFunctional, match="disambiguation symbols") as caught:
        determinize(t)
    first, second = caught.value.outputs
    assert first != second
    assert all(t.weight(caught.value.word, output) < TROPICAL.zero for output in (first, second))
