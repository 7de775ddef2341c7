"""`write_archive`."""

import io

import pytest

from semiring import BOOLEAN, LOG, TROPICAL
from tests.support import att, run_python
from tests.wfsa.formats.samples import archive, needs, parsed, paths, tool, transducer
from wfsa import WFSA, read_archive, write_archive

ENTRIES = {"b": att("0 1 x 1.5; 1"), "é": att("0 1 y; 1 2 x; 2 2"), "a": att("0")}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(entries):
    return [(key, paths(a)) for key, a in entries]


@pytest.mark.parametrize(
    ("name", "keys"), [("a.far", "abé"), ("a", "abé"), ("a.ark.xz", "béa"), ("a.att", "012")]
)
@pytest.mark.parametrize("tables", [{}, {"symbols": "words"}], ids=["names", "one table"])
def test_entries_read_back(name, keys, tables):
    write_archive(ENTRIES, name, **tables)
    automata = ENTRIES.values() if keys == "012" else map(ENTRIES.get, keys)
    assert contents(read_archive(name, **tables)) == contents(zip(keys, automata, strict=True))


def test_pairs_are_written_as_they_come():
    file = io.BytesIO()

    def pairs():
        yield "u", parsed("0 1 5\n1")
        assert contents(archive(file.getvalue())) == [("u", {((5,), 0)})]
        yield "v", att("0")

    write_archive(pairs(), file, format="kaldi")
    assert [key for key, _ in archive(file.getvalue())] == ["u", "v"]


@pytest.mark.parametrize("name", ["a.far", "a.ark"])
def test_no_entries(name):
    write_archive({}, name)
    assert list(read_archive(name)) == []


@pytest.mark.parametrize(
    ("entries", "name", "error", "message"),
    [
        ([("a", att("0"))] * 2, "a.far", ValueError, "'a' twice"),
        ({"": att("0")}, "a.far", ValueError, "empty key"),
        ({"a": att("0"), "b": att("0", LOG)}, "a.far", ValueError, "log64 and standard"),
        ({1: att("0")}, "a.ark", TypeError, "a string, not 1"),
        ({"a": "text"}, "a.far", TypeError, "str"),
        (att("0"), "a.far", TypeError, "a mapping, or pairs"),
        (ENTRIES, "a.fst", ValueError, "holds one automaton"),
        ({}, "a.att", ValueError, "at least one"),
        ({}, "a.mata", ValueError, "at least one"),
    ],
)
def test_refusals(entries, name, error, message, tmp_path):
    with pytest.raises(error, match=message):
        write_archive(entries, name)
    assert not any(tmp_path.iterdir())


def test_one_table_cannot_stand_for_two():
    entries = {name: parsed("0 1 1\n1\n", symbols={name: 1}) for name in "ab"}
    with pytest.raises(ValueError, match="different symbol tables"):
        write_archive(entries, "a.far", symbols="words")
    write_archive(entries, "a.far")
    assert contents(read_archive("a.far")) == contents(entries.items())


def test_openfst_lists_the_keys():
    write_archive(ENTRIES | {"Z": WFSA.from_words(BOOLEAN, ["z"])}, "a.far")
    listed = tool("farinfo", "--list_fsts", "a.far").decode().splitlines()[1:]
    assert [line.split()[0] for line in listed] == ["Z", "a", "b", "é"]


def test_pynini_finds_an_entry():
    pynini = pytest.importorskip("pynini")
    write_archive({x: WFSA.from_words(TROPICAL, [x.upper().encode()]) for x in "bca"}, "a.far")
    assert pynini.Far("a.far")["b"].string() == "B"


@needs("kaldifst")
def test_kaldifst_reads_plain_fsts(tmp_path):
    entries = {"t": transducer("0 1 3 4 0.5\n1"), "a": parsed("0 1 5 2.0\n1")}
    write_archive(entries, "a.ark", arc_type="standard")
    run_python(f"""
        import kaldifst as k
        found = [
            (key, arc.ilabel, arc.olabel, arc.weight.value)
            for key, fst in k.SequentialVectorFstReader("ark:" + {str(tmp_path / "a.ark")!r})
            for arc in k.ArcIterator(fst, fst.start)
        ]
        assert found == [("t", 3, 4, 0.5), ("a", 5, 5, 2.0)], found
    """)
