"""From a file's column of ids or of names to the letters that it stands for."""

from collections.abc import Collection
from typing import Any

import numpy as np

from semiring._runtime import Array

from .._core import EPSILON, numbered, numbering, renumbered
from .assembly import Track
from .options import Options
from .source import Source
from .symbols import SymbolTable
from .values import shown


def id_track(source: Source, ids: Array, table: SymbolTable | None, epsilon: Any) -> Track:
    """Id 0 is ε, unless `epsilon` gives another id or a name."""
    # With ε among them, ids are often the numbers of their letters already.
    distinct, column = renumbered(np.insert(ids, len(ids), [0] * (epsilon is None)))
    letters = []
    for key in distinct.tolist():
        name = key if table is None else table.get(key)
        if key == 0 if epsilon is None else epsilon in (key, name):
            name = EPSILON
        elif name is None:
            raise source.error(f"label {key} is not in the symbol table")
        letters.append(name)
    return Track(letters, column[: len(ids)], None if table is None else table.ids)


def name_track(
    source: Source, names: list[str], side: int, options: Options, silent: Collection[str]
) -> Track:
    """The `silent` names and that of id 0 are ε, unless the user gives another."""
    table = options.table(side)
    silent = options.silent(*silent, table.get(0, "") if table else "")
    position = numbering(dict.fromkeys(names))
    letters = [EPSILON if name in silent else name for name in position]
    if table is None:
        return Track(letters, numbered(names, position))
    if unknown := [x for x in letters if x is not EPSILON and x not in table.ids]:
        raise source.error(f"label {shown(unknown[0])} is not in the symbol table")
    return Track(letters, numbered(names, position), table.ids)


def spread(track: Track, has_label: Array) -> Track:
    """A track of some arcs as one of all arcs. The others get ε."""
    column = np.full(len(has_label), len(track.letters), np.int32)
    column[has_label] = track.column
    return track._replace(letters=[*track.letters, EPSILON], column=column)
