"""`read`, `read_transducer` and `read_archive`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from semiring import Semiring

from .._core import WFSA, WFST, Ends, Size, wrapped
from .entries import only_entry, opened_entries
from .options import Options
from .source import File
from .symbols import Symbols


def read(
    path: File,
    semiring: Semiring[Any] | None = None,
    *,
    format: str | None = None,
    symbols: Symbols | None = None,
    acceptor: bool | None = None,
    project: Literal["input", "output"] | None = None,
    epsilon: Any = None,
    keep_special: bool = False,
    initial: Ends | None = None,
    final: Ends | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    pronunciation_scale: float | None = None,
    word_penalty: float | None = None,
    scales: Mapping[str, float] | None = None,
    bits: Sequence[str] | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA:
    """Read an automaton from a path or an open file, gzipped or not.

    Args:
        semiring: By default the one the format implies; TROPICAL for AT&T text and CSV, whose
            numbers are read as weights of whatever semiring is given. Others are `convert`ed.
        format: "att", "foma", "hfst", "lttoolbox", "k2", "openfst", "far", "kaldi", "slf", "arpa",
            "ba", "mata", "csv" or "json". By default all but "k2" are recognized from the content.
        symbols: A symbol table: a text or binary file, a mapping, or a `pynini.SymbolTable`. It
            names integer labels, and its ids are kept for `write`.
        acceptor: Whether AT&T arcs have one label column, where the file leaves that open.
        project: Which labels of a transducer to keep. Without it a transducer is refused.
        epsilon: The label that stands for ε, in place of the format's own. `EPSILON` for none.
        keep_special: Read flag diacritics and the symbols for "any other" as plain letters.
        initial: States, or their weights, to replace the file's initial states.
        final: Likewise for the final states.
        acoustic_scale: For lattices, in place of the file's value or 1.
        lm_scale: Likewise; in Kaldi's lattices it scales the graph cost.
        pronunciation_scale: Likewise, for SLF.
        word_penalty: Likewise, for SLF: the log-likelihood added per word.
        scales: For SLF, the scales of other fields, by their names. 0 leaves one out.
        bits: For Mata's `@NFA-bits`, the variables, if the file does not mention them all.
        encoding: Of a text that is not UTF-8 and has no byte-order mark.
        max_bytes: The most to read after decompression, in place of the default limits.

    Raises:
        FormatError: With the file, the line or byte, and what was expected there.
    """
    given = dict(locals())
    a: WFSA = wrapped(only_entry(given.pop("path"), Options.of(**given)))
    return a


def read_transducer(
    path: File,
    semiring: Semiring[Any] | None = None,
    *,
    input_symbols: Symbols | None = None,
    output_symbols: Symbols | None = None,
    **options: Any,
) -> WFST:
    """Read a transducer. An acceptor stands for its identity.

    A Kaldi lattice reads its alignments and writes its words. The other options are those of
    `read`, where `symbols` is the table of both sides.
    """
    tables = {"input_symbols": input_symbols, "output_symbols": output_symbols}
    wanted = Options.of(semiring=semiring, transducer=True, **tables, **options)
    t: WFST = wrapped(only_entry(path, wanted))
    return t


def read_archive(
    path: File,
    semiring: Semiring[Any] | None = None,
    *,
    transducers: bool = False,
    symbols: Symbols | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    **options: Any,
) -> Iterator[tuple[str, Any]]:
    """Yield each key and automaton of an archive, reading one entry at a time.

    An archive is a FAR file, a Kaldi archive, AT&T automata parted by `--`, or Mata's sections.
    The last two have the keys "0", "1" and so on. Any other file is one entry, under its name.

    The options are those of `read`, or with `transducers` those of `read_transducer`.
    `max_memory` and `timeout` hold for each entry.
    """
    wanted = Options.of(
        semiring=semiring,
        transducer=bool(transducers),
        symbols=symbols,
        acoustic_scale=acoustic_scale,
        lm_scale=lm_scale,
        encoding=encoding,
        max_bytes=max_bytes,
        **options,
    )
    with opened_entries(path, wanted, is_archive=True) as file:
        for key, machine in file.entries:
            yield key, wrapped(machine)
