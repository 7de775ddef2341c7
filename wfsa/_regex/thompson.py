"""Thompson's construction, from the top down: a tree becomes the paths between two given states.

Those paths never enter the first state or leave the second, so alternatives can share both, and
few ε-arcs are needed. An anchor is written as the lookaround that it stands for.
"""

import functools
import itertools
import re
from typing import NamedTuple

from semiring._runtime import Limits

from .characters import Atom
from .syntax import ATOMS, LOOKAROUNDS, REPEATS, Tree, sre

START, END = 0, 1
_BYTES_PER_NODE = 500

_BETWEEN_ALIKE = r"(?<=\w)(?=\w)|(?<!\w)(?!\w)"
_ANCHORS = {
    sre.AT_BEGINNING_STRING: r"(?<!(?s:.))",
    sre.AT_END_STRING: r"(?!(?s:.))",
    sre.AT_BEGINNING: r"\A",
    sre.AT_END: r"(?=\n?\Z)",
    sre.AT_BEGINNING_LINE: r"(?<![^\n])",
    sre.AT_END_LINE: r"(?![^\n])",
    sre.AT_BOUNDARY: r"(?<=\w)(?!\w)|(?<!\w)(?=\w)",
    # Python 3.14 began to match \B in the empty string.
    sre.AT_NON_BOUNDARY: _BETWEEN_ALIKE
    if re.match(r"\B", "")
    else rf"(?!\A\Z)(?:{_BETWEEN_ALIKE})",
}
_ANYTHING = sre.parse(r"(?s:.*)")


class Look(NamedTuple):
    """A lookaround. Its body starts at `start`, and ends at END if it looks ahead."""

    is_positive: bool
    start: int
    behind: int | None  # its number among the lookbehinds


class Thompson:
    """The paths of a pattern from START to END, and beside them those of its lookarounds.

    Attributes:
        letters: Each state's arcs that read a character, as an atom's number and a target.
        silent: Each state's other arcs, as the lookaround that must hold, if any, and a target.
        atoms: The number of each atom.
        consumed: The atoms that occur outside lookarounds.
        behinds: The start and end of each lookbehind's body, inner ones first.
    """

    def __init__(self, tree: Tree, search: bool, limits: Limits) -> None:
        self.letters: list[list[tuple[int, int]]] = [[], []]
        self.silent: list[list[tuple[Look | None, int]]] = [[], []]
        self.atoms: dict[Atom, int] = {}
        self.consumed: set[Atom] = set()
        self.behinds: list[tuple[int, int]] = []
        self.looks: dict[tuple[int, int], Look] = {}
        self._limits = limits
        nodes = [*_ANYTHING, *tree, *_ANYTHING] if search else tree.data
        self._join(nodes, tree.state.flags, START, END, self.consumed)

    def _join(self, nodes: Tree, flags: int, source: int, target: int, met: set[Atom]) -> None:
        """Add the paths of a sequence of nodes, and note its atoms in `met`."""
        pending = [(nodes, flags, source, target)]
        while pending:
            nodes, flags, source, target = pending.pop()
            self._limits.check()
            self._limits.claim(_BYTES_PER_NODE * len(nodes))
            if not nodes:
                self._skip(source, target)
            spans = itertools.pairwise([source, *self._fresh(len(nodes) - 1), target])
            for (operator, argument), (p, q) in zip(nodes, spans, strict=False):
                if operator in ATOMS:
                    atom = operator, tuple(argument) if operator is sre.IN else argument, flags
                    met.add(atom)
                    self.letters[p].append((self.atoms.setdefault(atom, len(self.atoms)), q))
                elif operator in REPEATS:
                    low, high, body = argument
                    pending += [(body.data, flags, *span) for span in self._repeat(low, high, p, q)]
                elif operator is sre.BRANCH:
                    pending += [(branch.data, flags, p, q) for branch in argument[1]]
                elif operator is sre.SUBPATTERN:
                    _, added, removed, body = argument
                    kept = flags & ~sre.TYPE_FLAGS if added & sre.TYPE_FLAGS else flags
                    pending.append((body.data, (kept | added) & ~removed, p, q))
                elif operator is sre.AT:
                    pending.append((_anchor(argument, flags & re.MULTILINE), flags, p, q))
                elif operator in LOOKAROUNDS:
                    self.silent[p].append((self._look(operator, argument, flags), q))

    def _repeat(self, low: int, high: int, source: int, target: int) -> list[tuple[int, int]]:
        """Add the ε-arcs of a repeat. Returns the states between which a copy of its body goes."""
        if high != sre.MAXREPEAT:
            states = [source, *self._fresh(high - 1), target]
            for state in states[low:-1]:
                self._skip(state, target)
            return list(itertools.pairwise(states))[:high]
        states = [source, *self._fresh(low + 1)]
        entry, last = states[-2:] if low else (states[-1], states[-1])
        self._skip(states[max(0, low - 1)], entry)
        self._skip(last, entry)
        self._skip(last, target)
        return [*itertools.pairwise(states[:low]), (entry, last)]

    def _look(self, operator: object, argument: tuple[int, Tree], flags: int) -> Look:
        """A lookaround, whose body is built once however often it is repeated."""
        direction, body = argument
        if (key := (id(body), flags)) not in self.looks:
            start, end = self._fresh(2)
            self._join(body.data, flags, start, END if direction > 0 else end, set())
            behind = None if direction > 0 else len(self.behinds)
            self.looks[key] = Look(operator is sre.ASSERT, start, behind)
            if direction < 0:
                self.behinds.append((start, end))
        return self.looks[key]

    def _skip(self, source: int, target: int) -> None:
        if source != target:
            self.silent[source].append((None, target))

    def _fresh(self, count: int) -> range:
        """The numbers of so many new states."""
        states = range(len(self.letters), len(self.letters) + count)
        for _ in states:
            self.letters.append([])
            self.silent.append([])
        return states


@functools.cache
def _anchor(anchor: object, is_multiline: int) -> Tree:
    return sre.parse(
        _ANCHORS[sre.AT_MULTILINE.get(anchor, anchor) if is_multiline else anchor]
    ).data
