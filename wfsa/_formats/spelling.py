"""The names and ids that labels are written with, in the formats that have symbol tables.

The ids of the tables that an automaton was read with are kept, so that what is written fits them.
"""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._core import BACKOFF, Label, Machine
from .symbols import EPSILON_NAMES
from .values import shown

MAX_ID = 2**31 - 1


class Spelling(NamedTuple):
    """How one side is written."""

    names: list[str]  # by letter number
    used: list[str]  # the names of the letters on arcs, without ε
    table: dict[str, int] | None  # None if the letters are ints, and so their own ids
    is_saved: bool = False  # the table is written to a file
    is_known: bool = True  # the user has the id of every letter

    def ids(self) -> list[int]:
        """By letter number. Letters on no arc may have none, and get 0."""
        table = {name: int(name) for name in self.used} if self.table is None else self.table
        if large := [name for name in self.used if not 0 < table[name] <= MAX_ID]:
            raise ValueError(f"the label {shown(large[0])} has an id that no arc can hold")
        used = set(self.used)
        return [table[name] if name in used else 0 for name in self.names]


def spellings(a: Machine, saved: Sequence[bool], *, shared: bool) -> list[Spelling]:
    """Both sides, given whether their tables are `saved`, and whether those are one file."""
    if not a.is_transducer:
        return [_spelling(a, 0, a.symbols[0], is_saved=any(saved))] * 2
    if not shared:
        return [_spelling(a, side, a.symbols[side], is_saved=saved[side]) for side in (0, 1)]
    rows = dict.fromkeys(row for table in a.symbols for row in (table or {}).items())
    if any(len(set(column)) < len(rows) for column in zip(*rows, strict=True)):
        raise ValueError(
            "the two sides have different symbol tables, so one file cannot hold both. Pass "
            "`input_symbols` and `output_symbols`."
        )
    input = _spelling(a, 0, dict(list(rows)), is_saved=True)
    output = _spelling(a, 1, input.table, is_saved=True)
    return [input._replace(table=output.table), output]


def _spelling(
    a: Machine, side: int, kept: Mapping[Label, int] | None, *, is_saved: bool
) -> Spelling:
    letters, used = a.sides[side].letters[1:], used_letters(a, side)
    names, used_names = list(map(str, letters)), list(map(str, used))
    if not is_saved:
        if all(is_integer(x) and 0 < x <= MAX_ID for x in used) and (used or not kept):
            return Spelling(["0", *names], used_names, None)
        if not all(isinstance(letter, str) for letter in used):
            raise ValueError(
                f"the labels {shown(used)} would read back differently: a file holds either "
                "strings or ints from 1 up, as 0 is ε. Pass `symbols` to write them as names, or "
                "write JSON."
            )
    if len({*used_names, *EPSILON_NAMES}) < len(used) + len(EPSILON_NAMES):
        raise ValueError("two labels would have the same name in a symbol table, or that of ε")
    taken = set(used_names)  # a letter cannot keep the id 0
    table = {str(x): key for x, key in (kept or {}).items() if key or str(x) not in taken}
    is_known = is_saved or taken <= table.keys()
    silent = next((name for name, key in table.items() if key == 0), None)
    if silent is None:
        silent = EPSILON_NAMES[0]
        table = {silent: 0} | {name: key for name, key in table.items() if name != silent}
    wanted = used_names if kept else [str(x) for x in letters if x is not BACKOFF]
    new = dict.fromkeys(name for name in wanted if name not in table)
    table |= zip(new, itertools.count(max(table.values()) + 1))
    return Spelling([silent, *names], used_names, table, is_saved, is_known)


def used_letters(a: Machine, side: int) -> list[Label]:
    """The letters that some arc has on a side."""
    letters, column = a.sides[side]
    numbers = np.flatnonzero(np.bincount(column[np.flatnonzero(np.bincount(a.arcs.labels))]))
    return [letters[number] for number in numbers.tolist() if number]


def is_integer(name: object) -> bool:
    """Whether a name is an int, and not a truth value."""
    return isinstance(name, int | np.integer) and not isinstance(name, bool)


def check_tokens(
    names: Iterable[str], what: str, forbidden: str, advice: str = "JSON holds any label."
) -> None:
    """Refuse the empty name, and those in which a pattern is found."""
    pattern = re.compile(forbidden)
    for name in names:
        if not name or pattern.search(name):
            raise ValueError(f"{what} cannot hold the label {name!r}. {advice}")


def table_text(table: Mapping[str, int]) -> bytes:
    """A symbol table as a file."""
    check_tokens(table, "a symbol table", r"[\x00\t\n\r]|^ +[^ ]|[^ ] +$")
    return "".join(f"{name}\t{key}\n" for name, key in table.items()).encode()
