"""OpenFst's labels: integers with 0 for ε, and symbol tables that name them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from semiring._runtime import Array

from .._core import EPSILON, Label, Machine, numbered, numbering, renumbered
from .assembly import parse_count, shown
from .source import File, Source, opened_source

EPSILON_NAMES = ("<eps>", "<epsilon>")


def read_symbols(table: File | Mapping[Any, Any], encoding: str | None) -> dict[int, str]:
    """The name of each id, from a file of `symbol id` lines or a mapping either way round."""
    if isinstance(table, Mapping):
        by_name = all(isinstance(key, str) for key in table)
        return {number: name for name, number in table.items()} if by_name else dict(table)
    names: dict[int, str] = {}
    with opened_source(table, encoding) as source:
        for number, line in source.lines():
            fields = line.replace("\t", " ").rsplit(" ", 1)
            if not line or (line[0] == "#" and not fields[-1].isdigit()):  # but #0 is a symbol
                continue
            if len(fields) != 2:
                raise source.error(f"expected a symbol and its id, not {shown(line)}", number)
            name, key = fields[0].rstrip(" "), parse_count(source, fields[1], "the id", number)
            if names.setdefault(key, name) != name:
                raise source.error(f"id {key} is both {names[key]!r} and {name!r}", number)
    return names


def integer_labels(
    source: Source, ids: Array, symbols: Mapping[int, str] | None, epsilon: Any
) -> tuple[list[Label], Array]:
    """The letters that a column of ids stands for, and each entry's position among them."""
    distinct, positions = renumbered(ids)
    letters = []
    for key in distinct.tolist():
        name = key if symbols is None else symbols.get(key)
        if key == 0 if epsilon is None else epsilon in (key, name):
            name = EPSILON
        elif name is None:
            raise source.error(f"label {key} is not in the symbol table")
        letters.append(name)
    return letters, positions


def named_labels(
    source: Source, names: list[str], symbols: Mapping[int, str] | None, epsilon: Any
) -> tuple[list[Label], Array]:
    """Likewise for a column of names."""
    silent = {*EPSILON_NAMES, (symbols or {}).get(0)} if epsilon is None else {str(epsilon)}
    position = numbering(dict.fromkeys(names))
    if symbols is not None and (unknown := position.keys() - {*symbols.values(), *silent}):
        raise source.error(f"label {shown(min(unknown))} is not in the symbol table")
    return [EPSILON if name in silent else name for name in position], numbered(names, position)


def transducer_message(first: object, second: object) -> str:
    """Why a file with different input and output labels is refused."""
    return (
        f"this is a transducer: an arc reads {first} and writes {second}. Only acceptors are "
        'supported; pass project="input" or project="output" to keep one side.'
    )


def used_letters(a: Machine) -> list[Label]:
    """The letters that some arc reads."""
    return [
        a.labels[label] for label in np.flatnonzero(np.bincount(a.arcs.labels)).tolist() if label
    ]


def are_ids(letters: list[Label]) -> bool:
    """Whether OpenFst can hold these letters as they are."""
    return all(is_integer(letter) and 0 < letter < 2**31 for letter in letters)


def is_integer(name: object) -> bool:
    """Whether a name is an int, and not a truth value."""
    return isinstance(name, int | np.integer) and not isinstance(name, bool)


def symbol_names(a: Machine) -> list[str]:
    """A name for each label, by number: the contents of a symbol table."""
    names = [EPSILON_NAMES[0], *map(str, a.labels[1:])]
    if len({*names, *EPSILON_NAMES}) <= len(names):
        raise ValueError("two labels would have the same name in a symbol table, or that of ε")
    return names


def check_tokens(names: list[str], what: str, forbidden: str = r"[\x00-\x20]") -> None:
    """Refuse names that would not read back as one field."""
    for name in names:
        if not name or name != name.strip() or re.search(forbidden, name):
            raise ValueError(f"{what} cannot hold the label {name!r}. JSON holds any label.")
