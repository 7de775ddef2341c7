"""What a neighbouring tool reserves, and what only looks like its format."""

import math
import re

import pytest

from semiring import BOOLEAN, TROPICAL
from tests.support import ROOT, att
from tests.wfsa.formats.samples import archive, parsed, paths, stream, tool, transducer, written
from wfsa import EPSILON, WFSA, WFST, FormatError, read, read_archive, write

MODEL = (ROOT / "docs/examples/speech.arpa").read_text()


def words_of(a):
    return {word for word, _ in paths(a)}


@pytest.mark.parametrize("options", [{}, {"format": "arpa"}], ids=str)
@pytest.mark.parametrize("head", ["iARPA\n\n", "\nqARPA 3 256 256 256\n"])
def test_irstlms_models_are_not_arpa(head, options):
    with pytest.raises(FormatError, match="compile-lm --text=yes"):
        parsed(head + MODEL, **options)
    assert parsed(f"made from {head}{MODEL}").num_arcs == parsed(MODEL).num_arcs


def as_mata_sees_it(text):
    """The arcs, with the marks of states and nodes dropped from all but declared labels."""
    _, alphabet, _, _, *arcs = (line.split() for line in text.decode().splitlines())
    declared = alphabet[1:] if alphabet[0] == "%Alphabet-enum" else []
    return [[x if x in declared else re.sub("^[qn]", "", x) for x in arc] for arc in arcs]


@pytest.mark.parametrize("states", [["q1", "n1"], ["q1", "qq1"], ["na", "a"], ["q", "n"]], ids=str)
def test_mata_keeps_states_and_labels_apart(states):
    labels = ["a", "n", "na", "q", "q0", "q1"]
    a = WFSA(BOOLEAN, [(states[0], x, states[1]) for x in labels], states[:1], states[1:])
    text = written(a, format="mata")
    sources, seen, targets = zip(*as_mata_sees_it(text), strict=True)
    assert (sorted(seen), set(sources) & set(targets)) == (labels, set())
    assert paths(parsed(text)) == paths(a)


@pytest.mark.parametrize(
    ("format", "label"),
    [
        *(("mata", label) for label in ("&", "|x", "!", "(", ")", 2**32 - 1)),
        *(("ba", label) for label in ("a-b", "<s>", -1)),
        *(("hfst", label) for label in ("a@0@", "\f")),
        ("att", "\udcc3"),
        ("openfst", "\udcc3\udca9"),
    ],
    ids=ascii,
)
def test_a_label_that_the_tool_would_misread_is_refused(format, label):
    a = WFSA.from_words(BOOLEAN, [[label]])
    with pytest.raises(ValueError, match=r"label.*JSON"):
        written(a, format=format)
    assert paths(parsed(written(a, format="json"))) == paths(a)


def test_matas_epsilon_and_backslashes():
    head = "@NFA-explicit\n%Initial q0\n%Final q2\n"
    text = head + "q0 4294967295 q1\nq1 7 q2\n"
    assert words_of(parsed(text)) == {(7,)}
    assert words_of(parsed(text, epsilon=EPSILON)) == {(2**32 - 1, 7)}
    assert words_of(parsed(head + 'q0 "a\\b" q2\nq0 "\\"" q2\n')) == {("a\\b",), ('"',)}
    with pytest.raises(FormatError, match="line 4: expected a closing quote"):
        parsed(head + 'q0 "a q2\n')


@pytest.mark.parametrize("label", ["(a,b)", "[0, 1]", "{a,b}", "f(a,b)"])
@pytest.mark.parametrize("states", [("0", "1"), ("[0,1]", "[1,1]")], ids=str)
def test_commas_in_brackets_belong_to_a_name(label, states):
    p, q = states
    assert words_of(parsed(f"{p}\n{label},{p}->{q}\n{q}\n")) == {(label,)}


@pytest.mark.parametrize("arc", ["a,b,0->1", "a,0->1,2", "(a,b,0->1"])
def test_other_commas_are_refused(arc):
    with pytest.raises(FormatError, match="line 2: expected `label,source->target`"):
        parsed(f"0\n{arc}\n1\n")


def test_rabit_gets_one_initial_state():
    a = WFSA(BOOLEAN, [(0, "a", 2), (1, "b", 2)], [0, 1], [1, 2])
    text = written(a, format="ba")
    assert b"->" in text.splitlines()[1]
    assert paths(parsed(text)) == paths(a)


@pytest.mark.parametrize(
    "flag", ["[[$N=on]]", "[[$N?=$M]]", "[[$N!={}]]", "[[$N==1]]", "[[$N=]]", "[[!$N]]", "[[$N]]"]
)
def test_pyfomas_flags(flag):
    text = f"0\t1\t{flag}\t{flag}\t0.0\n1\t0.0\n"
    with pytest.raises(FormatError, match=re.escape(flag) + " is a flag.*keep_special"):
        parsed(text)
    assert words_of(parsed(text, keep_special=True)) == {(flag,)}


def test_pyfoma_need_not_print_the_start_first():
    text = "1\t2\tb\tb\t0.0\n0\t1\ta\ta\t0.0\n2\t0.0\n"
    with pytest.raises(FormatError, match=r'pyfoma.*format="hfst"'):
        parsed(text)
    assert words_of(parsed(text, format="hfst")) == {("a", "b")}
    assert words_of(parsed(text, format="att")) == {("b",)}
    ours = WFST(TROPICAL, [(0, "a", "a", 1), (1, "b", "b", 2)], [1], [2])
    assert paths(transducer(written(ours))) == paths(ours)


@pytest.mark.parametrize(
    ("text", "options", "word"),
    [
        ("0 1 . . 0.0|1 2 \\. \\. 0.0|2 0.0|", {}, (".", "\\.")),
        ("1 2 . . 0.0|0 1 a a 0.0|2 0.0|", {"format": "hfst"}, ("a", ".")),
    ],
)
def test_pyfomas_wildcard(text, options, word):
    text = text.replace(" ", "\t").replace("|", "\n")
    with pytest.raises(FormatError, match=r"any other letter.*keep_special"):
        parsed(text, **options)
    ours = transducer(text, keep_special=True, **options)
    assert paths(transducer(written(ours))) == paths(ours) == {(word, word, 0)}


def test_hfst_parts_fields_by_spaces_too():
    for line in "0\t1\tcat   dog", "0\t1\tcat dog\t0", "0\t1\tcat\tdog 0":
        assert paths(transducer(f"{line}\n1\n", format="hfst")) == {(("cat",), ("dog",), 0)}


@pytest.mark.parametrize("name", ["empty.att", "empty.txt", "empty"])
def test_an_empty_file_takes_the_options_of_att_text(name, tmp_path):
    (tmp_path / name).touch()
    for options in {}, {"format": "foma"}, {"format": "hfst"}:
        assert read(tmp_path / name, keep_special=True, **options).num_states == 0
        [(_, a)] = read_archive(tmp_path / name, keep_special=True, **options)
        assert a.num_states == 0


def test_a_word_penalty_in_another_base():
    text = "base=10 wdpenalty=-2\nN=2 L=1\nJ=0 S=0 E=1 W=a a=-1\n"
    with pytest.raises(FormatError, match=r"line 1: .*SRILM.*HTK") as caught:
        parsed(text)
    advised = re.findall(r"word_penalty=(\S+)", str(caught.value))
    costs = [parsed(text, word_penalty=float(x)).weight("a") for x in advised]
    assert costs == pytest.approx([3 * math.log(10), math.log(10) + 2])
    assert parsed(text.replace("10", "2.71828")).weight("a") == pytest.approx(3, 1e-5)
    assert parsed(text.replace("-2", "0")).weight("a") == pytest.approx(math.log(10))


def test_plain_fsts_in_kaldis_archives():
    unweighted = "u \n0\t1\t3\t4\n1\n\n"
    with pytest.raises(FormatError, match="this is a transducer"):
        parsed(unweighted)
    assert words_of(parsed(unweighted, project="output")) == {(4,)}
    assert words_of(parsed(unweighted, acoustic_scale=0.1)) == {(4,)}
    plain = b"u \n0\t1\t3\t3\t0.5\n1\t0.0\n\n"
    for reader in parsed, transducer:
        assert written(reader(plain), format="kaldi", key="u") == plain
    assert written(parsed("0 1 3 0.5\n1"), format="kaldi", key="u", arc_type="standard") == plain
    with pytest.raises(FormatError, match="no pairs of costs"):
        archive(plain, lm_scale=2)


def test_what_kaldi_cannot_read_is_refused():
    with pytest.raises(ValueError, match="key 'my utt'"):
        written(att("0"), format="kaldi", key="my utt")
    with pytest.raises(ValueError, match="32-bit"):
        written(att("0 1e300"), format="kaldi")


def test_a_missing_value_is_not_a_state():
    with pytest.raises(FormatError, match="line 3: NA may be"):
        parsed("source,target,label,weight\n0,1,a,1\n1,NA,NA,2\n")
    assert words_of(parsed("source,target,label\nEU,NA,ship\n")) == {("ship",)}


def test_names_that_are_single_bytes(tmp_path):
    (table := tmp_path / "bytes.syms").write_bytes(b"<eps>\t0\n\xa9\t169\n\xc3\t195\n")
    flags = f"--isymbols={table}", "--keep_isymbols", "--acceptor"
    text = b"0\t1\t\xc3\n1\t2\t\xa9\n2\n"
    a = parsed(tool("fstcompile", *flags, input=text))
    [word] = words_of(a)
    assert "".join(word).encode(errors="surrogateescape").decode() == "é"
    assert paths(parsed(text, symbols=table)) == paths(a)
    assert tool("fstprint", "--acceptor", input=written(a, format="openfst")) == text
    write(a, tmp_path / "a.att", symbols=tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == table.read_bytes()


@pytest.mark.parametrize("name", ["é", "café’"])
def test_a_table_in_another_encoding_is_not_one_of_bytes(name):
    table = f"<eps> 0\n{name} 1\n".encode("cp1252")
    with pytest.raises(FormatError, match=r"line 2: .*encoding="):
        parsed("0 1 1\n1\n", symbols=stream(table))
    a = parsed("0 1 1\n1\n", TROPICAL, symbols=stream(table), encoding="cp1252")
    assert words_of(a) == {(name,)}
