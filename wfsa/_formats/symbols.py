"""Symbol tables, which name OpenFst's integer labels, and the names and ids that are written.

The ids of the tables that an automaton was read with are kept, so that what is written fits them.
"""

import itertools
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring._runtime import cached_property

from .._core import BACKOFF, Label, Machine
from .source import SYMBOLS_MAGIC, Access, Cursor, File, Source, opened_source
from .text import is_count, parse_count, shown

EPSILON_NAMES = ("<eps>", "<epsilon>")

GivenSymbols: TypeAlias = File | Mapping[Any, Any] | Iterable[tuple[int, str]]
"""A text or binary file, a mapping either way round, or the `SymbolTable` of another library."""
MAX_ID = 2**31 - 1
Ids: TypeAlias = dict[str, int]
"""A symbol table as it is written."""

# Tables for byte strings may name a label by one byte of UTF-8, which Python holds as a surrogate.
_BYTE = re.compile("[\udc80-\udcff]")


class SymbolTable(dict[int, str]):
    """The name of each id. It does not change once it is read."""

    @cached_property
    def ids(self) -> dict[Label, int]:
        """The first id of each name, in the table's order, on which OpenFst's checksum depends."""
        ids: dict[Label, int] = {}
        for key, name in self.items():
            ids.setdefault(name, key)
        return ids

    @property
    def has_bytes(self) -> bool:
        """Whether some name is a byte that is no character."""
        return any(isinstance(x, str) and _BYTE.fullmatch(x) for x in self.values())


def read_symbols(table: Any, access: Access) -> SymbolTable:
    """The table that any of `GivenSymbols` holds."""
    if isinstance(table, Mapping):
        if all(isinstance(key, str) for key in table):
            return SymbolTable({int(key): name for name, key in table.items()})
        return SymbolTable({int(key): name for key, name in table.items()})
    if hasattr(table, "num_symbols"):  # pynini's, which has a class method `read`
        return SymbolTable(table)
    with opened_source(table, access._replace(has_bytes=True)) as source:
        if not source.head.startswith(SYMBOLS_MAGIC):
            return _text_table(source)
        names = binary_table(cursor := Cursor(source))
        cursor.finish()
        return names


def _text_table(source: Source) -> SymbolTable:
    """Lines of a symbol and its id. A symbol may have spaces in it, or be one before a tab."""
    names, byte_lines = SymbolTable(), dict[str, int]()
    for first, text in source.text_blocks():
        for number, line in enumerate(text.split("\n"), first):
            line = line.rstrip(" \t")
            cut = max(line.rfind(" "), line.rfind("\t"), 0)
            name, digits = line[:cut].strip(" \t") or line[:cut], line[cut:].lstrip(" \t")
            if not line or (line.lstrip(" \t")[0] == "#" and not is_count(digits)):  # but #0 is one
                continue
            if not name:
                raise source.error(f"expected a symbol and its id, not {shown(line)}", number)
            key = parse_count(source, digits, "the id", number)
            if names.setdefault(key, name) != name:
                raise source.error(f"id {key} is both {names[key]!r} and {name!r}", number)
            if _BYTE.search(name):
                byte_lines[name] = number
    # Unless some byte can only continue a character, they are letters of another encoding.
    if byte_lines and (max(map(len, byte_lines)) > 1 or min(byte_lines) > "\udcbf"):
        raise source.encoding_error(min(byte_lines.values()))
    return names


def binary_table(cursor: Cursor) -> SymbolTable:
    """A table in OpenFst's binary form."""
    if not cursor.skip(SYMBOLS_MAGIC):
        raise cursor.error("expected a symbol table, as the header's flags promise")
    cursor.counted("a symbol table's name")
    _, count = cursor.unpack("<qq", "the number of symbols")
    names = SymbolTable()
    for _ in range(count):
        data = cursor.counted("a symbol")
        is_byte = len(data) == 1 and cursor.source.byte_encoding == "utf-8"
        name = (
            str(data, "utf-8", "surrogateescape") if is_byte else cursor.decoded(data, "a symbol")
        )
        names[cursor.unpack("<q", "a symbol's id")[0]] = name
    return names


# Writing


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


def spellings(
    a: Machine, both: Ids | None, input: Ids | None, output: Ids | None
) -> list[Spelling]:
    """The two sides, given the tables that are written to files: for both sides, or for one.

    Those hold the labels of an archive's earlier entries, and get the new ones.
    """
    files = [[ids for ids in (both, own) if ids is not None] for own in (input, output)]
    if both is not None and not _fit(*(table or {} for table in a.symbols)):
        raise ValueError(
            "the two sides have different symbol tables, so one file cannot hold both. Pass "
            "`input_symbols` and `output_symbols`."
        )
    kept = [{str(x): key for x, key in (table or {}).items()} for table in a.symbols]
    if both is not None or not a.is_transducer:
        files, kept = [files[0] + files[1]] * 2, [kept[0] | kept[1]] * 2
    sides = []
    for side in range(1 + a.is_transducer):
        known = files[side][0] if files[side] else {}
        if side == 0 or both is None:
            if known and not _fit(known, kept[side]):
                raise ValueError("the entries were read with different symbol tables")
            known = known | kept[side]
        sides.append(spelling := _spelling(a, side, known, is_saved=bool(files[side])))
        for ids in files[side]:
            ids.clear()
            ids.update(spelling.table or {})
    return [sides[0] if both is None else sides[0]._replace(table=sides[-1].table), sides[-1]]


def _fit(first: Mapping[Label, int], second: Mapping[Label, int]) -> bool:
    """Whether two tables give no name two ids, and no id two names."""
    rows = {*first.items(), *second.items()}
    return all(len(set(column)) == len(rows) for column in zip(*rows, strict=True))


def _spelling(a: Machine, side: int, kept: Ids, *, is_saved: bool) -> Spelling:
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
    if mixed := [
        x for x in [*used_names, *kept] if len(x) > 1 and not x.isascii() and _BYTE.search(x)
    ]:
        raise ValueError(
            f"the label {mixed[0]!r} has a byte that is not UTF-8. JSON holds any label."
        )
    if len({*used_names, *EPSILON_NAMES}) < len(used) + len(EPSILON_NAMES):
        raise ValueError("two labels would have the same name in a symbol table, or that of ε")
    taken = set(used_names)  # a letter cannot keep the id 0
    table = {name: key for name, key in kept.items() if key or name not in taken}
    is_known = is_saved or taken <= table.keys()
    epsilon = next((name for name, key in table.items() if key == 0), None)
    if epsilon is None:
        epsilon = EPSILON_NAMES[0]
        table = {epsilon: 0} | {name: key for name, key in table.items() if name != epsilon}
    wanted = used_names if kept else [str(x) for x in letters if x is not BACKOFF]
    new = dict.fromkeys(name for name in wanted if name not in table)
    table |= zip(new, itertools.count(max(table.values()) + 1))
    return Spelling([epsilon, *names], used_names, table, is_saved, is_known)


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
    return "".join(f"{name}\t{key}\n" for name, key in table.items()).encode(
        errors="surrogateescape"
    )
