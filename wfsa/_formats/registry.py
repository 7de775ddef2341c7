"""The table of formats, and how a file's format is told from its name or its beginning."""

import os
import re
from collections.abc import Callable, Iterator, Set
from pathlib import Path
from typing import NamedTuple

from .._core import Machine
from . import arpa, att, ba, csv, far, foma, json, k2, kaldi, mata, openfst, slf
from .options import Entries, Options, WriteOptions, WrittenEntries
from .source import (
    COMPRESSIONS,
    FAR_LIST_MAGIC,
    FAR_TABLE_MAGIC,
    KALDI_ENTRY,
    OPENFST_MAGIC,
    Source,
)
from .text import is_count, split


class Format(NamedTuple):
    """How a format is read and written."""

    suffixes: tuple[str, ...]
    options: tuple[str, ...]  # of `read`, beside those that every format takes
    entries: Callable[[Source, Options], Entries]
    write: Callable[[Machine, WriteOptions], Iterator[bytes]] | None = None
    join: Callable[[WrittenEntries], Iterator[bytes]] | None = None  # into an archive


def _single(read: Callable[[Source, Options], Machine]) -> Callable[[Source, Options], Entries]:
    """The reader of a format that holds one automaton, as that of an archive."""

    def entries(source: Source, options: Options) -> Entries:
        yield source.key, read(source, options)

    return entries


_LABELS = "symbols", "input_symbols", "output_symbols", "epsilon", "project"
_SCALES = "acoustic_scale", "lm_scale"
_SLF = "epsilon", "pronunciation_scale", "word_penalty", "scales", *_SCALES
_ATT = Format((), (*_LABELS, "acceptor", "keep_special"), att.entries, att.write, att.join)

FORMATS = {
    "att": _ATT._replace(suffixes=(".att", ".txt")),
    **dict.fromkeys(foma.DIALECTS, _ATT),
    "k2": Format((), (*_LABELS, "acceptor"), _single(k2.read)),
    "openfst": Format((".fst",), _LABELS, _single(openfst.read), openfst.write),
    "far": Format((".far",), _LABELS, far.entries, openfst.write, far.join),
    "kaldi": Format((".lat", ".ark"), _LABELS + _SCALES, kaldi.entries, kaldi.write, kaldi.join),
    "slf": Format((".slf",), _SLF, _single(slf.read)),
    "arpa": Format((".arpa",), ("symbols",), _single(arpa.read)),
    "ba": Format((".ba",), ("epsilon",), _single(ba.read), ba.write),
    "mata": Format((".mata",), ("epsilon", "bits"), mata.entries, mata.write, mata.join),
    "csv": Format((".csv", ".tsv"), ("epsilon",), _single(csv.read)),
    "json": Format((".json",), ("project",), _single(json.read), json.write),
}
WRITABLE = tuple(name for name, format in FORMATS.items() if format.write)

_LATTICE_ARCS = re.compile(rb".{8}vector.{4}(compact)?lattice", re.DOTALL)
_ARPA = re.compile(r"^[ \t]*\\data\\\s+ngram\s", re.MULTILINE)
_ATT_LINE = re.compile(r"--|\d+(\s+[^\s,]\S*)?|\d+\s+\d+\s.*", re.ASCII)
_LATTICE_LINE = re.compile(
    r"\d+\s+\d+\s+\S+\s+([^\s,(]+,[^\s,]+,\S*|\S+\s+[^\s,(]+,[^\s,]+)|\d+\s+[^\s,(]+,[^\s,]+,\S*",
    re.ASCII,
)
_KALDI_LINE = re.compile(r"\d+(\s+\S+)?|\d+\s+\d+\s+(\S+|\d+\s+[^\s.]+|(\S+\s+){2}\S+)", re.ASCII)
_KALDI_KEY = re.compile(r"\s*\d+ \n(\d+\t.*\S\n|\d+\n)", re.ASCII)  # as Kaldi itself spaces it


def format_of(path: object) -> str | None:
    """The format that a path's suffix stands for."""
    if not isinstance(path, str | os.PathLike):
        return None
    name = Path(os.fspath(path).lower())
    suffix = (Path(name.stem) if name.suffix in COMPRESSIONS else name).suffix
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)


def recognize(source: Source, given: Set[str], *, is_archive: bool) -> str:
    """The name of the format, if the user has `given` some options, and perhaps expects keys."""
    if source.head.startswith(OPENFST_MAGIC):
        return "kaldi" if _LATTICE_ARCS.match(source.head) else "openfst"
    if source.head.startswith((FAR_TABLE_MAGIC, FAR_LIST_MAGIC)):
        return "far"
    if KALDI_ENTRY.match(source.head):
        return "kaldi"
    text = source.head_text
    stripped = (line.strip(" \t") for line in text.split("\n"))
    lines = [line for line in stripped if line and line[0] != "#"]
    if not lines:  # that is an automaton in AT&T text, and a Kaldi archive without entries
        may_be_kaldi = given <= {*FORMATS["kaldi"].options} and not source.name.endswith(".att")
        return "kaldi" if is_archive and may_be_kaldi else format_of(source.name) or "att"
    if split(lines[0])[0] in arpa.IRSTLM or ("\\data\\" in text and _ARPA.search(text)):
        return "arpa"
    if lines[0][0] in "{@" and not _is_ba(lines[:1]):
        return "json" if lines[0][0] == "{" else "mata"
    whole = lines if text.endswith("\n") else lines[:-1] or lines  # the head may end in a line
    if _is_kaldi(source, whole, is_archive=is_archive):
        return "kaldi"
    if all(map(_ATT_LINE.fullmatch, lines[:-1] or lines)) and "->" not in split(lines[-1])[0]:
        return foma.dialect_of(text)
    if csv.find_header(text):
        return "csv"
    if re.match(r"[A-Za-z]\w*=", lines[0]):
        return "slf"
    if _is_ba([line for line in text.split("\n") if line[:2] != "# "]):
        return "ba"
    if (named := format_of(source.name)) in ("arpa", "json", "slf"):
        return named  # ARPA's prose may be longer than the head; the others say what is wrong
    return "csv" if re.search("[,;]", split(lines[0])[0]) else "att"


def _is_ba(lines: list[str]) -> bool:
    return any("->" in line.partition(",")[2] and '":' not in line for line in lines)


def _is_key(fields: list[str]) -> bool:
    return len(fields) == 1 and not re.search("[,;=]", fields[0])


def _is_kaldi(source: Source, lines: list[str], *, is_archive: bool) -> bool:
    """Whether the first line is a key. One that is a number could be AT&T's final start state."""
    key, *rows = map(split, lines[:1000])
    if len(key) > 2 and is_count(key[0]) and is_count(key[1]):
        return False
    if (len(key) < 3 or is_archive) and any(map(_LATTICE_LINE.fullmatch, lines)):
        return True
    if "--" in lines or not _is_key(key[:1]):
        return False
    if is_archive:
        is_att = len(key) == 2 and is_count(key[0])
        return not is_att and all(is_count(row[0]) or _is_key(row) for row in rows[:2])
    if len(key) > 1 or not all(
        _is_key(row) or _KALDI_LINE.fullmatch(" ".join(row)) for row in rows
    ):
        return False
    if not is_count(key[0]):
        return bool(rows) and is_count(rows[0][0])
    text, is_cut = source.head_text, len(lines) > len(rows) + 1
    if _KALDI_KEY.match(text) and (is_cut or "\n\n" in text):
        return True
    arcs = [row for row in rows if len(row) > 2]
    if not arcs or any(re.match(rf"{key[0]}\s+\d+\s", line) for line in lines):
        return False
    if is_cut:  # the start's arcs may come further on
        return False
    if int(key[0]) > 1 + max(int(state) for arc in arcs for state in arc[:2] if is_count(state)):
        return True
    raise source.error(
        f"{key[0]} may be the key of a Kaldi lattice, or a start state that no arc leaves. Pass "
        'format="kaldi" or format="att".',
        1,
    )
