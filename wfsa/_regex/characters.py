"""Sort characters into kinds: two are of one kind if no part of the pattern tells them apart.

What a class matches is asked of `re` itself, so categories and case folding are exactly its own.
It is not asked about every character, though. Unicode is cut wherever a class could change its
answer, and the first character of each piece stands for the rest.
"""

import functools
import importlib
import itertools
import re
import sys
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring._runtime import Limits

from .syntax import sre

_compiler: Any = importlib.import_module("re._compiler")

Atom: TypeAlias = tuple[Any, Any, int]  # a node that reads one character, and its flags
Span: TypeAlias = tuple[int, int]  # code points, from the first up to the second
Kinds: TypeAlias = frozenset[int]

_ASCII, _IGNORECASE = int(re.ASCII), int(re.IGNORECASE)
_LISTED_CATEGORIES = sre.CATEGORY_DIGIT, sre.CATEGORY_SPACE, sre.CATEGORY_WORD


class Characters(NamedTuple):
    """A partition of the alphabet."""

    spans: list[list[Span]]  # the characters of each kind
    matched: list[Kinds]  # by each atom

    def code_points(self) -> list[int]:
        """All characters, in order."""
        return [code for span in sorted(itertools.chain(*self.spans)) for code in range(*span)]


def is_open_ended(atom: Atom) -> bool:
    """Whether an atom matches by what a character is not, or by a Unicode category."""
    return any(
        operator not in (sre.LITERAL, sre.RANGE)
        and not (argument in _LISTED_CATEGORIES and operator is sre.CATEGORY and atom[2] & _ASCII)
        for operator, argument in _members(atom)
    )


def named_characters(atoms: Iterable[Atom]) -> set[int]:
    """The characters that atoms match by naming them one by one."""
    return {
        argument
        for members in map(_members, atoms)
        if members[0][0] is not sre.NEGATE
        for operator, argument in members
        if operator is sre.LITERAL
    }


def partition(
    atoms: Collection[Atom],
    alphabet: set[int] | None,
    within: Collection[Atom] | None,
    limits: Limits,
) -> Characters:
    """The kinds among some code points or all of them, and `within` what some atoms match."""
    if alphabet is None:
        pieces = list(itertools.pairwise(sorted({0, sys.maxunicode + 1, *_cuts(atoms)})))
    else:
        pieces = [(code, code + 1) for code in sorted(alphabet)]
    samples = "".join([chr(low) for low, _ in pieces])
    matching: dict[str, list[int]] = {sample: [] for sample in samples}
    for number, atom in enumerate(atoms):
        limits.check()
        for sample in _matches(atom, samples):
            matching[sample].append(number)
    kinds: dict[tuple[int, ...], list[Span]] = {}
    for piece, numbers in zip(pieces, matching.values(), strict=True):
        kinds.setdefault(tuple(numbers), []).append(piece)
    if within is not None:
        wanted = {number for number, atom in enumerate(atoms) if atom in within}
        kinds = {
            numbers: spans for numbers, spans in kinds.items() if not wanted.isdisjoint(numbers)
        }
    matched: list[list[int]] = [[] for _ in atoms]
    for kind, signature in enumerate(kinds):
        for number in signature:
            matched[number].append(kind)
    return Characters(list(kinds.values()), list(map(frozenset, matched)))


def _members(atom: Atom) -> tuple[tuple[Any, Any], ...]:
    return atom[1] if atom[0] is sre.IN else (atom[:2],)


def _matches(atom: Atom, samples: str) -> Iterable[str]:
    operator, argument, flags = atom
    if operator is sre.LITERAL and not flags & _IGNORECASE:
        return chr(argument) if chr(argument) in samples else ""
    return _compiled((operator, argument), flags).findall(samples)


@functools.lru_cache(maxsize=512)
def _compiled(node: tuple[Any, Any], flags: int) -> re.Pattern[str]:
    pattern: re.Pattern[str] = _compiler.compile(sre.SubPattern(sre.State(), [node]), flags)
    return pattern


def _cuts(atoms: Collection[Atom]) -> Iterator[int]:
    """The code points at which some atom may answer otherwise than at the one before."""
    if any(flags & _IGNORECASE for _, _, flags in atoms):
        yield from _around_cased()
    for operator, argument, is_ascii in {(*m, a[2] & _ASCII) for a in atoms for m in _members(a)}:
        if operator in (sre.LITERAL, sre.NOT_LITERAL):
            yield from (argument, argument + 1)
        elif operator is sre.RANGE:
            yield from (argument[0], argument[1] + 1)
        elif operator is sre.ANY:
            yield from (ord("\n"), ord("\n") + 1)
        elif operator is not sre.NEGATE:
            yield from range(129) if is_ascii else _around_runs((operator, argument))


@functools.cache
def _around_runs(category: tuple[Any, Any]) -> list[int]:
    body = sre.SubPattern(sre.State(), [(sre.IN, [category])])
    runs = _compiled((sre.MAX_REPEAT, (1, sre.MAXREPEAT, body)), re.UNICODE).finditer(_unicode())
    return [edge for run in runs for edge in run.span()]


@functools.cache
def _around_cased() -> set[int]:
    text, size = _unicode(), 256
    blocks = (text[start : start + size] for start in range(0, len(text), size))
    mixed = "".join(block for block in blocks if block.lower() != block.upper())
    cased = {ord(x) for c in mixed if c.lower() != c.upper() for x in c + c.lower() + c.upper()}
    return cased | {code + 1 for code in cased}


def _unicode() -> str:
    codes = np.arange(sys.maxunicode + 1, dtype="<u4")
    return codes.tobytes().decode("utf-32-le", "surrogatepass")
