"""Parse the arguments, run, and turn errors into messages."""

import argparse
import atexit
import gc
import os
import re
import sys
import time
from collections.abc import Sequence
from typing import Any, NoReturn

import semiring
from semiring import BudgetExceeded
from semiring._algebra import parse_fraction, traits_of
from semiring._builtin import BUILTINS
from semiring._runtime import on_compile
from wfsa import WFSA, minimize, write
from wfsa._faces import acceptor
from wfsa._formats import (
    WRITABLE,
    Options,
    destination,
    format_of,
    opened_source,
    read_source,
    read_symbols,
    recognize,
)

from .._analysis import analyze
from .._running import best_words, determinize

FAILED, OVER_BUDGET, INTERRUPTED = 1, 3, 130

# Messages name the library's options; here they are flags.
_FLAGS = {
    "acceptor=True": "--acceptor",
    "acceptor=False": "--no-acceptor",
    'project="input"': "--project input",
    'project="output"': "--project output",
    'encoding="cp1252"': "--encoding cp1252",
    'budget="monoid"': "--budget monoid",
    "`beam`, `lazy` or `best_words`": "--beam or --best",
    "`budget`": "--budget",
    "`tolerance`": "--tolerance",
    "`format`": "--from",
    "`symbols` to write": "--write-symbols to write",
    "max_memory": "--max-memory",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # collecting Numba's objects at exit takes a tenth of a second
    on_compile[:] = [_announce_compiler]
    try:
        _run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:  # as in `determinize a.att | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except BudgetExceeded as error:
        return _fail(str(error), OVER_BUDGET)
    except OSError as error:
        return _fail(
            f"{error.filename}: {error.strerror}" if error.filename else str(error), FAILED
        )
    except (ValueError, TypeError, ArithmeticError, LookupError, MemoryError) as error:
        return _fail(str(error) or "out of memory", FAILED)
    finally:
        on_compile.clear()
    return 0


def _run(arguments: argparse.Namespace) -> None:
    a, input_format = _read(arguments)
    ring = traits_of(a.semiring)
    output = sys.stdout.buffer if arguments.output == "-" else arguments.output
    limits = {name: getattr(arguments, name) for name in ("max_memory", "timeout", "tolerance")}
    if arguments.explain:
        lines = [str(analyze(a))]
    elif arguments.best is not None:
        words = best_words(a, arguments.best, **limits)
        lines = [f"{ring.format(w)}\t{' '.join(map(str, word))}" for word, w in words]
    else:
        started = time.perf_counter()
        d: WFSA = determinize(
            a, budget=arguments.budget, beam=arguments.beam, progress=sys.stderr.isatty(), **limits
        )
        if arguments.minimize:
            d = minimize(d, tolerance=arguments.tolerance)
        seconds = time.perf_counter() - started
        fallback = input_format if input_format in ("ba", "mata", "json") else "att"
        format = arguments.to or format_of(output) or fallback
        write(d, output, format=format, symbols=arguments.write_symbols)
        print(f"{_size(a)} -> {_size(d)} over {ring} in {seconds:.2f} s", file=sys.stderr)
        return
    with destination(output) as emit:
        emit(f"{line}\n".encode() for line in lines)


def _read(arguments: argparse.Namespace) -> tuple[WFSA, str]:
    options = Options(
        arguments.semiring and traits_of(arguments.semiring),
        arguments.symbols and read_symbols(arguments.symbols, arguments.encoding),
        arguments.acceptor,
        arguments.project,
    )
    file = sys.stdin.buffer if arguments.input == "-" else arguments.input
    with opened_source(file, arguments.encoding) as source:
        format = arguments.format or recognize(source)
        return acceptor(read_source(source, format, options)), format


def _size(a: WFSA) -> str:
    return f"{a.num_states:,} states, {a.num_arcs:,} arcs"


def _announce_compiler() -> None:
    on_compile.clear()
    print(
        "determinize: compiling; this takes a few seconds, and is kept for next time",
        file=sys.stderr,
    )


def _fail(message: str, status: int) -> int:
    for option, flag in _FLAGS.items():
        message = message.replace(option, flag)
    print(f"determinize: {message}", file=sys.stderr)
    return status


def _semiring(text: str) -> Any:
    name, *values = re.split(r"[:(),\s]+", text.strip("() "))
    name = name.upper().replace("-", "_")
    try:
        if name == "FINITE_FIELD" and len(values) == 1:
            return semiring.finite_field(int(values[0]))
        if name == "RATIONAL_FUNCTIONS":
            return semiring.rational_functions(*(value.strip("'\"") for value in values))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if values or name not in BUILTINS:
        known = [*map(str.lower, BUILTINS), "finite_field:P", "rational_functions:X,Y"]
        raise argparse.ArgumentTypeError(f"{text!r} is none of {', '.join(known)}")
    return BUILTINS[name]


def _budget(text: str) -> Any:
    try:
        return text if text == "monoid" else float(text.replace(",", ""))
    except ValueError:
        raise argparse.ArgumentTypeError(f'{text!r} is neither a number nor "monoid"') from None


def _beam(text: str) -> Any:
    try:
        return parse_fraction(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"determinize: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="determinize",
        description="Determinize a weighted automaton. A summary goes to standard error.",
        epilog="Exit status: 0 done, 1 bad input, 2 bad usage, 3 a limit fired or it never ends.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("input", metavar="INPUT", help="a file in any supported format, or - for standard input")
    add("-o", "--output", default="-", help="where to write (default: standard output)")
    add("--semiring", type=_semiring, metavar="NAME", help="tropical, log, boolean, rational, ...")
    add("--tolerance", type=float, help="for float weights (default: 1e-9)")
    add("--beam", type=_beam, help="keep only what is within this of the best word")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--minimize", action="store_true", help="minimize the result")
    add("--best", type=int, metavar="N", help="only list the N best distinct words")
    add("--explain", action="store_true", help="only predict the outcome and its size")
    add = parser.add_argument_group("limits").add_argument
    add("--budget", type=_budget, metavar="N", help='the most states to build, or "monoid"')
    add("--max-memory", metavar="SIZE", help="such as 2G (default: half of what is free)")
    add("--timeout", type=float, metavar="SECONDS", help="the most time to take")
    add = parser.add_argument_group("files").add_argument
    add("--from", dest="format", metavar="FORMAT", help="the input's format, if not recognized")
    add("--to", choices=WRITABLE, help="the output's format (default: by its suffix)")
    add("--symbols", metavar="FILE", help="a symbol table for the input's labels")
    add("--write-symbols", metavar="FILE", help="write a symbol table for the output")
    add("--acceptor", action=argparse.BooleanOptionalAction, help="AT&T arcs have one label")
    add("--project", choices=("input", "output"), help="the side of a transducer to keep")
    add("--encoding", help="of a text input that is not UTF-8")
    return parser
