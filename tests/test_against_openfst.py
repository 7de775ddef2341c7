"""OpenFst as a second opinion: its library through pynini, and its command-line tools."""

import itertools
import math
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfsa
from determinize import best_words, determinize
from semiring import LOG, TROPICAL
from tests.support import att, automata, contents, words
from wfsa import EPSILON, WFSA, FormatError, from_pynini, read, to_pynini, write

fst = pytest.importorskip("pywrapfst")
WEIGHTS = [0.0, 0.5, 1.0, 2.25]  # exact in 32 bits


@st.composite
def numbered(draw, ring, **options):
    a = draw(automata(ring, max_states=5, weights=WEIGHTS, **options))
    ids = {"a": 1, "b": 2, EPSILON: EPSILON}
    return WFSA(ring, [(p, ids[x], q, w) for p, x, q, w in a.arcs()], a.initial, a.final)


def peer(a):
    return fst.Fst.read_from_string(to_pynini(a).write_to_string())


def assert_alike(ours, theirs):
    theirs = from_pynini(theirs)
    for word in words([1, 2], 4):
        assert ours.weight(word) == pytest.approx(theirs.weight(word), abs=1e-4)


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
@given(data=st.data())
def test_operations(ring, data):
    a, b = (data.draw(numbered(ring, acyclic=True, epsilon=True)) for _ in range(2))
    assert_alike(wfsa.remove_epsilon(a), peer(a).rmepsilon())
    assert_alike(determinize(a), fst.determinize(peer(a).rmepsilon()))
    assert_alike(a | b, peer(a).union(peer(b)))
    assert_alike(a + b, peer(a).concat(peer(b)))
    assert_alike(a & b, fst.intersect(peer(a), peer(b).arcsort()))
    assert_alike(wfsa.reverse(a), fst.reverse(peer(a)))
    assert_alike(wfsa.push(a), peer(a).connect().push())
    if a.weight([]) == math.inf:
        assert_alike(wfsa.closure(a), peer(a).closure())
    theirs = fst.determinize(peer(a).rmepsilon()).minimize()
    assert_alike(minimal := wfsa.minimize(determinize(a)), theirs)
    assert minimal.num_states <= theirs.num_states()
    distances = fst.shortestdistance(theirs, reverse=True)
    total = float(distances[theirs.start()]) if distances else math.inf
    assert wfsa.total_weight(a) == pytest.approx(total, abs=1e-4)


@given(numbered(TROPICAL))
def test_best_paths_and_pruning(a):
    a = from_pynini(peer(a))  # with the one start that OpenFst needs

    def weights(paths, n=None):
        return [path.weight for path in itertools.islice(wfsa.shortest_paths(paths), n)]

    assert weights(a, 5) == weights(from_pynini(fst.shortestpath(peer(a), nshortest=5)))
    assert (
        wfsa.prune(a, 1).num_arcs == from_pynini(fst.prune(peer(a), weight=1.01).connect()).num_arcs
    )


@given(numbered(TROPICAL, acyclic=True))
def test_best_words_and_beams(a):
    theirs = from_pynini(fst.shortestpath(peer(a), nshortest=5, unique=True))
    found = best_words(a, 5)
    assert [weight for _, weight in found] == [path.weight for path in wfsa.shortest_paths(theirs)]
    ours, pruned = determinize(a, beam=1), from_pynini(fst.determinize(peer(a), weight=1.01))
    assert all(ours.weight(x) == pruned.weight(x) == w for x, w in found if w <= found[0][1] + 1)


def test_transducers_are_refused_or_projected():
    pynini = pytest.importorskip("pynini")
    with pytest.raises(FormatError, match="transducer"):
        from_pynini(pynini.cross("a", "b"), transducer=False)
    assert from_pynini(pynini.cross("a", "b"), project="output").weight(b"b") == 0


@pytest.mark.skipif(not shutil.which("fstcompile"), reason="OpenFst's tools are not installed")
class TestTools:
    TEXT = "0 1 a 1; 0 2 a 2; 1 1 c 1; 2 2 c 1; 1 3 b 5; 2 3 b 1; 3 0.5"

    @pytest.fixture(autouse=True)
    def in_scratch_folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)

    def run(self, command):
        return subprocess.run(
            command, shell=True, check=True, capture_output=True, text=True
        ).stdout

    def test_they_accept_our_results(self):
        a = att(self.TEXT)
        write(a, "a.fst")
        write(wfsa.minimize(determinize(a)), "ours.att", symbols="a.syms")
        self.run("fstcompile --acceptor --isymbols=a.syms ours.att ours.fst")
        write(determinize(a), "two.att", acceptor=False)
        self.run("fstcompile --isymbols=a.syms --osymbols=a.syms two.att two.fst")
        self.run("fstdeterminize a.fst theirs.fst")
        for name in "ours", "two":
            assert self.run(f"fstequivalent {name}.fst theirs.fst && echo same") == "same\n"

    @pytest.mark.parametrize("arc_type", ["standard", "log", "log64"])
    @pytest.mark.parametrize(
        "flags", ["--fst_type=vector", "--fst_type=const", "--fst_type=const --fst_align"]
    )
    def test_we_read_their_files(self, arc_type, flags):
        a = att(self.TEXT, TROPICAL if arc_type == "standard" else LOG)
        write(a, "a.fst", arc_type=arc_type)
        self.run(f"fstconvert {flags} a.fst b.fst && fstprint b.fst b.att")
        assert contents(read("b.fst")) == contents(read("b.att", a.semiring)) == contents(a)
