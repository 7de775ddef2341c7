"""The one place where input is opened, decompressed and decoded.

A `Source` gives a file's text, and a `Cursor` the values of a binary file.
"""

import codecs
import contextlib
import io
import itertools
import os
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from semiring._runtime import Array, Error, Limits, cached_property, default_max_memory, format_size

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_EXPANSION = 250
"""How many times its own size a compressed file may unpack to; real automata reach about 10."""
_ALWAYS_FINE = 32 << 20  # bytes
_BLOCK = 1 << 18
_HEAD = 1 << 16
_MAGIC = 8  # bytes that tell how a file is compressed
_COMPRESSED = {".gz": rb"\x1f\x8b", ".bz2": rb"BZh[1-9](1AY|\x17rE)", ".xz": rb"\xfd7zXZ"}
COMPRESSIONS = tuple(_COMPRESSED)
_TEXT_GROWTH, _BINARY_GROWTH = 20, 8  # the bytes of memory that parsing takes for each one read
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OPENFST_MAGIC = (2125659606).to_bytes(4, "little")
SYMBOLS_MAGIC = (2125658996).to_bytes(4, "little")
FAR_TABLE_MAGIC = (2125656924).to_bytes(4, "little")
FAR_LIST_MAGIC = (5656924).to_bytes(4, "little")
KALDI_ENTRY = re.compile(rb"([^\x00- ]+) (?:\x00B)?(?=" + re.escape(OPENFST_MAGIC) + b")")


class FormatError(Error, ValueError):
    r"""A file is not what its format requires.

    Attributes:
        file: The file's name.
        line: The line, counted from 1, or None.
        offset: The byte offset after decompression, or None.

    >>> from io import StringIO
    >>> from wfsa import FormatError, read
    >>> try:
    ...     read(StringIO("0 1 a 0.5\n1 heavy\n"))
    ... except FormatError as error:
    ...     print(error.line)
    2
    """

    __module__ = "wfsa"

    def __init__(
        self, message: str, file: str = "", line: int | None = None, offset: int | None = None
    ) -> None:
        self.file, self.line, self.offset = file, line, offset
        place = "" if line is None else f", line {line}"
        place += "" if offset is None else f", byte {offset}"
        super().__init__(f"{file}{place}: {message}" if file else message)


class Access(NamedTuple):
    """How a file is decoded, and how much reading it may take. See `wfsa.read`."""

    encoding: str | None = None
    max_bytes: int | None = None
    max_memory: int | str | None = None
    timeout: float | None = None
    has_bytes: bool = False  # a name may be a single byte of UTF-8


class _Counted(io.RawIOBase):
    """The bytes of a binary or text stream, with a look ahead, and a count of those read."""

    def __init__(self, stream: IO[Any], check: Callable[[], None]) -> None:
        self._stream, self._check, self.count, self.was_text = stream, check, 0, False
        self.ahead = b""
        while len(self.ahead) < _MAGIC and (block := self._block()):
            self.ahead += block

    def read(self, size: int = -1) -> bytes:
        self.ahead = self.ahead or self._block()
        block, self.ahead = self.ahead[:size], self.ahead[size:]
        self.count += len(block)
        return block

    def _block(self) -> bytes:
        self._check()
        block = self._stream.read(_BLOCK)
        self.was_text = isinstance(block, str)
        return block.encode(errors="surrogatepass") if self.was_text else bytes(block)


class Source:
    """An open input. `head` and `head_text` show its beginning; the rest can be read once."""

    def __init__(self, stream: IO[Any], name: str, access: Access) -> None:
        self.name, self._access, self._size = name, access, 0
        self.begin_entry()
        self._damage: tuple[type[Exception], ...] = ()
        with self._reporting():
            self._raw = _Counted(stream, self._check)
        suffix = next((x for x in _COMPRESSED if re.match(_COMPRESSED[x], self._raw.ahead)), "")
        self._stream, self._damage = _through(suffix, self._raw, "rb")
        self.head = b""
        while len(self.head) < _HEAD and (block := self._block()):
            self.head += block
        self._encoding = _encoding_of(self.head, "utf-8" if self._raw.was_text else access.encoding)

    def begin_entry(self) -> None:
        """Start the limits afresh: they hold for each entry of an archive."""
        self.limits = Limits(self._access.max_memory, self._access.timeout, f"Reading {self.name}")
        self._held = 0

    def _check(self) -> None:
        self.limits.check()

    def encoding_error(self, line: int) -> FormatError:
        """The error for bytes that are no text."""
        hint = 'If it is in another, pass that, as in encoding="cp1252".'
        return self.error(f"expected text in the encoding {self._encoding}. {hint}", line)

    def error(
        self, message: str, line: int | None = None, offset: int | None = None
    ) -> FormatError:
        """An error at a place in this file."""
        return FormatError(message, self.name, line, offset)

    @property
    def key(self) -> str:
        """The key of an automaton that is alone in its file."""
        return os.path.basename(self.name)

    @property
    def byte_encoding(self) -> str:
        """The encoding of names that are given byte by byte."""
        return "utf-8" if self._encoding.startswith("utf") else self._encoding

    @property
    def head_text(self) -> str:
        """The beginning as text, with whatever cannot be decoded replaced."""
        text = self.head[:_HEAD].decode(self._encoding, "replace").lstrip("\ufeff")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def byte_blocks(self) -> Iterator[bytes]:
        """All bytes, read only as far as needed."""
        return self._blocks(_BINARY_GROWTH, whole=True)

    def text(self) -> str:
        """All text, with every line ending a plain newline."""
        return "".join(text for _, text in self._decoded(whole=True))

    def text_blocks(self, *, whole: bool = True) -> Iterator[tuple[int, str]]:
        """Runs of complete lines, each with the number of its first."""
        rest = ""
        for number, text in self._decoded(whole=whole):
            lines, newline, rest = (rest + text).rpartition("\n")
            if newline:
                yield number, lines + newline
            if len(rest) > _ALWAYS_FINE:
                raise self.error(f"a line is longer than {format_size(_ALWAYS_FINE)}", number)
        if rest:
            yield number, f"{rest}\n"

    def lines(self) -> Iterator[tuple[int, str]]:
        """The number and text of each line, less outer spaces and tabs, read as far as needed."""
        for number, text in self.text_blocks(whole=False):
            yield from enumerate([line.strip(" \t") for line in text[:-1].split("\n")], number)

    def content_lines(self) -> Iterator[tuple[int, str]]:
        """`lines` without the blank ones and those that begin with #."""
        return ((number, line) for number, line in self.lines() if line and line[0] != "#")

    def _decoded(self, *, whole: bool) -> Iterator[tuple[int, str]]:
        """Pieces of text, each with the line that it begins in. The last one is at the end."""
        has_bytes = self._access.has_bytes and self._encoding == "utf-8"
        errors = "surrogateescape" if has_bytes else "replace"
        if kind := _binary_kind(self.head, self.head[:_HEAD].decode(self._encoding, errors)):
            raise self.error(f"expected text, but this is {kind}")
        decoder = codecs.getincrementaldecoder(self._encoding)(errors if has_bytes else "strict")
        lines, line = io.IncrementalNewlineDecoder(decoder, translate=True), 1
        for block in itertools.chain(self._blocks(_TEXT_GROWTH, whole=whole), [b""]):
            try:
                text = lines.decode(block, final=not block)
            except UnicodeError as error:
                line += block[: getattr(error, "start", 0)].count(b"\n")
                raise self.encoding_error(line) from None
            if "\0" in text:
                line += text[: text.index("\0")].count("\n")
                raise self.error("expected text, but found a NUL byte", line)
            yield line, text.lstrip("\ufeff") if line == 1 else text
            line += text.count("\n")

    def _blocks(self, growth: int, *, whole: bool) -> Iterator[bytes]:
        """With `whole`, all of an entry is held at once."""
        block, max_bytes = self.head, self._access.max_bytes
        while block:
            self.limits.check()
            if self._access.max_memory is not None:
                self.limits.claim(growth * len(block))
            self._held += len(block)
            if max_bytes is not None:
                self._check_size(self._size, max_bytes)
            elif whole and self._held > _ALWAYS_FINE:
                self._check_size(self._held, self._default_max_bytes)
            yield block
            block = self._block()

    @cached_property
    def _default_max_bytes(self) -> int:
        return default_max_memory() // _BINARY_GROWTH

    def _check_size(self, size: int, most: int) -> None:
        if size > most:
            message = f"it is larger than {format_size(most)}; `max_bytes` raises that limit"
            raise self.error(message, offset=most)

    def _block(self) -> bytes:
        with self._reporting():
            block: bytes = self._stream.read(_BLOCK)
        self._size += len(block)
        if self._access.max_bytes is None and self._size > max(
            _ALWAYS_FINE, MAX_EXPANSION * self._raw.count
        ):
            message = f"it unpacks to over {MAX_EXPANSION} times its size; `max_bytes` allows that"
            raise self.error(message, offset=self._size)
        return block

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except self._damage as error:
            if getattr(error, "errno", None):  # the system's, not the data's
                raise
            raise self.error(
                f"the compressed data is damaged or cut short ({error})", offset=self._size
            ) from None
        except UnicodeDecodeError:
            raise self.error("it cannot be read as text; open it in binary mode") from None


def _through(suffix: str, stream: Any, mode: str) -> tuple[Any, tuple[type[Exception], ...]]:
    """A stream through the compression that a suffix stands for, and what damaged data raises."""
    if suffix == ".gz":
        import gzip

        return gzip.GzipFile("", mode, 6, stream, mtime=0), (EOFError, OSError, zlib.error)
    if suffix == ".bz2":
        import bz2

        return bz2.open(stream, mode), (EOFError, OSError)
    if suffix == ".xz":
        import lzma

        return lzma.open(stream, mode), (EOFError, lzma.LZMAError)
    return stream, ()


def compressed(stream: IO[bytes], path: Path) -> contextlib.AbstractContextManager[IO[bytes]]:
    """A stream that writes to another, compressed as a path's suffix says. That one stays open."""
    outer, _ = _through(path.suffix.lower(), stream, "wb")
    return contextlib.nullcontext(stream) if outer is stream else contextlib.closing(outer)


def _encoding_of(head: bytes, declared: str | None) -> str:
    if marked := [encoding for mark, encoding in _MARKS.items() if head.startswith(mark)]:
        return marked[0]
    if declared is None and len(head) >= 4 and head[:4].count(0) == 2 and head[0] != head[1]:
        return "utf-16-le" if head[0] else "utf-16-be"
    return codecs.lookup(declared or "utf-8").name


@contextlib.contextmanager
def opened_source(file: File, access: Access) -> Iterator[Source]:
    """A path or an open file as a `Source`. Only a file that is opened here is closed here."""
    if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
        raise TypeError(f"expected a path or an open file, not {type(file).__name__}")
    try:
        if isinstance(file, str | os.PathLike):
            with open(file, "rb") as stream:
                yield Source(stream, os.fspath(file), access)
        else:
            yield Source(file, str(getattr(file, "name", "<stream>")), access)
    except MemoryError:
        raise Limits(stage="Reading").out_of_memory() from None


class Cursor:
    """A place in a stream of bytes. It never allocates more than the file holds."""

    def __init__(self, source: Source) -> None:
        self.source, self.offset = source, 0
        self._blocks, self._ahead = source.byte_blocks(), memoryview(bytearray())

    def error(self, message: str) -> FormatError:
        """An error at this place."""
        return self.source.error(message, offset=self.offset)

    def peek(self, size: int) -> memoryview:
        """The next bytes, or as many of them as there are."""
        if (missing := size - len(self._ahead)) > 0:
            blocks = []
            while missing > 0 and (block := next(self._blocks, b"")):
                blocks.append(block)
                missing -= len(block)
            if blocks:
                self._ahead = memoryview(bytearray().join([self._ahead, *blocks]))
        return self._ahead[:size]

    def take(self, size: int, what: str) -> memoryview:
        """The next bytes, which must be there."""
        if len(data := self.peek(max(size, 0))) != size:
            raise self.error(f"expected {size:,} bytes for {what}, but {len(data):,} are left")
        self._ahead, self.offset = self._ahead[size:], self.offset + size
        return data

    def skip(self, expected: bytes) -> bool:
        """Pass some bytes if they come next, and say whether they did."""
        return self.peek(len(expected)) == expected and bool(self.take(len(expected), ""))

    def unpack(self, layout: str, what: str) -> tuple[Any, ...]:
        """Values in the notation of `struct`."""
        return struct.unpack(layout, self.take(struct.calcsize(layout), what))

    def array(self, dtype: DTypeLike, count: int, what: str) -> Array:
        """Values of one type."""
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize, what), dtype)

    def counted(self, what: str) -> memoryview:
        """An int32 length, and that many bytes."""
        return self.take(self.unpack("<i", what)[0], what)

    def string(self, what: str) -> str:
        """`counted` bytes as text."""
        return self.decoded(self.counted(what), what)

    def decoded(self, data: bytes | memoryview, what: str) -> str:
        """A name in the file's encoding."""
        try:
            return str(data, self.source.byte_encoding)
        except UnicodeError:
            found = bytes(data[:20])
            raise self.error(
                f"expected {self.source.byte_encoding} for {what}: {found!r}"
            ) from None

    def align(self) -> None:
        """Go on to a multiple of 16."""
        self.take(-self.offset % 16, "padding")

    def finish(self) -> None:
        """Refuse bytes that are left over."""
        if self.peek(1):
            raise self.error("expected the end of the file, but there is more")


_UNPACK = "Unpack it first: only one layer of gzip, bzip2 or xz is unpacked here."
_TO_ARPA = "Convert it to ARPA text, or read the ARPA file that it was made from."
_KINDS = {
    re.escape(OPENFST_MAGIC): "an OpenFst binary file",
    re.escape(SYMBOLS_MAGIC): "an OpenFst symbol table. Pass it as `symbols`.",
    re.escape(FAR_TABLE_MAGIC): "a FAR archive",
    re.escape(FAR_LIST_MAGIC): "a FAR archive",
    KALDI_ENTRY.pattern: "a binary Kaldi archive",
    rb"([^\x00- ]+ )?\x00B": "a binary Kaldi file that holds no lattices, such as matrices",
    rb"HFST3?\x00": "an HFST binary file. `hfst-fst2txt` makes text of it.",
    rb"##foma-net": "a foma binary file. foma's `write att` makes text of it.",
    rb"LTTB": "an lttoolbox binary file. `lt-print` makes text of it.",
    rb"mmap lm http": f"a KenLM binary model. {_TO_ARPA}",
    rb"Trie Language Model|.{4}Darpa Trigram LM": f"a Sphinx binary model. {_TO_ARPA}",
    rb"SRILM_BINARY_NGRAM": f"an SRILM binary model. {_TO_ARPA}",
    rb"Q?blmtI? ": "an IRSTLM binary model. `compile-lm --text=yes` makes ARPA text of it.",
    rb"PK\x03\x04": "a zip file, as are spreadsheets and PyTorch's files. Save it as text.",
    rb"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV.",
    _COMPRESSED[".gz"]: f"a gzip file within another. {_UNPACK}",
    _COMPRESSED[".bz2"]: f"a bzip2 file within another. {_UNPACK}",
    _COMPRESSED[".xz"]: f"an xz file within another. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard file. {_UNPACK}",
    rb".{257}ustar[\x00 ][\x00 0]": f"a tar file. {_UNPACK}",
    rb"\x80[\x02-\x05]": "a pickle. If you trust it, `pickle.load` reads it.",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x89HDF": "an HDF5 file",
    rb"\x89PNG": "a PNG picture",
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"%PDF-": "a PDF document",
    rb"RIFF.{4}WAVE": "a WAV recording",
    rb"\x7fELF": "a compiled program",
}
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")


def _binary_kind(head: bytes, text: str) -> str | None:
    """What a file is if it is no text, given its beginning as bytes and leniently decoded."""
    for pattern, kind in _KINDS.items():
        if re.match(pattern, head, re.DOTALL):
            return kind
    is_binary = "\0" in text or ("\ufffd" in text and _CONTROLS.search(text))
    return "a binary file of an unknown kind" if is_binary else None
