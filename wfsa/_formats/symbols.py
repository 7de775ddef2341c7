"""Symbol tables: the names of OpenFst's integer labels."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from semiring._runtime import cached_property

from .._core import Label
from .binaries import SYMBOLS_MAGIC
from .cursor import Cursor
from .source import Access, File, Source, opened_source
from .values import is_count, parse_count, shown

EPSILON_NAMES = ("<eps>", "<epsilon>")

Symbols: TypeAlias = File | Mapping[Any, Any] | Iterable[tuple[int, str]]
"""A text or binary file, a mapping either way round, or the `SymbolTable` of another library."""


class SymbolTable(dict[int, str]):
    """The name of each id. It does not change once it is read."""

    @cached_property
    def ids(self) -> dict[Label, int]:
        """The first id of each name, in the table's order, on which OpenFst's checksum depends."""
        ids: dict[Label, int] = {}
        for key, name in self.items():
            ids.setdefault(name, key)
        return ids


def read_symbols(table: Any, access: Access) -> SymbolTable:
    """The table that any of `Symbols` holds."""
    if isinstance(table, Mapping):
        if all(isinstance(key, str) for key in table):
            return SymbolTable({int(key): name for name, key in table.items()})
        return SymbolTable({int(key): name for key, name in table.items()})
    if hasattr(table, "num_symbols"):  # pynini's, which has a class method `read`
        return SymbolTable(table)
    with opened_source(table, access) as source:
        if not source.head.startswith(SYMBOLS_MAGIC):
            return _text_table(source)
        names = binary_table(cursor := Cursor(source))
        cursor.finish()
        return names


def _text_table(source: Source) -> SymbolTable:
    """Lines of a symbol and its id. A symbol may have spaces in it, or be one before a tab."""
    names = SymbolTable()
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
    return names


def binary_table(cursor: Cursor) -> SymbolTable:
    """A table in OpenFst's binary form."""
    if not cursor.skip(SYMBOLS_MAGIC):
        raise cursor.error("expected a symbol table, as the header's flags promise")
    cursor.counted("a symbol table's name")
    _, count = cursor.unpack("<qq", "the number of symbols")
    names = SymbolTable()
    for _ in range(count):
        name = cursor.string("a symbol")
        names[cursor.unpack("<q", "a symbol's id")[0]] = name
    return names
