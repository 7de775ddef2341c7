"""Read the command's input, work on each automaton in it, and write the results."""

import argparse
import contextlib
import inspect
import itertools
import sys
import time
from collections.abc import Iterator
from typing import Any

import wfsa
from semiring import BOOLEAN, TROPICAL
from semiring._algebra import parse_weight, traits_of
from semiring._runtime import Weight
from wfsa._core import Automaton, Machine, State, end_vector, machine_of, wrapped
from wfsa._formats import DIALECTS, WHOLE, Options, Writer, format_of, opened_entries, save

from .._analysis import analyze
from .._minimal import minimal
from .._mohri import best_words, determinize

Entry = tuple[str, Any]  # a key, and a WFSA or a WFST


class Run:
    """One run of the command. `key` names the entry at hand, if the input is an archive."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.key: str | None = None
        self._arguments, self._is_archive, self._summary = arguments, False, ""
        self._output = sys.stdout.buffer if arguments.output == "-" else arguments.output
        self._limits = {x: getattr(arguments, x) for x in ("max_memory", "timeout", "tolerance")}

    def execute(self) -> None:
        """Read, work and write, entry by entry."""
        with _opened_input(self._arguments) as (format, entries):
            ahead = list(itertools.islice(entries, 2))
            self._is_archive = len(ahead) != 1
            entries = self._tracked(itertools.chain(ahead, entries))
            if self._arguments.explain or self._arguments.best is not None:
                lines = (line for _, a in entries for line in self._listing(a))
                save((self._output, (f"{x}\n".encode(errors="surrogateescape") for x in lines)))
            else:
                formats = self._formats(format)
                self._write(((key, self._determinized(a, formats)) for key, a in entries), formats)
                report(self._summary)

    def _tracked(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        for key, a in entries:
            self.key = key if self._is_archive else None
            yield key, a
            self.key = None

    def _listing(self, a: Any) -> list[str]:
        if self._arguments.explain:
            lines = str(analyze(a)).splitlines()
        else:
            text = traits_of(a.semiring).format
            words = best_words(a, self._arguments.best, **self._limits)
            rows = [(weight, x if isinstance(a, wfsa.WFST) else [x]) for x, weight in words]
            lines = [
                "\t".join([text(weight), *(" ".join(map(str, word)) for word in sides)])
                for weight, sides in rows
            ]
        return lines if self.key is None else [f"{self.key}\t{line}" for line in lines]

    def _determinized(self, a: Any, formats: list[str]) -> Any:
        arguments, started = self._arguments, time.perf_counter()
        options = self._limits | {
            "budget": arguments.budget,
            "progress": bool(sys.stderr and sys.stderr.isatty()),
        }
        keep: Any = arguments.keep or "all"
        is_plain = arguments.beam is None and keep == "all" and arguments.budget != "monoid"
        if arguments.minimize and is_plain:
            d = minimal(a, **options)
        else:
            d = determinize(a, beam=arguments.beam, keep=keep, **options)
            d = wfsa.minimize(d, **self._limits) if arguments.minimize else d
        arc_type = _arc_type(a)
        if formats == ["kaldi"] and (
            arc_type == WHOLE or (arc_type == "lattice" and arguments.invert)
        ):
            # To Kaldi, the words of a lattice are its output.
            words_out = machine_of(wfsa.invert(d), "write", transducers=True)
            d = wrapped(words_out.replace(arc_type=arc_type))
        seconds = time.perf_counter() - started
        summary = f"{_size(a)} -> {_size(d)} over {traits_of(d.semiring)} in {seconds:.2f} s\n"
        if self.key is None:
            self._summary = summary  # it waits until the result is written
        else:
            report(f"{self.key}: {summary}")
        return d

    def _write(self, results: Iterator[Entry], formats: list[str]) -> None:
        arguments = self._arguments
        tables = (
            arguments.write_symbols,
            arguments.write_input_symbols,
            arguments.write_output_symbols,
        )
        *preferred, last = formats
        ahead = list(itertools.islice(results, 1))
        if ahead and _arc_type(ahead[0][1]) == WHOLE:  # alignments have no names
            tables = None, None, arguments.write_symbols or arguments.write_output_symbols
        options = tables, True, arguments.arc_type, arguments.max_memory, arguments.timeout
        for format in preferred:
            with contextlib.suppress(ValueError):
                Writer(format, *options).encoded(ahead[0][1], [{}, {}, {}])
                last = format
                break
        Writer(last, *options).write(itertools.chain(ahead, results), self._output)

    def _formats(self, input_format: str) -> list[str]:
        """Those to try in turn, until one can hold the result."""
        named = format_of(self._output)
        if chosen := self._arguments.to or (None if named == "att" else named):
            return [chosen]
        if input_format == "kaldi" and _keeps_lattices(self._arguments):
            return [input_format]
        is_dialect = input_format in DIALECTS
        if self._is_archive:
            return [input_format if is_dialect or not named else "att"]
        if input_format in ("ba", "mata", "json") and not named:
            return [input_format]
        has_options = any(x.startswith("write_") and y for x, y in vars(self._arguments).items())
        return [input_format] * is_dialect + ["att"] + ["json"] * (not named and not has_options)


def report(text: str) -> None:
    """Write to standard error, unless that is closed."""
    if sys.stderr:
        sys.stderr.write(text)


def _size(a: Automaton[Any]) -> str:
    return f"{a.num_states:,} states, {a.num_arcs:,} arcs"


@contextlib.contextmanager
def _opened_input(arguments: argparse.Namespace) -> Iterator[tuple[str, Iterator[Entry]]]:
    """The input's format, and its automata as they are read."""
    if arguments.regex is not None:
        names = "alphabet", "utf8", "search", "max_memory", "timeout"
        options = {name: getattr(arguments, name) for name in names}
        a = wfsa.regex(arguments.regex, arguments.semiring or BOOLEAN, **options)
        yield "att", iter([("regex", a)])
        return
    file = sys.stdin.buffer if arguments.input == "-" else arguments.input
    with opened_entries(file, _options(arguments)) as (_, format, entries):
        yield format, ((key, _prepared(a, arguments)) for key, a in entries)


def _options(arguments: argparse.Namespace) -> Options:
    _, *names = inspect.signature(wfsa.read).parameters
    given = {name: getattr(arguments, name) for name in [*names, "input_symbols", "output_symbols"]}
    for role in "initial", "final":  # only the automaton can say what their texts mean
        given[role] = given[role] and []
    is_transducer = arguments.transducer or arguments.invert or arguments.keep is not None
    return Options.of(
        transducer=is_transducer or None, whole_lattices=_keeps_lattices(arguments), **given
    )


def _keeps_lattices(arguments: argparse.Namespace) -> bool:
    """Whether Kaldi's lattices are to stay lattices, with one alignment for each sentence."""
    is_plain = arguments.semiring in (None, TROPICAL) and not arguments.project
    is_listed = arguments.explain or arguments.best is not None
    format = arguments.to or format_of(arguments.output) or "kaldi"
    return arguments.keep == "best" and format == "kaldi" and is_plain and not is_listed


def _prepared(a: Machine, arguments: argparse.Namespace) -> Any:
    for role in "initial", "final":
        if texts := getattr(arguments, role):
            ends = dict(_end(a, text) for text in texts)
            a = a.replace(**{role: end_vector(a.ring, a.num_states, ends, role, a.state_number)})
    return wfsa.invert(wrapped(a)) if arguments.invert or a.arc_type == WHOLE else wrapped(a)


def _arc_type(a: Automaton[Any]) -> str | None:
    return machine_of(a, "determinize", transducers=True, backoff=True).arc_type


def _end(a: Machine, text: str) -> tuple[State, Weight]:
    """The state that prints like `STATE[=WEIGHT]`, and its weight."""
    name, has_weight, weight = text.partition("=")
    for state in a.states:
        if str(state) == name:
            return state, parse_weight(a.ring, weight) if has_weight else a.ring.one
    raise ValueError(f"the automaton has no state {name!r}")
