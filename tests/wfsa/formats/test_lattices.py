"""Lattices as Kaldi, HTK and SRILM write them."""

import pytest

from semiring import TROPICAL
from tests.support import run_python
from tests.wfsa.formats.samples import (
    archive,
    compact_lattice,
    needs,
    parsed,
    paths,
    transducer,
    written,
)
from wfsa import WFSA, FormatError

TWO_NODES = "N=2 L=1\nI=0\nI=1 W=a\n"


@pytest.mark.parametrize(
    ("text", "options", "word", "cost"),
    [
        ("N=2 L=1\nI=0\nI=1 W=a a=-5\nJ=0 S=0 E=1 l=-1", {}, "a", 6),
        ("N=2 L=1\nJ=0 S=0 E=1 W=a l=-1\n.\n", {}, "a", 1),
        ("N=1 L=0\n", {}, "", 0),
        (f"UTTERANCE=C:\\data\\201\\a b.mfc lmscale=2\n{TWO_NODES}J=0 S=0 E=1 l=-1", {}, "a", 2),
        (f"ngscale=2 x1scale=3\n{TWO_NODES}J=0 S=0 E=1 n=-1 x1=-1 ds=0 p=0.5 v=1", {}, "a", 5),
        (f"{TWO_NODES}J=0 S=0 E=1 ds=-1 c=left", {"scales": {"ds": 2, "c": 0}}, "a", 2),
        ("dir=b\nN=2 L=1\nI=0 W=a a=-2\nI=1 W=</s>\nJ=0 S=0 E=1", {}, "a", 2),
        ("dir=b\nN=2 L=1\nI=0 W=a\nI=1 W=b a=-2\nJ=0 S=0 E=1", {}, "ab", 2),
        ("wdpenalty=-1\nN=2 L=1\nI=0 W=a\nI=1 W=b\nJ=0 S=0 E=1", {}, "ab", 2),
        ("N=2 L=1\nI=0 W=<s> a=-2\nI=1 W=b\nJ=0 S=0 E=1", {}, "b", 2),
        ("N=2 L=1\nJ=0 S=0 E=1 W=\\351", {"encoding": "latin-1"}, "é", 0),
        ("N=2 L=1\nJ=0 S=0 E=1 W=\\0303\\0251\\0401", {}, ["é 1"], 0),
        ("N=2 L=1\nJ=0 S=0 E=1 W=new\xa0york\u3000", {}, ["new\xa0york\u3000"], 0),
        ("103\n0 1 5\n1", {}, [5], 0),
        ("utt1\n0 1 5\n1", {}, [5], 0),
        ("1 \n0\t1\t5\n1\t2\t6\n2\n\n", {}, [5, 6], 0),
        ("2\n0 1 5\n1", {"format": "kaldi"}, [5], 0),
        ("0\n0 1 5\n1\n0 Infinity", {}, [5], 0),  # AT&T text
        ("u\n0 1 new\xa0york 1,2,\n1 2 \u3000 0,0,\n2", {}, ["new\xa0york", "\u3000"], 3),
        ("u\n0 1 5 5 0.5\n1 2.5\n", {}, [5], 3),
        ("u\n0 1 7 1,2,3_4\n1", {"project": "input"}, [3, 4], 3),
        ("u\n0 1 7 1,2,\n0 1 8 Infinity,Infinity,\n1", {"acoustic_scale": 0}, [7], 1),
    ],
)
def test_words_and_costs(text, options, word, cost):
    assert paths(parsed(text, **options)) == {(tuple(word), cost)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TWO_NODES}J=0 S=0 E=1 ds=-1", "line 4: ds= has no known scale.*`scales`"),
        (f"{TWO_NODES}J=0 S=0 E=1 a=-1 acoustic=-2", "line 4: a= is given twice"),
        (f"{TWO_NODES}I=1 W=b\nJ=0 S=0 E=1", "line 4: I=1 is described twice"),
        (f"{TWO_NODES}J=0 S=0 E=1\na=-1", "line 5: expected a node's I="),
        (f"{TWO_NODES}J=0 S=0 E=2", "line 4: E=2 is not a node"),
        (f"dir=up\n{TWO_NODES}J=0 S=0 E=1", "dir=f or dir=b"),
        ("N=2 L=1\nJ=0 S=0 E=1 W=\\351", "line 2: .*encoding="),
        ("2\n0 1 5\n1", 'format="kaldi" or format="att"'),
        ("u\n0 1 5 1,2,\n1 2 3 4 1,2\n2", "line 3: expected every arc"),
        ("u\n0 1 5 1,2\n1", "line 2: .*both commas"),
        ("u\n0 1 5 1,2,3_x\n1", "line 2: expected the costs"),
        ("u\n0 1 5 6 0.5\n1", "transducer"),
        ("A title\n0 1 5 0.5\n1", "line 1: expected a state number"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(FormatError, match=message):
        parsed(text)


@pytest.mark.parametrize(
    "content",
    [
        "u\n0 1 7 1,2,3_4\n1 0.5,0,5\n",
        "u\n0 1 3 7 1,2\n1 2 4 0\n2 3 5 0\n3 0.5,0\n",
        b"u " + compact_lattice(),
        compact_lattice(),
    ],
    ids=["compact", "plain", "binary", "without a key"],
)
def test_alignments(content):
    assert paths(parsed(content, acoustic_scale=0.5)) == {((7,), 2.5)}
    t = transducer(content, output_symbols={"<eps>": 0, "a": 7})
    assert paths(t) == {((3, 4, 5), ("a",), 3.5)}
    assert paths(transducer(written(t, format="kaldi"))) == {((3, 4, 5), (7,), 3.5)}


def test_a_lattice_is_written_as_kaldi_spaces_it():
    a = WFSA(TROPICAL, [(1, 5, 0, 1.5)], [1], [0])
    assert written(a, format="kaldi", key="7") == b"7 \n0\t1\t5\t1.5,0,\n1\t0.0,0,\n\n"


@needs("kaldifst")
def test_through_kaldifst(tmp_path):
    (tmp_path / "ours").write_bytes(b"x " + written(transducer("0 1 3 4 0.5\n1"), format="openfst"))
    run_python(f"""
        import os, kaldifst as k
        os.chdir({str(tmp_path)!r})
        [fst] = [fst.copy() for _, fst in k.SequentialVectorFstReader("ark:ours")]
        for name in "ark:binary", "ark,t:text":
            with k.VectorFstWriter(name) as writer:
                writer.write("0", fst)
                writer.write("é#", fst)
        lattice = k.Lattice()
        lattice.start, end = lattice.add_state(), lattice.add_state()
        lattice.add_arc(0, k.LatticeArc(3, 4, k.LatticeWeight(1, 2), end))
        lattice.set_final(end, k.LatticeWeight(0, 1))
        lattice.write("lattice")
    """)
    for name in "binary", "text":
        entries = archive((tmp_path / name).read_bytes(), transducers=True)
        assert [(key, *paths(t)) for key, t in entries] == [
            (key, ((3,), (4,), 0.5)) for key in ("0", "é#")
        ]
    lattice = b"u " + (tmp_path / "lattice").read_bytes()
    assert [paths(a) for _, a in archive(lattice * 2, acoustic_scale=2)] == [{((4,), 7)}] * 2
