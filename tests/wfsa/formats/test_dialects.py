"""AT&T text as foma, HFST, lttoolbox and k2 write it."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import BOOLEAN, MAX_PLUS, TROPICAL
from tests.support import run_python
from tests.wfsa.formats.samples import archive, needs, parsed, paths, tool, transducer, written
from wfsa import EPSILON, WFSA, WFST, FormatError, write


@pytest.mark.parametrize(
    ("text", "options", "word", "weight"),
    [
        ("0 1 a a\n1 2 @0@ @0@\n2", {}, "a", 0),
        ("0 1 a a\n1 2 @_EPSILON_SYMBOL_@ @0@\n2", {}, "a", 0),
        ("0\t1\ta\ta\t0.500000\t\n1\t2\tε\tε\t0.000000\t\n2\t1.000000\n", {}, "a", 1.5),
        ("0\t1\ta\ta\n1\t2\t \t \n2\t3\tb\tb\n3", {}, "a b", 0),
        ("0\t1\ta\n1\t2\t \n2\t3\t \t2.5\n3", {}, "a  ", 2.5),
        ("0\t1\t\t\t\t\n1\t2\t@_TAB_@\t@_TAB_@\n2", {}, "\t\t", 0),
        ("0 1 a@_SPACE_@b a@_SPACE_@b\n1", {}, ["a b"], 0),
        ("0\t1\ta b\ta b\n1", {}, ["a b"], 0),
        ("0\t1\ta a\t2\n1\t2 b b 1.5 \n2", {}, "ab", 3.5),
        ("0\t1\t0\t0\n1\t2\t@0@\t@0@\n2", {}, "0", 0),
        ("0\t1\t1\t1\n1\t2\t0\t0\n2", {"format": "foma"}, "10", 0),
        ("1\t2\tb\tb\n0\t1\ta\ta\n2", {"format": "hfst"}, "ab", 0),
        ("0\t1\tε\tε\n1\t2\t@0@\t@0@\n2", {}, "ε", 0),
        ("0 1 α\n1 2 ε\n2", {}, "αε", 0),
        ("0 1 α α\n1 2 ε ε\n2", {"epsilon": EPSILON}, "αε", 0),
        ("0 1 α α\n1 2 ε ε\n2", {"format": "lttoolbox"}, "α", 0),
        ("0 1 ε\n1", {"symbols": {"<eps>": 0, "ε": 1}}, "ε", 0),
        ("0 1 @P.a.b@ @P.a.b@\n1", {"keep_special": True}, ["@P.a.b@"], 0),
        ("0 1 @ @\n1 2 @x@ @x@\n2", {}, ["@", "@x@"], 0),
        ("0 1 \xa0\n1 2 \u3000\n2 3 \x0c\n3", {}, "\xa0\u3000\x0c", 0),
        ("0 1 a\n1 2 -1\n2", {}, ["a", "-1"], 0),
        ("0 1 one 1\n1", {"project": "output"}, [1], 0),
        ("0 1 one 1\n1", {"project": "input"}, ["one"], 0),
        ("0 1 one 1.5\n1", {"project": "input"}, ["one"], 1.5),
        ("0 1 1 -0.5\n1 2 0\n2 3 -1 2\n3", {"format": "k2"}, [1], -1.5),
        ("0 1 1 -0.5\n1 2 -1 2\n2", {"format": "k2", "semiring": MAX_PLUS}, [1], 1.5),
        ("0 1 0 -1\n1 2 -1 0\n2", {"format": "k2", "epsilon": EPSILON}, [0], 1),
    ],
)
def test_acceptors(text, options, word, weight):
    assert paths(parsed(text, **options)) == {(tuple(word), weight)}


@pytest.mark.parametrize(
    ("text", "options", "input", "output", "weight"),
    [
        ("0 1 1 2\n1 2 0 3\n2", {}, [1], [2, 3], 0),
        ("0 1 a\n1 2.5", {}, "a", "a", 2.5),
        ("0 1 a 0.5\n1", {}, "a", "a", 0.5),
        ("0\t1\t5\tx\n1\t2\t0\t<eps>\n2", {}, [5], "x", 0),
        ("0 1 1 1\n1", {"input_symbols": {"a": 1}, "output_symbols": {"x": 1}}, "a", "x", 0),
        ("0\t1\tten two\t12\n1", {"format": "foma"}, ["ten two"], ["12"], 0),
        ("0\t1\tten two\t12\n1", {"format": "att"}, ["ten"], ["two"], 12),
        ("0\t1\ta\t \n1\t2\t \t@0@\n2", {}, "a ", " ", 0),
        ("0 1 1 2 -0.5\n1 2 -1 -1 0\n2", {"format": "k2"}, [1], [2], 0.5),
    ],
)
def test_transducers(text, options, input, output, weight):
    assert paths(transducer(text, **options)) == {(tuple(input), tuple(output), weight)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 a a\n1 2 @U.x.y@ @U.x.y@\n2", {}, "line 2: @U.x.y@ is a flag.*keep_special"),
        ("0 1 a @_UNKNOWN_SYMBOL_@\n1", {}, "line 1: @_UNKNOWN_SYMBOL_@"),
        ("0 1 @_IDENTITY_SYMBOL_@ @_IDENTITY_SYMBOL_@\n1", {}, "IDENTITY"),
        ("0 1 α α\n1 2 ε ε\n2", {}, "line 2: .*Greek.*epsilon="),
        ("0\t1\tten two\t12\n1", {}, "line 1: .*two readings"),
        ("0\t1\t \t   \n1", {}, "line 1: .*two readings"),
        ("0\t1\tzero\t0\n1", {}, 'line 1: the label 0.*format="foma"'),
        ("0\t1\t0\t0\t0.000000\n1\t0.000000\n", {}, "line 1: the label 0"),
        ("1\t2\tb\t@0@\n0\t1\ta\ta\n2", {}, "line 1: the start"),
        ("0\t1\ta\ta\n1\t2\t\n\t\n\n2", {}, "line 2: .*line break"),
        ("0 1 1 -0.1\n0 1 2 -5.5\n1 2 -1 0\n2", {}, 'line 3: .*format="k2"'),
        ("0 1 1 1 -0.1\n1 2 -1 -1 0\n2", {"format": "att"}, "k2"),
        ("0 1 1 0\n1", {"format": "k2"}, "line 1: expected the label -1"),
        ("0 1 -1 0\n1 0.5", {"format": "k2"}, "line 2: expected one final state"),
        ("0 1 -1 2 3 0.5\n1", {"format": "k2"}, "6 fields"),
        ("0 1 a a\n1\n--\n0\n", {}, "read_archive"),
    ],
)
def test_what_could_mean_two_things_is_refused(text, options, message):
    with pytest.raises(FormatError, match=message):
        transducer(text, **options)


def test_automata_parted_by_dashes():
    text = "0\t1\t--\t--\n1\n--\n--\n0\t1\tb\t@0@\n1\n"
    first, empty, last = dict(archive(text, transducers=True)).values()
    assert (paths(first), empty.num_states) == ({(("--",), ("--",), 0)}, 0)
    assert paths(last) == {(("b",), (), 0)}
    with pytest.raises(FormatError, match="line 5: this is a transducer"):
        archive(text)


def test_sections_and_lines_across_blocks(monkeypatch):
    monkeypatch.setattr("wfsa._formats.source._BLOCK", 5)
    monkeypatch.setattr("wfsa._formats.source._HEAD", 5)
    text = "0\t1\t \t \n1\n--\n" * 20
    assert [paths(a) for _, a in archive(text[:-3], format="att")] == [{((" ",), 0)}] * 20
    with pytest.raises(FormatError, match="line 61"):
        archive(text + "x\n", format="att")


NAMES = [
    "0",
    "1",
    "-1",
    "1.5",
    "a",
    "α",
    "ε",
    " ",
    "a b",
    "\t",
    "#",
    "--",
    "@0@",
    "<eps>",
    "@_TAB_@",
]


@pytest.mark.parametrize("format", ["att", "foma", "hfst", "lttoolbox", "openfst", "kaldi"])
@settings(max_examples=100)
@given(data=st.data())
def test_pairs_read_back_the_same_or_are_refused(format, data):
    sides = [data.draw(st.sampled_from([NAMES, NAMES, [0, 1, 2]])) for _ in "io"]
    pair = st.tuples(*(st.sampled_from([*labels, EPSILON]) for labels in sides))
    pairs = data.draw(st.lists(pair, min_size=1, max_size=3))
    ring = data.draw(st.sampled_from([BOOLEAN, TROPICAL]))
    arcs = [(9 - i, x, y, 8 - i) for i, (x, y) in enumerate(pairs)]
    t = WFST(ring, arcs, [9], [9 - len(pairs)])
    try:
        text = written(t, format=format)
    except ValueError as error:
        message = str(error)
    else:
        message, named = "label", format if format in ("foma", "hfst", "lttoolbox") else None
        copy = transducer(text, ring if format == "att" else None, format=named)
        assert {path[:2] for path in paths(copy)} == {path[:2] for path in paths(t)}
    assert "label" in message


AWKWARD = [("0", " "), (" ", "#"), ("12", EPSILON), (EPSILON, "é"), ("ε", "東 京"), ("a:b", "0")]


def awkward(weight):
    arcs = [(7 - i, x, y, 6 - i, weight) for i, (x, y) in enumerate(AWKWARD)]
    return WFST(TROPICAL, arcs, [7], {1: weight})


def test_through_foma(tmp_path):
    write(awkward(0.0), ours := tmp_path / "ours", format="foma")
    theirs = tmp_path / "theirs"
    tool("foma", "-e", f"read att {ours}", "-e", "minimize", "-e", f"write att {theirs}", "-s")
    assert paths(transducer(theirs.read_bytes())) == paths(awkward(0.0))
    tool("foma", "-e", "regex {1 0#é};", "-e", f"write att {theirs}", "-s")
    assert paths(parsed(theirs.read_bytes())) == {(tuple("1 0#é"), 0)}
    tool("foma", "-e", "regex a;", "-e", f"save stack {theirs}", "-s")
    with pytest.raises(FormatError, match="a foma binary file"):
        parsed(theirs.read_bytes())


@needs("hfst")
def test_through_hfst(tmp_path):
    write(awkward(0.5), ours := tmp_path / "ours", format="hfst")
    printed = run_python(f"""
        import json, hfst
        t = hfst.read_att_transducer(open({str(ours)!r}, encoding="utf-8"))
        with open({str(ours)!r}, "w", encoding="utf-8") as file:
            t.write_att(file)
        stream = hfst.HfstOutputStream(filename={str(tmp_path / "binary")!r})
        stream.write(t)
        stream.close()
        print(json.dumps(t.extract_paths(output="raw")))
    """)
    [(weight, pairs)] = json.loads(printed)
    silent = {"@_EPSILON_SYMBOL_@": EPSILON}
    assert (weight, [tuple(silent.get(x, x) for x in pair) for pair in pairs]) == (3.5, AWKWARD)
    assert paths(transducer(ours.read_bytes())) == paths(awkward(0.5))
    with pytest.raises(FormatError, match="an HFST binary file"):
        parsed((tmp_path / "binary").read_bytes())


def test_a_dialect_refuses_what_it_would_lose():
    with pytest.raises(ValueError, match="foma format has no weights"):
        written(awkward(0.5), format="foma")
    with pytest.raises(ValueError, match="label"):
        written(WFSA.from_words(BOOLEAN, [[1, 2]]), format="hfst")
