"""Exchange, drop and rename the sides of a machine. States and weights stay as they are.

A `BACKOFF` arc depends on the letters of the arcs beside it, so whatever would change its meaning
is refused.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from semiring._runtime import Array

from ..._core import BACKOFF, EPSILON, Label, Machine, Side, Symbols, paired, relabelled, side_of

Renaming: TypeAlias = Mapping[Label, Label] | Callable[[Label], Label]


def with_sides(a: Machine, input: Side, output: Side) -> Machine:
    """The transducer in which each label of `a` reads and writes what two sides say."""
    return relabelled(a, *paired(input, output))


def inverted(a: Machine) -> Machine:
    """The inputs and outputs exchanged. An acceptor stays as it is."""
    if not a.is_transducer:
        return a
    return with_sides(a, *a.sides[::-1]).replace(symbols=Symbols(*a.symbols[::-1]))


def projected(a: Machine, side: str) -> Machine:
    """The acceptor of the "input" or the "output" labels."""
    if side not in Symbols._fields:
        raise ValueError(f'side must be "input" or "output", not {side!r}')
    index = Symbols._fields.index(side)
    if a.has_backoff and _backs_off(a, a.sides[1 - index]) and not _is_identity(a):
        raise ValueError(
            f"project cannot keep the meaning of BACKOFF arcs without the {Symbols._fields[~index]}"
            " labels. Compose with the words at hand first, or `relabel` BACKOFF as EPSILON."
        )
    table = a.symbols[index]
    return relabelled(a, *a.sides[index]).replace(symbols=Symbols(table, table))


def renamed(a: Machine, renaming: Renaming) -> Machine:
    """The labels replaced, on both sides of a transducer."""
    if a.is_transducer:
        return renamed_sides(a, renaming, renaming)
    return relabelled(a, *_renamed_side(a, a.sides[0], renaming))


def renamed_sides(a: Machine, input: Renaming, output: Renaming) -> Machine:
    """The transducer with each side's labels replaced in its own way."""
    return with_sides(a, _renamed_side(a, a.sides[0], input), _renamed_side(a, a.sides[1], output))


def checked_side(labels: Sequence[Label]) -> Side:
    """`side_of` labels that come from a user."""
    try:
        side = side_of(labels)
    except TypeError as error:
        raise TypeError(f"labels must be hashable ({error})") from None
    if any(letter != letter for letter in side.letters):
        raise ValueError("NaN cannot name a label")
    return side


def _renamed_side(a: Machine, side: Side, renaming: Renaming) -> Side:
    if isinstance(renaming, Mapping):
        names = [renaming.get(x, x) for x in side.letters]
    elif callable(renaming):
        names = [x if x is EPSILON or x is BACKOFF else renaming(x) for x in side.letters]
    else:
        raise TypeError(f"relabel takes a mapping or a function, not {type(renaming).__name__}")
    letters, numbers = checked_side(names)
    if names[-1] is BACKOFF and _backs_off(a, side):
        seen: dict[Label, Label] = {EPSILON: EPSILON}
        for number in _used_letters(a, side).tolist():
            old, new = side.letters[number], names[number]
            if seen.setdefault(new, old) is not old:
                raise ValueError(
                    f"relabel would turn both {seen[new]!r} and {old!r} into {new!r}, which "
                    "changes where BACKOFF arcs are taken. Relabel BACKOFF too, or intersect the "
                    "model with the words at hand first."
                )
    return Side(letters, numbers[side.column])


def _used_letters(a: Machine, side: Side) -> Array:
    return np.flatnonzero(np.bincount(side.column[a.arcs.labels]))


def _backs_off(a: Machine, side: Side) -> bool:
    return side.letters[-1] is BACKOFF and len(side.letters) - 1 in _used_letters(a, side)


def _is_identity(a: Machine) -> bool:
    """Whether every arc writes what it reads."""
    if not a.is_transducer:
        return True
    pairs = (a.labels[number] for number in np.unique(a.arcs.labels).tolist())
    return all(x == y for x, y in pairs)
