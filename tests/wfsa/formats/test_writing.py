import bz2
import gzip
import io
import json
import lzma
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import determinize
from semiring import (
    BOOLEAN,
    COUNTING,
    LOG,
    MAX_MIN,
    RATIONAL,
    REAL,
    TROPICAL,
    expectation,
    finite_field,
    k_best,
    lexicographic,
    product,
)
from tests.support import (
    SEMIRINGS,
    Likeliest,
    P,
    assert_same_weights,
    att,
    automata,
    contents,
    words,
)
from tests.wfsa.formats.samples import parsed, written
from wfsa import EPSILON, WFSA, FormatError, read, write


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(data=st.data())
def test_att_and_json_keep_every_weight(ring, data):
    a = data.draw(automata(ring, epsilon=True))
    assert_same_weights(parsed(written(a, acceptor=data.draw(st.booleans())), ring), a, 3)
    copy = parsed(written(a, format="json"))
    assert (copy.semiring, contents(copy), list(copy.alphabet)) == (ring, contents(a), ["a", "b"])


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(data=st.data())
def test_integer_labels_read_back_unambiguously(ring, data):
    a = data.draw(automata(ring))
    a = WFSA(ring, [(p, ord(x) - 96, q, w) for p, x, q, w in a.arcs()], a.initial, a.final)
    assert_same_weights(parsed(written(a), ring), a, 2)


@pytest.mark.parametrize(("format", "ring"), [("openfst", LOG), ("mata", BOOLEAN), ("ba", BOOLEAN)])
@given(data=st.data())
def test_the_other_formats(format, ring, data):
    a = data.draw(automata(ring))
    a = WFSA(ring, a.arcs(), a.initial, data.draw(st.sampled_from([a.final, []])))
    assert_same_weights(parsed(written(a, format=format)), a)


NAMES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.text()
    | st.binary()
    | st.floats(allow_nan=False)
    | st.fractions(),
    lambda inner: st.tuples(inner, inner) | st.frozensets(inner, max_size=2),
    max_leaves=4,
)


@given(st.lists(st.tuples(NAMES, NAMES, NAMES), max_size=4))
def test_json_keeps_every_name(arcs):
    a = WFSA(COUNTING, [(*arc, 10**5000) for arc in arcs])
    copy = parsed(written(a, format="json"))
    assert contents(copy) == contents(a)
    assert list(map(type, [*copy.states, *copy.alphabet])) == list(
        map(type, [*a.states, *a.alphabet])
    )


@pytest.mark.parametrize("format", ["att", "openfst", "ba", "mata"])
@given(
    st.lists(
        st.text('01a,->[]#%@"\\= é<>!', max_size=4) | st.integers(-1, 2), min_size=1, max_size=3
    )
)
def test_labels_read_back_the_same_or_are_refused(format, labels):
    a = WFSA.from_words(BOOLEAN, [labels])
    try:
        data = written(a, format=format)
    except ValueError as error:
        message = str(error)
    else:
        message = "label"
        assert parsed(data, BOOLEAN).weight(labels)
    assert "label" in message


def test_the_version_1_file_opens_whole():
    path = Path(__file__).with_name("version_1.json")
    a = read(path)
    assert a.states == ("start", (1, None, EPSILON), frozenset([True]), 0.5)
    assert list(a.alphabet) == ["z", 0, b"\xff", Fraction(1, 3)]
    assert (a.weight(["z", 0]) + 3 * P**2 * (1 - P) / (2 * P + 2)).simplify() == 0
    assert json.loads(written(a, format="json")) == json.loads(path.read_text())


def test_json_with_a_users_semiring():
    data = written(WFSA(Likeliest(), [(0, "a", 1, 0.1)], [0], [1]), format="json")
    assert parsed(data, Likeliest()).weight("a") == 0.1
    with pytest.raises(FormatError, match="'Likeliest'; pass that"):
        parsed(data)


def test_an_initial_weight_is_folded_in_deterministically():
    d = determinize(WFSA(TROPICAL, [(0, "a", 0, 1)], {0: 2}, [0]))
    copy = parsed(written(d))
    assert copy.is_deterministic
    assert [copy.weight(word) for word in words("a", 2)] == [2, 3, 4]


def test_symbol_tables_and_gzip(tmp_path):
    a = WFSA.from_words(TROPICAL, ["10", "0"])
    write(a, tmp_path / "a.att.gz", symbols=tmp_path / "a.syms")
    assert (tmp_path / "a.att.gz").read_bytes()[:2] == b"\x1f\x8b"
    assert (tmp_path / "a.syms").read_text() == "<eps>\t0\n0\t1\n1\t2\n"
    assert_same_weights(read(tmp_path / "a.att.gz", symbols=tmp_path / "a.syms"), a)


def test_a_text_stream():
    write(att("0 1 a 1.5; 1"), text := io.StringIO())
    assert text.getvalue() == "0\t1\ta\t1.5\n1\n"


@pytest.mark.parametrize(
    ("a", "name", "message"),
    [
        (att("0 1 a; 1"), "a.ba", "no weights"),
        (att("0 1 <eps>; 1", BOOLEAN), "a.mata", "remove_epsilon"),
        (att("0", REAL), "a.fst", "cannot hold REAL"),
        (att("0 1e300"), "a.fst", "32-bit"),
        (WFSA.from_words(BOOLEAN, [[0]]), "a.att", "0 is ε"),
        (WFSA.from_words(BOOLEAN, ["a b"]), "a.att", "the label ' '"),
        (WFSA.from_words(BOOLEAN, [[object]]), "a.json", "cannot hold the name"),
        (att("0"), "a.csv", "can be written"),
    ],
)
def test_a_refused_write_leaves_the_old_file(a, name, message, tmp_path):
    (path := tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        write(a, path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]


def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.att").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write(att("0 1 a; 1"), path, symbols=tmp_path / "a.syms")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_and_a_mode_are_kept(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link.att").symlink_to(target)
    write(att("0"), link)
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (
        True,
        "0\n",
        0o600,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd and /proc")
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_the_file_behind_a_descriptor_is_never_replaced(name, mode, tmp_path):
    with (tmp_path / "log").open(mode, buffering=0) as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        log.write(b"before\n")
        write(att("0"), tmp_path / name.format(log.fileno()))
        log.write(b"after\n")
    assert (tmp_path / "log").read_text() == "before\n0\nafter\n"


def test_a_failure_at_the_last_flush_leaves_no_symbol_file(tmp_path):
    class FullDisk(io.BytesIO):
        def flush(self):
            raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        write(att("0 1 a; 1"), FullDisk(), symbols=tmp_path / "a.syms")
    with pytest.raises(OSError, match="No space"):
        write(att("0 1 a; 1"), tmp_path / "a.att", symbols=FullDisk())
    assert not any(tmp_path.iterdir())


def test_one_path_cannot_take_two_files(tmp_path):
    with pytest.raises(ValueError, match="two different things"):
        write(att("0 1 a; 1"), tmp_path / "a", symbols=tmp_path / "a")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compression(suffix, module, tmp_path):
    write(a := att("0 1 a 1.5; 1"), path := tmp_path / f"a.fst.{suffix}")
    data = path.read_bytes()
    assert module.decompress(data) == written(a, format="openfst")
    assert parsed(module.compress(b"0 1 a") + module.compress(b" 2\n1\n")).weight("a") == 2
    assert parsed(module.compress(b"")).num_states == 0
    for damaged in data[:-5], data[:30] + bytes(9) + data[39:]:
        with pytest.raises(FormatError, match="damaged or cut short"):
            parsed(damaged)


@pytest.mark.parametrize(
    ("ring", "weight"),
    [
        (MAX_MIN, 0.25),
        (product(COUNTING, lexicographic(TROPICAL, RATIONAL)), (3, (0.1, Fraction(1, 3)))),
        (lexicographic(TROPICAL, TROPICAL, TROPICAL), (1.0, 2.0, 3.0)),
        (expectation(), (0.1, -0.2)),
        (expectation(order=2), (0.1, 0.2, 0.3, 0.4)),
        (product(k_best(3), finite_field(7)), ((), 5)),
    ],
    ids=str,
)
def test_constructed_semirings_are_saved(ring, weight):
    a = WFSA(ring, [(0, "a", 1, weight)], [0], {1: weight})
    copy = parsed(written(a, format="json"))
    assert (copy.semiring, contents(copy)) == (ring, contents(a))
    assert contents(parsed(written(a), ring)) == contents(a)


def test_the_file_of_a_constructed_semiring_opens_whole():
    a = read(path := Path(__file__).with_name("constructed.json"))
    assert a.semiring == product(lexicographic(TROPICAL, COUNTING), expectation(), k_best(2))
    assert a.weight("a") == ((1.5, 2), (0.5, 0.25), (1, 3))
    assert json.loads(written(a, format="json")) == json.loads(path.read_text())


def test_a_product_with_a_users_part_must_be_given():
    ring = product(TROPICAL, Likeliest())
    data = written(WFSA(ring, [(0, "a", 1, (1, 0.5))], [0], [1]), format="json")
    with pytest.raises(FormatError, match="pass that as `semiring`"):
        parsed(data)
    assert parsed(data, ring).weight("a") == (1, 0.5)


@pytest.mark.parametrize(
    "description",
    [
        {"name": "product", "parts": []},
        {"name": "product", "parts": [7]},
        {"name": "lexicographic", "parts": [{"name": "REAL"}] * 2},
        {"name": "k_best", "k": 0},
        {"name": "expectation", "order": 3},
    ],
    ids=str,
)
def test_a_semiring_that_cannot_be_built(description):
    document = json.loads(written(att("0"), format="json")) | {"semiring": description}
    with pytest.raises(FormatError):
        parsed(json.dumps(document))
