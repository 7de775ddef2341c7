"""OpenFst's layouts and archives, 32-bit weights, and other binary files."""

import bz2
import io
import json
import lzma
import math
import pickle
import random

import pytest

import wfsa
from determinize import (
    NonTerminating,
    best_words,
    counterexample,
    determinize,
    disambiguate,
    lazy,
    minimal,
)
from semiring import LOG, REAL, TROPICAL
from tests.support import att, contents
from tests.wfsa.formats.samples import archive, parsed, paths, tool, transducer, written
from wfsa import WFSA, FormatError, minimize, push, read_archive

STRING, BRANCHES = "0 1 1 1\n1 2 2 2\n2\n", "0 1 1 1\n0 2 0 0\n1 2 3 3\n1\n2\n"
WEIGHTED = "0 1 1 1 0.5\n1 2 2 2\n2 1.5\n"


@pytest.mark.parametrize("arc_type", ["standard", "log64"])
@pytest.mark.parametrize("align", ["false", "true"])
@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("const", WEIGHTED),
        ("compact_acceptor", "0 2 4 4 2\n" + WEIGHTED),
        ("compact_unweighted_acceptor", BRANCHES),
        ("compact_unweighted", "0 1 1 2\n0 1 0 3\n1\n"),
        ("compact_string", STRING),
        ("compact_weighted_string", WEIGHTED),
    ],
    ids=lambda text: text.split()[0],
)
def test_layouts(layout, text, align, arc_type, tmp_path):
    if arc_type == "log64" and layout != "const":
        arc_type = "log"  # OpenFst's tools have no compact log64
    vector = tool("fstcompile", f"--arc_type={arc_type}", input=text.encode())
    path = tmp_path / "a.fst"
    tool("fstconvert", f"--fst_type={layout}", f"--fst_align={align}", "-", path, input=vector)
    assert paths(transducer(path.read_bytes())) == paths(transducer(text))


def test_a_file_larger_than_a_block(each_mode):
    rng = random.Random(0)
    arcs = [(p // 500, rng.randint(1, 9999), rng.randrange(99), 0.5) for p in range(30_000)]
    a = WFSA(TROPICAL, arcs, [0], [5], states=range(99))
    assert contents(parsed(written(a, format="openfst"))) == contents(a)


@pytest.mark.parametrize("kind", ["sttable", "stlist"])
def test_far(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"a": WEIGHTED, "b": "", "c": "0 1 1 2\n1\n"}
    for key, text in texts.items():
        tool("fstcompile", "-", key, input=text.encode())
    tool("farcreate", f"--far_type={kind}", *texts, "all.far")
    found = {key: paths(t) for key, t in read_archive("all.far", transducers=True)}
    assert found == {key: paths(transducer(text)) for key, text in texts.items()}
    entries = read_archive("all.far")
    assert [next(entries)[0], next(entries)[0]] == ["a", "b"]
    with pytest.raises(FormatError, match="transducers=True"):
        next(entries)
    with pytest.raises(FormatError, match="read_archive"):
        wfsa.read("all.far")
    assert [key for key, _ in read_archive("a")] == ["a"]


def test_openfst_finds_a_key_in_our_far(tmp_path):
    pynini = pytest.importorskip("pynini")
    wfsa.write(parsed("0 1 97\n1"), tmp_path / "a.far", key="rule")
    assert pynini.Far(str(tmp_path / "a.far"))["rule"].string() == "a"


@pytest.mark.parametrize("format", ["att", "kaldi", "binary"])
def test_an_archive_is_read_only_as_far_as_needed(format):
    a = parsed("0 1 5\n1")
    entry = {
        "att": written(a) + b"--\n",
        "kaldi": written(a, format="kaldi"),
        "binary": b"key " + written(a, format="openfst"),
    }[format]
    file = io.BytesIO(entry * 200_000)
    assert paths(next(read_archive(file))[1]) == {((5,), 0)}
    assert file.tell() < len(file.getvalue()) / 4


def test_nemo(corpus):
    folder = corpus / "normalizers/nemo"
    for name, answer in json.loads((folder / "answers.json").read_text()).items():
        file, _, key = name.partition(":")
        entries = dict(read_archive(folder / file, transducers=True))
        [t] = [entries[key]] if key else entries.values()
        assert [t.num_states, t.num_arcs] == answer["size"]
        for case in answer["cases"]:
            best = wfsa.shortest_path(t.apply(case["input"].encode()))
            found = best and (bytes(best.word).decode(), pytest.approx(best.weight, abs=1e-5))
            assert (found or (None, None)) == (case["output"], case["cost"])


def rounded(a, semiring=None):
    return parsed(
        written(a, format="openfst", arc_type="log" if a.semiring is LOG else None), semiring
    )


def two_cycles(first, second, semiring=TROPICAL):
    """Twins, if the two lists of costs have the same sum."""
    arcs = [
        (0, "a", (0, 0), 0.0),
        (0, "a", (1, 0), 0.0),
        ((0, 0), "x", 1, 0.0),
        ((1, 0), "y", 1, 0.0),
    ]
    for side, costs in enumerate([first, second]):
        arcs += [((side, i), "b", (side, (i + 1) % len(costs)), x) for i, x in enumerate(costs)]
    return WFSA(semiring, arcs, [0], [1])


@pytest.mark.parametrize("semiring", [TROPICAL, LOG])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([0.1, 0.2], [0.3, 0.0]),
        ([1000.1, 2000.2], [3000.3, 0.0]),
        ([1000.0, 0.1], [1000.1, 0.0]),
        ([0.1] * 50, [5.0] + [0.0] * 49),
        ([math.log(3), math.log(7)], [math.log(21), 0.0]),
    ],
    ids=lambda costs: f"{costs[0]:g}",
)
def test_rounding_is_not_divergence(first, second, semiring):
    a = two_cycles(first, second, semiring)
    d = determinize(rounded(a))
    assert d.num_states == determinize(a).num_states
    assert counterexample(a, d) is counterexample(rounded(a), a) is None


def test_rounding_stays_known_in_other_semirings_and_formats():
    a = rounded(two_cycles([0.1, 0.2], [0.3, 0.0], LOG))
    printed = tool("fstprint", input=written(a, format="openfst", arc_type="log"))
    for copy in (
        rounded(a, REAL),
        parsed(written(a, format="json")),
        parsed(written(a)),
        parsed(printed),
    ):
        assert determinize(copy).num_states == 4


def test_rounding_keeps_no_states_apart():
    a = att("0 1 a; 0 2 b; 1 3 a 0.1; 1 3 b 0.3; 2 3 a 70.2; 2 3 b 70.4; 3")
    assert minimize(rounded(a)).num_states == 3
    assert minimize(rounded(a), tolerance=1e-9).num_states == 4


def test_real_differences_and_explicit_tolerances_count():
    penalty = att("0 1 z 1e30; 1 1000000")
    with pytest.raises(NonTerminating):
        determinize(rounded(two_cycles([0.1], [0.1001]) | penalty))
    with pytest.raises(NonTerminating):
        determinize(rounded(two_cycles([0.1, 0.2], [0.3, 0.0])), tolerance=1e-10)
    with pytest.raises(NonTerminating):
        determinize(parsed(written(two_cycles([0.1], [0.1000001]))))
    assert counterexample(rounded(att("0 1 a 0.1; 1")), att("0 1 a 0.1001; 1")) == ("a",)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (lzma.compress(bz2.compress(b"0 1 a\n1\n")), "bzip2"),
        (bz2.compress(lzma.compress(b"0 1 a\n1\n")), "xz"),
        (b"blmt 3 10 20 30\n\0", "IRSTLM"),
        (pickle.dumps([1]), "pickle"),
        (b"PK\x03\x04\x14\0", "zip"),
        (b"utt \0BFM \x04", "Kaldi file that holds no lattices"),
        (b"mmap lm http://kheafield.com/code", "KenLM"),
        (b"LTTB\0\0", "lttoolbox"),
        (random.Random(1).randbytes(300), "unknown kind"),
        (b"\x01\0\x02\0\0\0\xff\xd8", "unknown kind"),
        (written(att("0"), format="openfst").replace(b"\6\0\0\0vector", b"\5\0\0\0ngram"), "ngram"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_is_named(data, kind):
    for reader in parsed, archive:
        with pytest.raises(FormatError, match=kind) as caught:
            reader(data)
        assert "encoding" not in str(caught.value)


def beside_large_costs(text):
    """Through a file in which sixteen other arcs have costs that round by 1e-5."""
    large = "".join(f"\n0 99 z{k} {f'z{k} ' * ('$' in text)}200.1" for k in range(16))
    reader = transducer if "$" in text else parsed
    return reader(written(reader(text.replace("; ", "\n") + f"{large}\n99"), format="openfst"))


def test_rounding_never_prefers_the_worse_path():
    t = beside_large_costs("0 1 $ A 1.1001; 0 1 $ B 1.1; 0 1 $ C 200.3; 1")
    assert [x[1:] for x in paths(determinize(t, keep="best")) if x[0] == ("$",)] == [
        (("B",), pytest.approx(1.1))
    ]


def test_large_costs_elsewhere_do_not_merge_subsets():
    a = beside_large_costs("0 1 a 1.1; 0 2 a 1.1001; 0 1 b 1.1; 0 2 b 1.1; 1 3 c; 2 3 d; 3")
    for b in determinize(a), lazy(a), minimal(a), disambiguate(a):
        assert [b.weight(x) for x in ("ad", "bd")] == pytest.approx([1.1001, 1.1])
    assert [word for word, _ in best_words(a, 4)][-1] == ("a", "d")


def test_large_costs_elsewhere_do_not_hide_divergence():
    with pytest.raises(NonTerminating):
        determinize(beside_large_costs("0 1 a; 0 2 a; 1 1 a 1.1; 2 2 a 1.1001; 1 3 b; 2 3 c; 3"))


def test_large_costs_elsewhere_do_not_merge_states():
    a = beside_large_costs("0 1 a; 0 2 b; 1 3 a 0.3; 1 3 b 1.1; 2 3 a 0.3; 2 3 b 1.1001; 3")
    assert minimize(a).weights(["ab", "bb"]) == pytest.approx([1.1, 1.1001])


def test_large_costs_elsewhere_do_not_hide_a_difference():
    a, b = (beside_large_costs(f"0 1 a {x}; 1") for x in (1.1, 1.1001))
    assert counterexample(a, b) == ("a",)


def test_pushed_costs_keep_the_rounding_of_the_file():
    a = push(rounded(att("0 1 a; 0 2 b; 1 3 a 0.1; 1 3 b 0.3; 2 3 a 70.2; 2 3 b 70.4; 3")))
    assert minimize(WFSA(a.semiring, a.arcs(), a.initial, a.final)).num_states == 4
    assert minimize(a).num_states == 3


@pytest.mark.parametrize("seed", range(20))
def test_costs_of_mixed_sizes_stay_twins(seed):
    """The second branch is the first with its costs moved along the paths."""
    generator = random.Random(seed)

    def cost():
        return generator.random() * 10 ** generator.randrange(4)

    moves = [(p, x, generator.randrange(5), cost()) for p in range(5) for x in "ab"]
    arcs, final = [("start", "y", (0, 0), cost())], {}
    for side in 0, 1:
        shift = [0, *(side * cost() for _ in range(4))]
        arcs += [((side, p), x, (side, q), w + shift[q] - shift[p]) for p, x, q, w in moves]
        arcs += [("start", "z", (side, 0), 0.1)]
        final |= {(side, 0): 0.3, (side, 4): 1000 - shift[4]}
    a = WFSA(TROPICAL, arcs, ["start"], final)
    exact, d = determinize(a), determinize(rounded(a))
    assert (d.num_states, minimize(d).num_states) == (exact.num_states, minimize(exact).num_states)
    assert counterexample(a, rounded(a)) is None
