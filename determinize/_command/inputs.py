"""The automata that the command is given."""

import argparse
import contextlib
import inspect
import sys
from collections.abc import Iterator
from typing import Any

import wfsa
from semiring import BOOLEAN
from semiring._algebra import parse_weight
from wfsa._core import Machine, State, end_vector, wrapped
from wfsa._formats import Options, opened_entries

Entry = tuple[str, Any]  # a key, and a WFSA or a WFST


@contextlib.contextmanager
def opened_input(arguments: argparse.Namespace) -> Iterator[tuple[str, Iterator[Entry]]]:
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
    return Options.of(transducer=is_transducer or None, **given)


def _prepared(a: Machine, arguments: argparse.Namespace) -> Any:
    for role in "initial", "final":
        if texts := getattr(arguments, role):
            ends = dict(_end(a, text) for text in texts)
            a = a.replace(**{role: end_vector(a.ring, a.num_states, ends, role, a.state_number)})
    return wfsa.invert(wrapped(a)) if arguments.invert else wrapped(a)


def _end(a: Machine, text: str) -> tuple[State, Any]:
    """The state that prints like `STATE[=WEIGHT]`, and its weight."""
    name, has_weight, weight = text.partition("=")
    for state in a.states:
        if str(state) == name:
            return state, parse_weight(a.ring, weight) if has_weight else a.ring.one
    raise ValueError(f"the automaton has no state {name!r}")
