"""The command's flags."""

import argparse
import ast
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import semiring
from semiring import Semiring
from semiring._algebra import parse_fraction
from semiring._builtin import BUILTINS, CONSTRUCTORS
from semiring._runtime import parse_size
from wfsa import EPSILON
from wfsa._formats import WRITABLE

Add = Callable[..., argparse.Action]

_FACTORIES: dict[str, Callable[..., Semiring[Any]]] = {
    "finite_field": semiring.finite_field,
    "rational_functions": semiring.rational_functions,
    **CONSTRUCTORS,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"determinize: {message} (see --help)\n")


def parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """The arguments. Those that are options of `read` go by their names there."""
    parser = _Parser(
        prog="determinize",
        description="Determinize a weighted automaton or transducer, or each one in an archive. A "
        "summary goes to standard error.",
        epilog="Exit status: 0 done, 1 bad input, 2 bad usage, 3 a limit fired or it never ends.",
        allow_abbrev=False,
    )
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("input", nargs="?", metavar="INPUT", help="a file, or - for standard input")
    add("--regex", metavar="PATTERN", help="take the words that a Python pattern matches")
    add("--compile", action="store_true", help="only fill the cache of machine code")
    add = parser.add_argument
    add("-o", "--output", default="-", help="where to write (default: standard output)")
    add("--semiring", type=_semiring, metavar="NAME", help="tropical, log, boolean, rational, ...")
    add("--tolerance", type=float, help="for float weights (default: 1e-9; more for 32-bit files)")
    add("--beam", type=_beam, help="keep only what is within this of the best word")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--minimize", action="store_true", help="give the smallest deterministic automaton")
    add("--best", type=int, metavar="N", help="only list the N best distinct words")
    add("--explain", action="store_true", help="only predict the outcome and its size")
    for flags in _limits, _transducers, _patterns, _reading, _lattices, _writing:
        flags(parser.add_argument_group(flags.__name__[1:]).add_argument)
    arguments = parser.parse_args(argv)
    if arguments.regex is None and (arguments.alphabet or arguments.utf8 or arguments.search):
        parser.error("--alphabet, --utf8 and --search need --regex")
    return arguments


def _limits(add: Add) -> None:
    add("--budget", type=_budget, metavar="N", help='the most states to build, or "monoid"')
    add("--max-memory", metavar="SIZE", help="such as 2G (default: half of what is free)")
    add("--timeout", type=float, metavar="SECONDS", help="the most time for each step to take")
    add("--max-bytes", type=parse_size, metavar="SIZE", help="the most to read, once unpacked")


def _transducers(add: Add) -> None:
    add("--transducer", action="store_true", help="read one, even if the file could be an acceptor")
    keep = "which outputs of each input; implies --transducer. Of Kaldi's lattices, best keeps"
    add("--keep", choices=("all", "best"), help=f"{keep} one alignment for each sentence")
    add("--invert", action="store_true", help="swap the sides first; implies --transducer")
    add("--project", choices=("input", "output"), help="keep only one side")


def _patterns(add: Add) -> None:
    add("--alphabet", metavar="CHARACTERS", help="those that . and [^a] stand for")
    add("--utf8", action="store_true", help="read the bytes of UTF-8, not characters")
    add("--search", action="store_true", help="accept each text that has a match in it")


def _reading(add: Add) -> None:
    add("--from", "--format", dest="format", help="the input's format, if it is not recognized")
    add("--encoding", help="of a text input that is not UTF-8")
    add("--symbols", metavar="FILE", help="a symbol table for the labels")
    add("--input-symbols", metavar="FILE", help="one for the input side only")
    add("--output-symbols", metavar="FILE", help="one for the output side only")
    add("--acceptor", action=argparse.BooleanOptionalAction, help="AT&T arcs have one label")
    add("--epsilon", type=_label, metavar="LABEL", help="the label that stands for no letter")
    add("--no-epsilon", dest="epsilon", action="store_const", const=EPSILON, help="none does")
    add("--keep-special", action="store_true", help="read flag diacritics as plain letters")
    for role in "initial", "final":
        text = f"in place of the file's {role} states; may be repeated"
        add(f"--{role}", action="append", metavar="STATE[=WEIGHT]", help=text)
    add("--bits", type=lambda text: text.split(","), metavar="A,B", help="of Mata's @NFA-bits")


def _lattices(add: Add) -> None:
    add("--acoustic-scale", type=float, metavar="X", help="in place of the file's, or 1")
    add("--lm-scale", type=float, metavar="X", help="likewise, for the language model or graph")
    add("--pronunciation-scale", type=float, metavar="X", help="likewise")
    add("--word-penalty", type=float, metavar="X", help="the log-likelihood added for each word")
    add("--scales", type=_scales, metavar="FIELD=X,...", help="of the other scores in SLF")


def _writing(add: Add) -> None:
    add("--to", choices=WRITABLE, help="the output's format (default: by its suffix)")
    add("--arc-type", choices=("standard", "log", "log64", "lattice"), help="for OpenFst or Kaldi")
    add("--write-symbols", metavar="FILE", help="write a symbol table for the result")
    add("--write-input-symbols", metavar="FILE", help="one for its input side only")
    add("--write-output-symbols", metavar="FILE", help="one for its output side only")


def _label(text: str) -> int | str:
    return int(text) if re.fullmatch("0|[1-9][0-9]*", text) else text


def _scales(text: str) -> dict[str, float]:
    try:
        return {name: float(x) for name, x in (pair.split("=") for pair in text.split(","))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like ds=0,x1=0.5") from None


def _semiring(text: str) -> Semiring[Any]:
    """A name, a call such as product(tropical, k_best(3)), or finite_field:7 for a call."""
    call = re.sub(r"^(\w+)[: ] *(.*)", r"\1(\2)", text.strip().replace("-", "_"))
    call = re.sub(r"(?<!['\"])\blambda\b", '"lambda"', call)  # a keyword, but a likely symbol
    try:
        return _evaluated(ast.parse(call, mode="eval").body)
    except (SyntaxError, LookupError):
        known = ", ".join([*map(str.lower, BUILTINS), *_FACTORIES])
        raise argparse.ArgumentTypeError(f"{text!r} is none of {known}") from None
    except (ValueError, TypeError) as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _evaluated(node: ast.expr) -> Semiring[Any]:
    match node:
        case ast.Name(name):
            name = name.lower()
            return _FACTORIES[name]() if name in _FACTORIES else BUILTINS[name.upper()]
        case ast.Call(ast.Name(name), arguments, keywords):
            value = _evaluated if name.lower() in ("product", "lexicographic") else _literal
            options = {str(keyword.arg): _literal(keyword.value) for keyword in keywords}
            return _FACTORIES[name.lower()](*map(value, arguments), **options)
    raise LookupError


def _literal(node: ast.expr) -> object:
    return node.id if isinstance(node, ast.Name) else ast.literal_eval(node)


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
