"""Damaged files: only `FormatError` escapes, and a false count costs little."""

import contextlib
import gzip
import io
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import LOG, RATIONAL, REAL, TROPICAL, BudgetExceeded
from tests.wfsa.formats.samples import TEXTS, archive, compact_lattice, parsed, transducer, written
from wfsa import FormatError, read, write


def fst(layout, body, states, arcs=0, arc_type="standard"):
    names = b"".join(struct.pack("<i", len(x)) + x.encode() for x in (layout, arc_type))
    return b"\xd6\xfd\xb2\x7e" + names + struct.pack("<iiQqqq", 2, 0, 0, 0, states, arcs) + body


INF = float("inf")
NAMED = transducer("0 1 a x 1.5\n1 2 <eps> y\n2\n", symbols={"<eps>": 0, "a": 4, "x": 2, "y": 9})
BINARIES = {
    "openfst": written(parsed(TEXTS["att"], LOG), format="openfst"),
    "openfst const": fst(
        "const", struct.pack("<f4If4I2ifi", INF, 0, 1, 0, 0, 0, 1, 0, 0, 0, 5, 5, 1, 1), 2, 1
    ),
    "openfst compact": fst(
        "compact_acceptor", struct.pack("<3Iifiifi", 0, 1, 2, 5, 1, 1, -1, 0, -1), 2, 1
    ),
    "openfst string": fst("compact_string", struct.pack("<2i", 5, -1), 2, 1),
    "far": written(NAMED, format="far"),
    "kaldi compact": b"key " + compact_lattice(),
    "kaldi plain": b"key "
    + fst("vector", struct.pack("<ffqiiffi", 0, 0, 1, 3, 4, 1, 2, 0), 1, 0, "lattice4"),
}
SAMPLES = (
    BINARIES
    | {name: text.encode() for name, text in TEXTS.items()}
    | {
        "hfst": b"0\t1\t \t@0@\t0.500000\n1\t2\t0\t@_TAB_@\t1.000000\n2\t0.000000\n--\n0\n",
        "foma": "0\t1\ta b\tε\n1\t2\t\t\t\t\n2\n".encode(),
        "k2": b"0 1 1 2 -0.1\n1 2 -1 -1 0\n2\n",
        "kaldi fst": b"3 \n0\t1\t1\t2\t0.5\n1\n\n",
        "slf srilm": b"U=a b\ndir=b base=0 x1scale=2\nN=2 L=1\n"
        b"I=1 W=\\0303\\0251 a=1\nJ=0 S=0 E=1 x1=.5\n",
        "mata bits": b"@NFA-bits\n%Initial q0\n%Final !q0\n"
        b"q0 (a0 & !(a1 | a2)) q1\nq1 \\false \\true\n",
        "json 2": written(NAMED, format="json"),
        "arpa": b"\\data\\\nngram 1=3\nngram 2=2\n\n"
        b"\\1-grams:\n-99 <s> -0.5\n-1 a -0.25\n-0.5 </s>\n\n"
        b"\\2-grams:\n-0.1 <s> a\n-0.2 a </s>\n\n\\end\\\n",
    }
)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(name):
    (_, t), *_ = archive(SAMPLES[name], format=name.split()[0], transducers=True)
    assert list(transducer(written(t, format="json")).arcs()) == list(t.arcs()) != []


@pytest.mark.parametrize("name", BINARIES)
def test_every_truncation_of_a_binary_file_is_noticed(name, each_mode):
    for length in range(8, len(BINARIES[name])):
        with pytest.raises(FormatError, match=r"byte \d+"):
            transducer(BINARIES[name][:length], format=name.split()[0])
    with pytest.raises(FormatError, match=r"byte \d+"):
        transducer(BINARIES[name] + b"\0")


@pytest.mark.parametrize("name", BINARIES)
def test_a_huge_count_anywhere_takes_little_memory(name):
    data = BINARIES[name]
    tracemalloc.start()
    for at in range(4, len(data) - 3):
        with contextlib.suppress(FormatError):
            transducer(data[:at] + b"\xff\xff\xff\x3f" + data[at + 4 :])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 << 20


@pytest.mark.parametrize(
    ("name", "count"), [("arpa", b"1=3"), ("arpa", b"2=2"), ("slf srilm", b"N=2"), ("slf", b"L=3")]
)
def test_a_huge_count_in_text_is_refused(name, count):
    with pytest.raises(FormatError):
        parsed(SAMPLES[name].replace(count, count + b"0" * 14))


def test_endless_input_is_cut_off():
    class EndlessGzip(io.RawIOBase):
        member = gzip.compress(b"\n" * 10**7)

        def read(self, size):
            return self.member

    with pytest.raises(FormatError, match="unpacks to over"):
        read(EndlessGzip())
    with pytest.raises(FormatError, match="max_bytes"):
        read(EndlessGzip(), max_bytes=10**6)
    with pytest.raises(BudgetExceeded, match=r"Reading <stream>.*max_memory"):
        read(EndlessGzip(), max_memory="50M")


@pytest.mark.parametrize("limit", [{"timeout": 0}, {"max_memory": 100}], ids=str)
def test_limits_hold_and_leave_the_old_file(limit, tmp_path):
    for name, data in SAMPLES.items():
        with pytest.raises(BudgetExceeded):
            transducer(data, format=name.split()[0], **limit)
    (path := tmp_path / "a.fst").write_text("old")
    with pytest.raises(BudgetExceeded):
        write(NAMED, path, **limit)
    assert path.read_text() == "old"


PIECES = [
    b"",
    b"\n",
    b" ",
    b"0",
    b"-1",
    b"9" * 30,
    b"nan",
    b"inf",
    b"-inf",
    b"1e400",
    b"1/0",
    b"\xff" * 4,
]
PIECES += [
    *(bytes([c]) for c in b'\0"\\,;=#[]{}@%!&|\t\r'),
    b"->",
    b"--\n",
    b"@0@",
    b"(",
    b"null",
    b"true",
    "²\x85\u2028".encode(),
]


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(data=st.data())
def test_only_format_errors_escape(name, data):
    content = bytearray(SAMPLES[name])
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        piece = data.draw(st.sampled_from(PIECES) | st.binary(max_size=4))
        content[at : at + data.draw(st.sampled_from([0, 1, 3, len(piece), len(piece)]))] = piece
    ring = data.draw(st.sampled_from([None, None, TROPICAL, RATIONAL, REAL]))
    format = data.draw(st.sampled_from([None, name.split()[0]]))
    reader = data.draw(st.sampled_from([parsed, transducer]))
    try:
        a = reader(bytes(content), ring, format=format)
    except FormatError as error:
        message = str(error)
    else:
        message = "<stream>"
        assert len(list(a.arcs())) == a.num_arcs
    assert message.startswith("<stream>")


@pytest.mark.parametrize("format", ["att", "csv", "json"])
def test_short_texts_of_large_weights_count_as_memory(format):
    weights = [f"{k}e99000" for k in range(1, 1000)]
    text = {
        "att": "".join(f"0 1 a {w}\n" for w in weights),
        "csv": "source,target,weight\n" + "".join(f"0,1,{w}\n" for w in weights),
        "json": TEXTS["json"]
        .replace("TROPICAL", "RATIONAL")
        .replace('[0, 1, 1, "1.5"]', ", ".join(f'[0, 1, 1, "{w}"]' for w in weights)),
    }[format]
    with pytest.raises(BudgetExceeded, match="max_memory"):
        parsed(text, RATIONAL, max_memory="1M")


def test_blank_lines_do_not_outlast_the_timeout():
    with pytest.raises(BudgetExceeded, match="timeout"):
        parsed(gzip.compress(b"\\data\\\n" + b"\n" * 30_000_000, 1), timeout=0.01)


def test_running_out_of_memory_is_a_limit():
    class Exhausted(io.BytesIO):
        def read(self, *_):
            raise MemoryError

        writelines = read

    for call in (
        lambda: read(Exhausted()),
        lambda: parsed("0 1 1\n1\n", symbols=Exhausted()),
        lambda: write(NAMED, Exhausted()),
    ):
        with pytest.raises(BudgetExceeded, match="no more memory"):
            call()
