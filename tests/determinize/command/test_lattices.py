"""Kaldi's lattices through the command, against a listing of their paths."""

import random
import struct
from pathlib import Path

import pytest

from determinize._command import main
from tests.wfsa.formats.samples import compact_lattice


@pytest.fixture
def determinized(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, flags="--keep best"):
        Path("in").write_bytes(content if isinstance(content, bytes) else content.encode())
        assert main(["in", "-o", "out.ark", *flags.split()]) == 0
        return Path("out.ark").read_text()

    return run


def paths(entry):
    """The words, alignment, graph cost and acoustic cost of each path of a compact lattice."""
    rows = [line.split() for line in entry.strip().splitlines()[1:]]

    def onward(state):
        for _, *arc, weight in (row for row in rows if row[0] == state):
            graph, acoustic, ids = weight.split(",")
            for words, rest, g, a in onward(arc[0]) if arc else [((), (), 0, 0)]:
                word = [x for x in arc[1:] if x != "0"]
                alignment = filter(None, ids.split("_"))
                yield (*word, *words), (*alignment, *rest), g + float(graph), a + float(acoustic)

    return list(onward(rows[0][0])) if rows else []


@pytest.mark.parametrize(
    "flags", ["--keep best", "--acoustic-scale 0.1 --invert --keep best --beam 8 --minimize"]
)
def test_words_stay_words_and_costs_stay_apart(determinized, flags):
    assert paths(determinized("u1\n0 1 7 1.5,20,30_31\n1\n", flags)) == [
        (("7",), ("30", "31"), 1.5, 20)
    ]


def random_lattice(seed):
    generator, size = random.Random(seed), 7

    def weight():
        ids = generator.choices("123", k=generator.randrange(3))
        return f"{generator.uniform(-1, 3):.4f},{generator.uniform(0, 30):.4f},{'_'.join(ids)}"

    arcs = [(p, q) for p in range(size) for q in range(p + 1, min(p + 3, size))] * 2
    lines = [f"{p} {q} {generator.choice('0056')} {weight()}" for p, q in arcs]
    lines += [f"{q} {weight()}" for q in generator.sample(range(size), 2)]
    return "\n".join([f"u{seed}", *lines, "\n"])


@pytest.mark.parametrize(
    ("scale", "beam", "more"), [(0.1, 1e6, ""), (0.1, 2, ""), (1, 9, "--minimize"), (0, 1, "")]
)
def test_one_best_alignment_for_each_sentence_within_the_beam(determinized, scale, beam, more):
    def cost(path):
        return path[2] + scale * path[3]

    lattices = [random_lattice(seed) for seed in range(8)]
    flags = f"--keep best --acoustic-scale {scale} --beam {beam} {more}"
    results = determinized("".join(lattices), flags).split("\n\n")[:-1]
    for lattice, result in zip(lattices, results, strict=True):
        best = {path[0]: path for path in sorted(paths(lattice), key=cost, reverse=True)}
        found = {path[0]: path for path in paths(result)}
        assert len(found) == len(paths(result))
        least = min(map(cost, best.values()))
        for words, path in best.items():
            if cost(path) <= least + beam:
                assert (found[words][1], found[words][2:]) == (path[1], pytest.approx(path[2:]))
        arcs = [row for row in map(str.split, result.splitlines()) if len(row) == 4]
        assert all(int(p) < int(q) and word != "0" for p, q, word, _ in arcs)
        assert len({(p, word) for p, _, word, _ in arcs}) == len(arcs)


def plain_lattice():
    """Kaldi's binary form of `0 1 3 7 1,2`, `1 2 4 0`, `2 3 0 0`, `3 4 5 0` and `4 0.5,0`."""
    header = struct.pack(
        "<ii6si8siiQqqq", 2125659606, 6, b"vector", 8, b"lattice4", 2, 0, 3, 0, 5, 0
    )
    arcs = (3, 7, 1, 2, 1), (4, 0, 0, 0, 2), (0, 0, 0, 0, 3), (5, 0, 0, 0, 4)
    states = (struct.pack("<ffqiiffi", float("inf"), float("inf"), 1, *arc) for arc in arcs)
    return header + b"".join(states) + struct.pack("<ffq", 0.5, 0, 0)


@pytest.mark.parametrize(
    "content",
    [
        "u\n0 1 3 7 1,2\n1 2 4 0\n2 3 0 0\n3 4 5 0\n4 0.5,0\n",
        b"u " + compact_lattice(),
        b"u " + plain_lattice(),
    ],
    ids=["plain", "binary compact", "binary plain"],
)
def test_each_form_of_lattice(determinized, content):
    assert paths(determinized(content)) == [(("7",), ("3", "4", "5"), 1.5, 2)]


def test_lattices_without_paths(determinized):
    assert determinized("u\n\nv\n0 1 5 1,1,\n", "--keep best --beam 1") == "u \n\nv \n\n"


def test_word_tables(determinized):
    Path("words").write_text("<eps>\t0\nhello\t7\n")
    flags = "--keep best --symbols words --write-symbols again"
    assert paths(determinized("u\n0 1 7 1,2,30_31\n1\n", flags))[0][:2] == (("7",), ("30", "31"))
    assert Path("again").read_text() == Path("words").read_text()


def test_an_inverted_lattice_is_never_written_with_its_sides_swapped(determinized):
    assert determinized("u\n0 1 7 1,2,30\n1\n", "--invert").split()[1:5] == ["0", "1", "30", "7"]
