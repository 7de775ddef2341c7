"""Symbol tables, and their ids in what is written."""

import io
import json
import pickle
from pathlib import Path

import pytest

import wfsa
from determinize import determinize
from semiring import LOG, TROPICAL
from tests.support import contents
from tests.wfsa.formats.samples import parsed, paths, stream, tool, transducer, written
from wfsa import BACKOFF, EPSILON, WFSA, WFST, FormatError, read, read_transducer, write

WORDS = "<epsilon> 0\napple 1\ncorn 7\nbean 2\n"


@pytest.fixture(autouse=True)
def words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("words.txt").write_text(WORDS)


def ids(a):
    """The integer labels of the arcs in the OpenFst file."""
    numbers = {key: key for key in range(20)}
    return [arc[1:3] for arc in transducer(written(a, format="openfst"), symbols=numbers).arcs()]


@pytest.mark.parametrize(
    "operation",
    [
        determinize,
        wfsa.minimize,
        wfsa.reverse,
        wfsa.push,
        wfsa.remove_epsilon,
        lambda a: a & a,
        lambda a: determinize(WFSA.from_words(TROPICAL, [["bean"]]) | a),
        lambda a: wfsa.convert(a, LOG),
        lambda a: pickle.loads(pickle.dumps(a)),
        lambda a: parsed(written(a, format="json")),
        lambda a: parsed(written(a, format="openfst")),
    ],
)
@pytest.mark.parametrize("text", ["0 1 2\n1", "0 1 bean\n1"])
def test_ids_are_kept(text, operation):
    assert set(ids(operation(parsed(text, symbols="words.txt")))) == {(2, 2)}


def test_a_new_letter_gets_a_new_id():
    a = parsed("0 1 bean\n1", symbols="words.txt") + WFSA.from_words(TROPICAL, [["acorn"]])
    write(a, "a.att", symbols="new.txt")
    assert Path("new.txt").read_text() == WORDS.replace(" ", "\t") + "acorn\t8\n"
    assert paths(read("a.att", symbols="new.txt")) == {(("bean", "acorn"), 0)}


def test_a_letter_cannot_keep_the_id_of_epsilon():
    a = parsed("0 1 0\n1 2 1\n2", symbols={"blank": 0, "a": 1}, epsilon=EPSILON)
    assert paths(parsed(written(a, format="openfst"))) == {(("blank", "a"), 0)}


@pytest.mark.parametrize("keep", [[], ["--keep_isymbols"]])
def test_what_is_written_fits_openfsts_files(keep):
    compile = "fstcompile", "--acceptor", "--isymbols=words.txt", *keep
    Path("in.fst").write_bytes(tool(*compile, input=b"0 1 bean\n1 2 <epsilon>\n2\n"))
    a = read("in.fst", symbols=None if keep else "words.txt")
    write(determinize(a), "out.fst")
    both = tool("fstintersect", "out.fst", "in.fst")
    assert paths(parsed(both, symbols="words.txt")) == {(("bean",), 0)}
    assert paths(parsed(tool(*compile, input=written(a)), symbols="words.txt")) == paths(a)


def test_sides_are_compared_by_name():
    Path("in").write_text("<eps> 0\na 1\nb 2\n")
    Path("out").write_text("<eps> 0\nb 1\na 2\n")
    compile = "fstcompile", "--isymbols=in", "--osymbols=out", "--keep_isymbols", "--keep_osymbols"
    assert paths(parsed(tool(*compile, input=b"0 1 a a\n1\n"))) == {(("a",), 0)}
    crossed = tool(*compile, input=b"0 1 a b\n1\n")
    with pytest.raises(FormatError, match="reads a and writes b"):
        parsed(crossed)
    assert (
        tool("fstprint", input=written(transducer(crossed), format="openfst")) == b"0\t1\ta\tb\n1\n"
    )
    assert ids(transducer(crossed)) == [(1, 1)]
    with pytest.raises(ValueError, match="`input_symbols` and `output_symbols`"):
        written(transducer(crossed), symbols="both")


@pytest.mark.parametrize("format", ["att", "openfst", "kaldi"])
@pytest.mark.parametrize("names", [["symbols"], ["input_symbols", "output_symbols"]], ids=len)
def test_awkward_labels_go_through_tables(format, names):
    pairs = ("0", "#"), ("1", "0"), ("é", EPSILON), ("#0", "ε"), ("a\xa0b", "@0@")
    t = WFST(TROPICAL, [(i, *pair, i + 1, 0.5) for i, pair in enumerate(pairs)], [0], [5])
    tables = {name: name for name in names}
    write(t, "t", format=format, **tables)
    assert paths(read_transducer("t", **tables)) == paths(t)
    if format == "att":
        flags = f"--isymbols={names[0]}", f"--osymbols={names[-1]}"
        text = tool("fstprint", *flags, input=tool("fstcompile", *flags, "t"))
        assert paths(transducer(text, **tables)) == paths(t)


def test_text_tables():
    table = "# made today\n \t1\nnew york 2\n\u3000 3\n  #0\t4  \na\xa0b 5\n"
    a = parsed("0 1 1\n1 2 2\n2 3 3\n3 4 4\n4 5 5\n5", symbols=stream(table))
    assert paths(a) == {((" ", "new york", "\u3000", "#0", "a\xa0b"), 0)}
    write(a, "a.fst", symbols="again")
    assert paths(read("a.fst", symbols="again")) == paths(a)


def test_pynini_and_its_tables():
    pynini = pytest.importorskip("pynini")
    table = pynini.SymbolTable.read_text("words.txt")
    table.write("words.bin")
    for symbols in table, "words.bin":
        assert ids(parsed("0 1 corn\n1", symbols=symbols)) == [(7, 7)]
    with pytest.raises(FormatError, match=r"symbol table\. Pass it as `symbols`"):
        read("words.bin")
    theirs = pynini.cross(*(pynini.accep(x, token_type=table) for x in ("bean corn", "apple")))
    theirs.set_input_symbols(table).set_output_symbols(table)
    t = wfsa.from_pynini(theirs)
    assert paths(t) == {(("bean", "corn"), ("apple",), 0)}
    assert pynini.equal(wfsa.to_pynini(t), theirs)
    assert wfsa.to_pynini(t).input_symbols().labeled_checksum() == table.labeled_checksum()
    assert isinstance(wfsa.from_pynini(pynini.accep("a")), WFSA)
    assert isinstance(wfsa.from_pynini(pynini.accep("a"), transducer=True), WFST)


def test_the_version_2_file_opens_whole():
    path = Path(__file__).with_name("version_2.json")
    t = read_transducer(path)
    assert list(t.arcs()) == [(0, "b", EPSILON, 1, 0.5), (0, BACKOFF, 7, 1, 2)]
    assert json.loads(written(t, format="json")) == json.loads(path.read_text())


def test_only_json_holds_back_off():
    a = WFSA(TROPICAL, [(0, "a", 1, 1.0), (0, BACKOFF, 1, 2.0)], [0], [1])
    assert contents(parsed(written(a, format="json"))) == contents(a)
    for format in "att", "openfst", "kaldi", "mata":
        with pytest.raises(ValueError, match=r"no BACKOFF arcs\. Write JSON"):
            write(a, io.BytesIO(), format=format)
