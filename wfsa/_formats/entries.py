"""Open a file, recognize its format, and hand it to that format's module."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from .._core import Machine, Symbols, end_vector, paired
from .options import Options
from .recognition import recognize
from .registry import FORMATS, module_of
from .source import File, Source, opened_source

_COMMON = "access", "transducer", "format", "semiring", "initial", "final"


class Contents(NamedTuple):
    """An open file."""

    source: Source
    format: str
    entries: Iterator[tuple[str, Machine]]  # each is read when it is asked for


@contextlib.contextmanager
def opened_entries(file: File, options: Options, *, is_archive: bool = False) -> Iterator[Contents]:
    """A file as its automata and their keys."""
    if options.format not in (None, *FORMATS):
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {options.format!r}")
    with opened_source(file, options.access) as source:
        format = options.format or recognize(source, is_archive=is_archive)
        for field in dataclasses.fields(options):
            is_useful = field.name in _COMMON + FORMATS[format].options
            if not is_useful and getattr(options, field.name) is not None:
                raise ValueError(
                    f"{source.name} is in the {format} format, which has no use for `{field.name}`"
                )
        yield Contents(source, format, _entries(source, format, options))


def only_entry(file: File, options: Options) -> Machine:
    """The automaton of a file that holds just one."""
    with opened_entries(file, options) as (source, _, entries):
        if len(found := list(itertools.islice(entries, 2))) != 1:
            count = "more; `read_archive` reads them all" if found else "none"
            raise source.error(f"expected one automaton, but the file holds {count}")
    return found[0][1]


def _entries(source: Source, format: str, options: Options) -> Iterator[tuple[str, Machine]]:
    module = module_of(format)
    try:
        if hasattr(module, "entries"):
            entries = module.entries(source, options)
        else:
            entries = [(source.key, module.read(source, options))]
        for key, a in entries:
            yield key, _as_wanted(a, options)
            source.begin_entry()
    except MemoryError:
        raise source.limits.out_of_memory() from None
    except ArithmeticError as error:  # the semiring cannot hold a weight
        raise source.error(str(error)) from None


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
