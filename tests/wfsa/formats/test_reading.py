import gzip
import io
import math

import pytest
import sympy

from semiring import BOOLEAN, COUNTING, EXACT_TROPICAL, RATIONAL, REAL
from tests.support import contents
from tests.wfsa.formats.samples import TEXTS, archive, parsed
from wfsa import EPSILON, FormatError, read, read_archive

SAVED_AS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and spaces": lambda text: ("\n" + text.replace("\n", "  \n") + "\n\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("format", TEXTS)
def test_every_format_is_recognized_however_it_was_saved(format, way):
    a = parsed(SAVED_AS[way](TEXTS[format]))
    assert a.weight("éb") == (True if format in ("ba", "mata") else 3.5)
    assert contents(a) == contents(parsed(TEXTS[format], format=format))


@pytest.mark.parametrize("format", sorted(set(TEXTS) - {"json"}))
def test_comment_lines(format):
    first, rest = TEXTS[format].split("\n", 1)
    assert contents(parsed(f"# made, by hand\n{first}\n# 0 1 a\n{rest}")) == contents(
        parsed(TEXTS[format])
    )


def test_paths_open_files_and_encodings(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(TEXTS["att"].encode("cp1252"))
    with pytest.raises(FormatError, match=r"line 1: .*encoding") as caught:
        read(path)
    assert (caught.value.file, caught.value.line) == (str(path), 1)
    with path.open(encoding="cp1252") as file:
        assert read(file).weight("éb") == read(str(path), encoding="cp1252").weight("éb") == 3.5


@pytest.mark.parametrize(
    ("text", "options", "word", "weight"),
    [
        ("2 0 a\n0 1.5", {}, "a", 1.5),
        ("1 2\n0 1 a", {}, "", 2),
        ("0 1 a\n1 5\n1 2", {}, "a", 2),
        ("0 1 a\n1\n1 Infinity", {"semiring": REAL}, "a", 0),
        ("0 1 0\n1 2 7\n2", {}, [7], 0),
        ("0 1 0\n1", {"epsilon": EPSILON}, [0], 0),
        ("0 1 -\n1 2 <eps>\n2", {"epsilon": "-"}, ["<eps>"], 0),
        ("0 1 <epsilon>\n1 2 #0\n2", {}, ["#0"], 0),
        ("0 1 a a\n1", {}, "a", 0),
        ("0 1 a a 2\n1 2 b b\n2", {}, "ab", 2),
        ("0 1 a 2\n1", {}, "a", 2),
        ("0 1 3 2.5\n1", {}, [3], 2.5),
        ("0 1 3 2\n1", {"acceptor": True}, [3], 2),
        ("0 1 3 3\n1", {"semiring": BOOLEAN}, [3], True),
        ("0 1 a x 1\n1", {"project": "output"}, "x", 1),
        ("0 1 a 1/4\n0 1 b inf\n1", {}, "a", 0.25),
        ("0 1 a 0.1\n1 1/3", {"semiring": RATIONAL}, "a", sympy.Rational(1, 30)),
        ("0 1 5\n1 2 0\n2", {"symbols": io.StringIO("x 5\nnil 0\n")}, "x", 0),
        ("0 1 x\n1 2 nil\n2", {"symbols": {"x": 5, "nil": 0}}, "x", 0),
        (f"0 {10**15} a\n{10**15}", {}, "a", 0),
        ("", {}, "", math.inf),
    ],
)
def test_att(text, options, word, weight):
    assert parsed(text, **options).weight(word) == weight


@pytest.mark.parametrize(
    ("text", "word", "weight"),
    [
        ("from;to;label;cost\nA;B;x;1,5\nB;C;y;1,250\n", "xy", 2.75),
        ("My graph\n\nSource\tTarget\tWeight\nA\tB\t1,5\n\t\t\nB\tC\t1/4\n", "", 1.75),
        (",source,target,label,weight\n0,0,1.0,7.0,2.0\n1,1,,,0.5\n", [7], 2.5),
        ('sep=,\n"source","target","label"\n"a, b",c,0\n', [0], 0),
        ("source,target,label,weight\n1,2,a,1\n0,1,b,1\n,0,,5\n", "ba", 7),
    ],
)
def test_csv(text, word, weight):
    assert parsed(text).weight(word) == weight


def test_the_ends_can_be_named():
    a = parsed("from,to,weight\nA,B,1\nB,A,2\n", initial=["B"], final={"A": 0.5})
    assert a.weight("") == 2.5


def test_slf_scores():
    head = 'U="a b" wdpenalty=-1 NODES=3 LINKS=2\nI=0\nI=1 W=x\nI=2 W=!NULL\n'
    text = head + "J=0 S=0 E=1 W='em acoustic=-2 r=-1 # remark\nJ=1 START=1 END=2 l=-3\n"
    assert parsed(text).weight(["'em"]) == 7
    scaled = parsed(text, acoustic_scale=0.5, lm_scale=2, pronunciation_scale=0, word_penalty=0)
    assert scaled.weight(["'em"]) == 1 + 6
    assert parsed("base=10\n" + text, word_penalty=-1).weight(["'em"]) == pytest.approx(
        7 * math.log(10)
    )
    plain = "base=0\nN=2 L=2\nI=0\nI=1 W=\\303\\251\nJ=0 S=0 E=1 a=0.25\nJ=1 S=0 E=1 a=0.5\n"
    assert parsed(plain, REAL).weight("é") == pytest.approx(0.75)


def test_a_kaldi_archive_is_streamed():
    archive = b"one\n0 1 5 2 1,10\n1\n\n7\n0 1 0\n1 2 2 0,0,\n2\n\nempty\n\nbad\n0 1 2 x,1,\n"
    entries = read_archive(io.BytesIO(archive), symbols={2: "a"}, acoustic_scale=0.1)
    weights = [(key, a.weight("a")) for key, a in (next(entries) for _ in range(3))]
    assert weights == [("one", 2), ("7", 0), ("empty", math.inf)]
    with pytest.raises(FormatError, match="line 13"):
        next(entries)
    with pytest.raises(FormatError, match="read_archive"):
        parsed(archive)


def test_label_0_is_a_letter_for_model_checkers():
    assert parsed("5\n0,5->6\n6\n").weight([0])
    text = "@NFA-explicit\n%Initial q0\n%Initial \\\n q1 # too\n%Final !q0 & !q1\n"
    text += 'q0 0 q2\nq1 1 "q 3"\n'
    assert [parsed(text, COUNTING).weight(word) for word in ([0], [1], [])] == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 3 3\n1", {}, "line 1: .*acceptor=True"),
        ("0 1 a a\n1 2 b c\n2", {}, "line 2: this is a transducer.*project"),
        ("0 1 a\n\n1 2 b b 1", {}, "line 3: expected `source target label"),
        ("0 1 a\nq 2 b", {}, "line 2: expected a state number"),
        ("0 1 a 1,5\n1", {}, "line 1: .*decimal point"),
        ("0 1 a 1\n1 2 b nan\n2", {}, "line 2: expected a weight of TROPICAL"),
        ("0 1 a 1e-400\n1", {"semiring": REAL}, "beyond the range"),
        ("0 1 a 1e999\n1", {}, "beyond the range"),
        ("0 1 a 1e999999999\n1", {"semiring": EXACT_TROPICAL}, "100,000 digits"),
        ("0 1 a\n1 0", {"semiring": BOOLEAN}, "line 2: .*could mean"),
        ("0 1 9\n1", {"symbols": {1: "a"}}, "9 is not in the symbol table"),
        ("source,target,wieght\n0,1,2\n", {}, "wieght"),
        ("source,target,weight\n0,1,1,5\n", {}, "line 2: .*decimal comma"),
        ("source\ttarget\tweight\n0\t1\t1,234\n", {}, "thousands"),
        ("source,target,weight\n0,1,2\nTotal,,2\n", {}, "line 3: .*Total"),
        ("source,target\n0,0\n", {}, "expected a final state"),
        ("a,b,c\n0,1,2\n", {}, "expected a header"),
        (TEXTS["slf"][:-20], {}, "expected 3 links, but found 2"),
        (TEXTS["slf"].replace("N=4", f"N={10**15}"), {}, "but found 4"),
        ("@AFA-bits\n%Initial q0\n", {}, "not '@AFA-bits'"),
        ("[0]\na,[0]->[1]\n", {}, "final states"),
        (TEXTS["json"].replace('"version": 1', '"version": 3'), {}, "newer"),
        (TEXTS["json"].replace('"states": 3', f'"states": {10**15}'), {}, "far more"),
        ('{"format": "wfsa", ' + '"x": [' * 100_000, {}, "JSON"),
        (gzip.compress(TEXTS["att"].encode(), mtime=0)[:-9], {}, "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "a PNG picture"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_errors_name_the_place_and_the_cause(text, options, message):
    with pytest.raises(FormatError, match=message):
        parsed(text, **options)


def test_an_option_of_another_format_is_refused():
    with pytest.raises(ValueError, match="no use for `lm_scale`"):
        parsed(TEXTS["att"], lm_scale=2)


@pytest.mark.parametrize("format", TEXTS)
def test_any_file_is_an_archive(format):
    assert [contents(a) for _, a in archive(TEXTS[format])] == [contents(parsed(TEXTS[format]))]


def test_names_may_begin_with_a_hash():
    assert parsed("source,target,label\n#1,#2,#\n# 2,3,a\n").weight("#") == 0
    assert parsed("[p]\n#,[p]->[q]\n# a,[p]->[q]\n[q]\n").alphabet == {"#"}


@pytest.mark.parametrize("suffix", ["ba", "mata", "json", "slf", "csv", "fst", "lat"])
def test_an_empty_file_is_an_automaton_only_in_att_text(suffix, tmp_path):
    (path := tmp_path / f"a.{suffix}").touch()
    with pytest.raises(FormatError, match="expected"):
        read(path)
