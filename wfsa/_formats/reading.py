"""`read`: recognize a file's format from its content, and hand it to that format's reader."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from semiring import Semiring
from semiring._algebra import traits_of

from .._core import Ends, Machine, end_vector
from .._faces import WFSA, wrapped
from .options import Options
from .registry import OPENFST_MAGIC, format_of, module_of
from .source import File, Source, opened_source
from .symbols import read_symbols

_SCALES = {"acoustic_scale", "lm_scale"}
_OPTIONS = {  # that each format takes, beside `semiring`, `initial` and `final`
    "att": {"symbols", "epsilon", "project", "acceptor"},
    "openfst": {"symbols", "epsilon", "project"},
    "slf": {"epsilon", "pronunciation_scale", "word_penalty", *_SCALES},
    "kaldi": {"symbols", "epsilon", *_SCALES},
    "ba": {"epsilon"},
    "mata": {"epsilon"},
    "csv": {"epsilon"},
    "json": set(),
}
_ATT_LINE = re.compile(r"\d+(\s+[^\s,]\S*)?|\d+\s+\d+\s.*")
_KALDI_ARC = re.compile(r"\d+\s+\d+\s+\S+\s+([^\s,]+,[^\s,]+,\S*|\S+\s+[^\s,]+,[^\s,]+)")


def read(
    path: File,
    semiring: Semiring[Any] | None = None,
    *,
    format: str | None = None,
    symbols: File | Mapping[Any, Any] | None = None,
    acceptor: bool | None = None,
    project: Literal["input", "output"] | None = None,
    epsilon: Any = None,
    initial: Ends | None = None,
    final: Ends | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    pronunciation_scale: float | None = None,
    word_penalty: float | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
) -> WFSA:
    """Read an automaton from a path or an open file, gzipped or not.

    Args:
        semiring: By default the one the format implies; TROPICAL for AT&T text and CSV, whose
            numbers are read as weights of whatever semiring is given. Others are `convert`ed.
        format: "att", "openfst", "slf", "kaldi", "ba", "mata", "csv" or "json". By default it
            is recognized from the content.
        symbols: A symbol table that names integer labels: a file, or a mapping.
        acceptor: Whether AT&T arcs have one label column, where the file leaves that open.
        project: Which labels of a transducer to keep. Without it a transducer is refused.
        epsilon: The label that stands for ε, in place of the format's own. `EPSILON` for none.
        initial: States, or their weights, to replace the file's initial states.
        final: Likewise for the final states.
        acoustic_scale: For lattices, in place of the file's value or 1.
        lm_scale: Likewise; in Kaldi's lattices it scales the graph cost.
        pronunciation_scale: Likewise, for SLF.
        word_penalty: Likewise, for SLF: the log-likelihood added per word.
        encoding: Of a text that is not UTF-8 and has no byte-order mark.
        max_bytes: The most to read after decompression, in place of the default limits.

    Raises:
        FormatError: With the file, the line or byte, and what was expected there.
    """
    if project not in (None, "input", "output"):
        raise ValueError(f'project must be "input" or "output", not {project!r}')
    options = Options(
        None if semiring is None else traits_of(semiring),
        None if symbols is None else read_symbols(symbols, encoding),
        acceptor,
        project,
        epsilon,
        initial,
        final,
        acoustic_scale,
        lm_scale,
        pronunciation_scale,
        word_penalty,
    )
    with opened_source(path, encoding, max_bytes) as source:
        a: WFSA = wrapped(read_source(source, format or recognize(source), options))
    return a


def read_source(source: Source, format: str, options: Options) -> Machine:
    """`read`, once the file is open and its format is known."""
    if format not in _OPTIONS:
        raise ValueError(f"format must be one of {', '.join(_OPTIONS)}, not {format!r}")
    for name, value in vars(options).items():
        if value is not None and name not in {"semiring", "initial", "final", *_OPTIONS[format]}:
            raise ValueError(
                f"{source.name} is in the {format} format, which has no use for `{name}`"
            )
    a: Machine = module_of(format).read(source, options)
    for role, ends in ("initial", options.initial), ("final", options.final):
        if ends is not None:
            a = a.replace(**{role: end_vector(a.ring, a.num_states, ends, role, a.state_number)})
    return a


def read_archive(
    path: File,
    semiring: Semiring[Any] | None = None,
    *,
    symbols: File | Mapping[Any, Any] | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
) -> Iterator[tuple[str, WFSA]]:
    """Yield each key and lattice of a Kaldi text archive, reading one entry at a time.

    The options are those of `read`.
    """
    table = None if symbols is None else read_symbols(symbols, encoding)
    ring = None if semiring is None else traits_of(semiring)
    options = Options(ring, table, acoustic_scale=acoustic_scale, lm_scale=lm_scale)
    with opened_source(path, encoding, max_bytes) as source:
        for key, machine in module_of("kaldi").read_entries(source, options):
            yield key, wrapped(machine)


def recognize(source: Source) -> str:
    """The name of the format that the file's beginning shows."""
    if source.head.startswith(OPENFST_MAGIC):
        return "openfst"
    text = source.head_text
    lines = [line for line in map(str.strip, re.split("[\r\n]", text)) if line and line[0] != "#"]
    if not lines:  # only in AT&T text is that an automaton, so let the name say otherwise
        return format_of(source.name) or "att"
    if lines[0][0] in "{@":
        return "json" if lines[0][0] == "{" else "mata"
    if len(lines[0].split()) < 3 and any(map(_KALDI_ARC.fullmatch, lines)):
        return "kaldi"
    if all(map(_ATT_LINE.fullmatch, lines[:-1] or lines)) and "->" not in lines[-1].split()[0]:
        return "att"
    if module_of("csv").find_header(text):
        return "csv"
    if re.match(r"[A-Za-z]\w*=", lines[0]):
        return "slf"
    if any("->" in line.partition(",")[2] for line in text.splitlines() if line[:2] != "# "):
        return "ba"
    return "csv" if re.search("[,;]", lines[0].split()[0]) else "att"
