"""Read a file: open it, recognize its format, and hand it to that format's module."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from semiring import Semiring
from semiring._runtime import W

from .._core import WFSA, WFST, Ends, Label, Machine, Size, Symbols, end_vector, paired, wrapped
from .options import Entries, Options
from .registry import FORMATS, recognize
from .source import File, Source, opened_source
from .symbols import GivenSymbols

_COMMON = {"access", "transducer", "format", "semiring", "initial", "final", "whole_lattices"}


def read(
    path: File,
    semiring: Semiring[W] | None = None,
    *,
    format: str | None = None,
    symbols: GivenSymbols | None = None,
    acceptor: bool | None = None,
    project: Literal["input", "output"] | None = None,
    epsilon: Label = None,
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
) -> WFSA[W]:
    r"""Read an automaton from a path or an open file, plain or compressed.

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
        word_penalty: Likewise, for SLF: the log-likelihood added per word, to the file's base.
        scales: For SLF, the scales of other fields, by their names. 0 leaves one out.
        bits: For Mata's `@NFA-bits`, the variables, if the file does not mention them all.
        encoding: Of a text that is not UTF-8 and has no byte-order mark.
        max_bytes: The most to read after decompression, in place of the default limits.
        max_memory: The most memory to use, such as "2G". By default half of what is free.
        timeout: The most seconds to take.

    Raises:
        FormatError: With the file, the line or byte, and what was expected there.

    >>> from io import StringIO
    >>> from wfsa import read
    >>> read(StringIO("0 1 a 0.5\n1 2 b 1\n2\n")).weight("ab")
    1.5
    """
    given = dict(locals())
    a: WFSA[W] = wrapped(only_entry(given.pop("path"), Options.of(**given)))
    return a


def read_transducer(
    path: File,
    semiring: Semiring[W] | None = None,
    *,
    input_symbols: GivenSymbols | None = None,
    output_symbols: GivenSymbols | None = None,
    **options: Any,
) -> WFST[W]:
    r"""Read a transducer. An acceptor stands for its identity.

    A Kaldi lattice reads its alignments and writes its words. `input_symbols` and `output_symbols`
    are the symbol tables of the two sides. The other options are those of `read`, where `symbols`
    is the table of both.

    >>> from io import StringIO
    >>> from wfsa import read_transducer
    >>> list(read_transducer(StringIO("0 1 cat chat 0.5\n1\n")).arcs())
    [(0, 'cat', 'chat', 1, 0.5)]
    """
    tables = {"input_symbols": input_symbols, "output_symbols": output_symbols}
    wanted = Options.of(semiring=semiring, transducer=True, **tables, **options)
    t: WFST[W] = wrapped(only_entry(path, wanted))
    return t


def read_archive(
    path: File,
    semiring: Semiring[W] | None = None,
    *,
    transducers: bool = False,
    symbols: GivenSymbols | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    **options: Any,
) -> Iterator[tuple[str, Any]]:
    r"""Yield each key and automaton of an archive, reading one entry at a time.

    An archive is a FAR file, a Kaldi archive, AT&T automata parted by `--`, or Mata's sections.
    The last two have the keys "0", "1" and so on. Any other file is one entry, under its name.

    The options are those of `read`, or with `transducers` those of `read_transducer`.
    `max_memory` and `timeout` hold for each entry.

    >>> from io import StringIO
    >>> from wfsa import read_archive
    >>> lattices = StringIO("first\n0 1 7 1,2,\n1\n\nsecond\n0 1 7 4,0.5,\n1\n")
    >>> [(key, a.weight([7])) for key, a in read_archive(lattices)]
    [('first', 3.0), ('second', 4.5)]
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


class Contents(NamedTuple):
    """An open file."""

    source: Source
    format: str
    entries: Entries


@contextlib.contextmanager
def opened_entries(file: File, options: Options, *, is_archive: bool = False) -> Iterator[Contents]:
    """A file as its automata and their keys."""
    if options.format not in (None, *FORMATS):
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {options.format!r}")
    with opened_source(file, options.access) as source:
        given = {x for x, value in vars(options).items() if value is not None} - _COMMON
        format = options.format or recognize(source, given, is_archive=is_archive)
        if useless := given.difference(FORMATS[format].options):
            raise ValueError(
                f"{source.name} is in the {format} format, which has no use for `{min(useless)}`"
            )
        yield Contents(source, format, _entries(source, format, options))


def only_entry(file: File, options: Options) -> Machine:
    """The automaton of a file that holds just one."""
    with opened_entries(file, options) as (source, _, entries):
        if len(found := list(itertools.islice(entries, 2))) != 1:
            count = "more; `read_archive` reads them all" if found else "none"
            raise source.error(f"expected one automaton, but the file holds {count}")
    return found[0][1]


def _entries(source: Source, format: str, options: Options) -> Entries:
    entries = FORMATS[format].entries(source, options)
    while True:
        try:
            with source.limits:
                if (entry := next(entries, None)) is None:
                    return
                a = _as_wanted(entry[1], options)
        except ArithmeticError as error:  # the semiring cannot hold a weight
            raise source.error(str(error)) from None
        yield entry[0], a
        source.begin_entry()


def _as_wanted(a: Machine, options: Options) -> Machine:
    """Apply the options that a module need not know of."""
    for role, ends in ("initial", options.initial), ("final", options.final):
        if ends is not None:
            a = a.replace(**{role: end_vector(a.ring, a.num_states, ends, role, a.state_number)})
    if options.symbols is not None and not any(a.symbols):
        a = a.replace(symbols=Symbols(options.symbols.ids, options.symbols.ids))
    if options.transducer and not a.is_transducer:
        a = a.replace(labels=paired(*a.sides)[0])
    return a
