"""Real automata with known answers. They are other people's data, so WFSA_CORPUS names them."""

import random

import pytest

import wfsa
from determinize import analyze, best_words, determinize, equivalent
from semiring import BOOLEAN, LOG
from wfsa import convert, minimize, read, shortest_path, total_weight


@pytest.mark.parametrize(
    ("name", "states", "arcs", "minimal"),
    [
        ("regex-69", 2_190, 10_710, 134),
        ("armc-hard", 7_801, 138_716, 7_801),
        ("ost3_non_redundant", 16_459, 2_248_666, 547),
        ("crep_2", 87_506, 2_799_308, 324),
        ("thm5", 155_153, 310_306, 12),
        ("paper_pseudo2", 200_648, 4_812_840, 777),
        ("triple", 2_952_594, 23_620_752, 521),
    ],
)
def test_boolean_sizes(corpus, name, states, arcs, minimal):
    a = read(corpus / f"att/{name}.att.gz", BOOLEAN)
    d = determinize(a)
    assert (d.num_states, d.num_arcs, minimize(d).num_states) == (states, arcs, minimal)
    assert analyze(a).bound >= states


@pytest.mark.parametrize(
    ("name", "best", "log_total"),
    [
        ("goforward.wide", [415.7232] * 5, 413.1258),
        ("austen-0870.default", [1590.7045] * 5, 1585.7564),
        ("austen-0880.default", [623.4824, 625.6327, 630.7525, 632.5956, 632.9028], 623.3341),
        ("austen-0880.wide", [690.3463] * 4 + [690.6535], 687.7176),
    ],
)
def test_lattice_scores(corpus, name, best, log_total):
    path = corpus / f"att/{name}.att.gz"
    a = read(path)
    found = best_words(a, 5)
    assert [weight for _, weight in found] == pytest.approx(best, abs=1e-3)
    assert shortest_path(a).weight == pytest.approx(best[0], abs=1e-3)
    assert total_weight(read(path, LOG)) == pytest.approx(log_total, abs=1e-3)
    pruned = determinize(a, beam=100)
    assert [pruned.weight(word) for word, _ in found] == pytest.approx(best, abs=1e-3)


def random_word(a, generator):
    [state], word = a.initial, []
    while (arcs := list(a.arcs(state))) and not (state in a.final and generator.random() < 0.5):
        _, label, state, _ = generator.choice(arcs)
        word.append(label)
    return word


@pytest.mark.parametrize(
    "name", ["goforward.wide", "austen-0870.default", "austen-0880.default", "an4-trigram"]
)
def test_word_weights_are_openfsts(corpus, name):
    fst = pytest.importorskip("pywrapfst")
    tropical = read(corpus / f"att/{name}.att.gz")
    for a in [tropical] if name == "an4-trigram" else [tropical, convert(tropical, LOG)]:
        ours, generator = determinize(a), random.Random(0)
        theirs = wfsa.from_pynini(fst.determinize(wfsa.to_pynini(a).rmepsilon()))
        assert ours.num_states == pytest.approx(theirs.num_states, rel=0.2)
        for word in (random_word(d, generator) for d in (ours, theirs) * 50):
            assert ours.weight(word) == pytest.approx(theirs.weight(word), rel=1e-5)
            assert ours.weight(word) == pytest.approx(a.weight(word), abs=1e-7)
        assert equivalent(a, minimize(ours))


def test_the_sizes_of_opengrms_example(corpus):
    def earnest(form):
        return read(
            corpus / f"opengrm/earnest.{form}.txt",
            LOG,
            symbols=corpus / f"opengrm/earnest.{form}.sym",
        )

    d = determinize(earnest("fst"))
    assert (d.num_states, minimize(d).num_states) == (15_236, 12_223)
    assert equivalent(d, earnest("det"), tolerance=1e-5)
    assert equivalent(d, earnest("min"), tolerance=1e-3)


@pytest.mark.parametrize("name", ["crep_2", "triple"])
def test_ba_files_match_their_att_copies(corpus, name):
    a, b = read(corpus / f"walnut/{name}.ba"), read(corpus / f"att/{name}.att.gz")
    assert (a.num_states, a.num_arcs) == (b.num_states, b.num_arcs)


def test_lattice_files(corpus):
    for name, best in ("austen-0880.default.slf", 623.4824), ("austen-0880.wide.slf.gz", 690.3463):
        assert shortest_path(read(corpus / "lattices" / name)).weight == pytest.approx(
            best, abs=1e-3
        )
    slf = shortest_path(read(corpus / "theanolm/lattice.slf", lm_scale=1, word_penalty=0))
    kaldi = shortest_path(
        read(corpus / "theanolm/lattice.lat", symbols=corpus / "theanolm/words.txt")
    )
    assert (slf.word[1:-1], slf.weight) == (kaldi.word, pytest.approx(kaldi.weight))
    assert shortest_path(read(corpus / "sphinx4/correct.slf")).word


def test_binary_files(corpus):
    fst = pytest.importorskip("pywrapfst")
    for path in [*corpus.glob("*/*.fst"), corpus / "openfst/earnest.mod"]:
        a, theirs = read(path, project="input"), fst.Fst.read(str(path))
        name = theirs.input_symbols().find if theirs.input_symbols() else int
        expected = {}
        for state in theirs.states():
            for arc in theirs.arcs(state):
                key = state, name(arc.ilabel) if arc.ilabel else wfsa.EPSILON, arc.nextstate
                weight = float(arc.weight)
                expected[key] = a.semiring.plus(expected.get(key, a.semiring.zero), weight)
        assert {arc[:3]: arc[3] for arc in a.arcs()} == pytest.approx(expected)
