"""The words that a route may spell, in the form in which a search follows them."""

import functools
import re
import weakref
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from semiring._algebra import weight_array
from semiring._runtime import Array, Limits

from ..._core import (
    WFSA,
    Arcs,
    Label,
    Machine,
    Selection,
    arc_sources,
    first_arcs,
    machine_of,
    numbering,
    once_per_machine,
)
from ..._regex import regex
from ..convert import may_weigh_zero, unweighted_copy
from ..epsilon import without_epsilon
from ..shortest_distance import NO_FILTERS, Filter

Matching: TypeAlias = WFSA[Any] | str | re.Pattern[str]
Members: TypeAlias = tuple[int, ...]
"""The states that an acceptor may be in. Following them as a set meets each route only once."""

_PATTERNS_KEPT = 32  # for each graph
_ARC_BYTES = 300  # of a product, while it is Python objects


class Matcher:
    """An unweighted acceptor over the input letters of a graph."""

    def __init__(self, filters: tuple[Filter, Filter]) -> None:
        self.filters = filters
        self.start: Members = tuple(filters[0].is_start.nonzero()[0].tolist())

    def step(self, members: Members, letter: int) -> Members:
        """Where a letter, or ε, leads."""
        first, letters, targets, _ = self.filters[0]
        if not (letter and len(first)):
            return members
        reached: set[int] = set()
        for member in members:
            row = letters[first[member] : first[member + 1]]
            low, high = first[member] + row.searchsorted([letter, letter + 1])
            reached.update(targets[low:high].tolist())
        return tuple(sorted(reached))

    def accepts(self, members: Members) -> bool:
        """Whether a route may end here."""
        return any(map(self.filters[1].is_start.item, members))


ANYTHING = Matcher(NO_FILTERS)


def matcher_for(a: Machine, matching: Matching | None, limits: Limits) -> Matcher:
    """The matcher of an acceptor or a pattern. It is made once for each graph."""
    if matching is None:
        return ANYTHING
    known = _known_matchers(a, limits)
    if isinstance(matching, str | re.Pattern):
        matching = known.compile(matching)
    acceptor = machine_of(matching, "matching=")
    if (matcher := known.matchers.get(acceptor)) is None:
        matcher = known.matchers[acceptor] = Matcher(_filters(acceptor, known.numbers, limits))
    return matcher


class _KnownMatchers:
    def __init__(self, letters: Sequence[Label]) -> None:
        self.numbers = numbering(letters)
        self.matchers: weakref.WeakKeyDictionary[Machine, Matcher] = weakref.WeakKeyDictionary()
        self.compile = functools.lru_cache(_PATTERNS_KEPT)(functools.partial(_compiled, letters))


@once_per_machine
def _known_matchers(a: Machine, limits: Limits) -> _KnownMatchers:
    return _KnownMatchers(a.sides[0].letters)


def _compiled(letters: Sequence[Label], pattern: str | re.Pattern[str]) -> WFSA[Any]:
    for letter in letters[1:]:
        if not (isinstance(letter, str) and len(letter) == 1):
            raise ValueError(
                f"a pattern reads one character at a time, but one label is {letter!r}. Give an "
                "acceptor over the labels instead, such as `relabel(regex('h+r'), {'h': 'highway', "
                "'r': 'ramp'})`."
            )
    return regex(pattern, alphabet=letters[1:])


def _filters(acceptor: Machine, numbers: dict[Label, int], limits: Limits) -> tuple[Filter, Filter]:
    if acceptor.ring.subtracts and not acceptor.is_deterministic and may_weigh_zero(acceptor):
        raise ValueError(
            f"matching= asks which words are accepted, but the paths of a word may cancel in "
            f"{acceptor.ring}. To accept every word that has a path, `convert` it to BOOLEAN."
        )
    b = without_epsilon(unweighted_copy(acceptor), limits)
    letters = np.array([numbers.get(label, 0) for label in b.labels], np.int32)[b.arcs.labels]
    columns = arc_sources(b.arcs.first), letters, b.arcs.targets
    sources, letters, targets = (column[letters != 0] for column in columns)

    def walked(sources: Array, targets: Array, is_start: Array) -> Filter:
        order = np.lexsort((letters, sources))
        return Filter(first_arcs(sources, b.num_states), letters[order], targets[order], is_start)

    return walked(sources, targets, b.initial), walked(targets, sources, b.final)


def moves(
    a: Machine, matcher: Matcher, state: int, members: Members
) -> list[tuple[int, int, Members]]:
    """Each arc of a state that the matcher can follow, with where it leads both."""
    (first, labels, targets, _), letters = a.arcs, a.sides[0].column
    return [
        (arc, targets.item(arc), following)
        for arc in range(first.item(state), first.item(state + 1))
        if (following := matcher.step(members, letters.item(labels.item(arc))))
    ]


def product(a: Machine, matcher: Matcher, limits: Limits) -> tuple[Machine, Sequence[int]]:
    """The machine of the matching routes under the same names, and each state's number in `a`."""
    if matcher is ANYTHING:
        return a, range(a.num_states)
    nodes = [(state, matcher.start) for state in a.start]
    numbers, first, arcs, targets = numbering(nodes), [0], [], []
    for node in nodes:
        found = moves(a, matcher, *node)
        limits.claim(_ARC_BYTES * (1 + len(found)))
        limits.check()
        for arc, state, members in found:
            if (number := numbers.setdefault((state, members), len(nodes))) == len(nodes):
                nodes.append((state, members))
            arcs.append(arc)
            targets.append(number)
        first.append(len(arcs))
    ring, states = a.ring, [state for state, _ in nodes]
    initial = [*a.start.values(), *[ring.zero] * (len(nodes) - len(a.start))]
    final = [a.final.item(q) if matcher.accepts(members) else ring.zero for q, members in nodes]
    labels, weights = a.arcs.labels.take(arcs), a.arcs.weights.take(arcs)
    return a.replace(
        arcs=Arcs(np.array(first), labels, np.array(targets, np.int32), weights),
        initial=weight_array(ring, initial),
        final=weight_array(ring, final),
        states=Selection(a.states, np.array(states, np.int64)),
    ), states
