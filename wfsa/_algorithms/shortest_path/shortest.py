"""The best accepting paths of an automaton over an ordered semiring."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from semiring._algebra import Traits, as_floats, is_sound, range_error
from semiring._runtime import Array, Limits, W, Weight, kernel, watched

from ..._core import (
    ROOT,
    UNREACHED,
    Arcs,
    Automaton,
    Label,
    Machine,
    Size,
    State,
    Word,
    machine_of,
    opened,
    picked,
    precise,
    source_of,
    trimmed,
)
from ..shortest_distance import BestPaths, NegativeCycle, best_tree
from .ranking import Choice, ranked_routes

_BYTES_PER_STEP = 200  # of a listed path: the deviations from it that wait
_NOWHERE = -1


@dataclass(frozen=True, repr=False)
class Path(Generic[W]):
    """An accepting path, as `shortest_path` and `shortest_paths` give it.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_path
    >>> path = shortest_path(WFSA(TROPICAL, [("x", "a", "y", 1.5)], ["x"], ["y"]))
    >>> path.word, path.weight, path.states
    (('a',), 1.5, ('x', 'y'))

    Attributes:
        word: The letters it reads, without ε.
        weight: The product of its initial, arc and final weights.
        states: The states it passes, from the initial to the final one.
        output: The letters that a transducer writes on it; for an automaton, None.
    """

    __module__ = "wfsa"

    word: Word
    weight: W
    states: tuple[State, ...]
    output: Word | None = None

    def __repr__(self) -> str:
        output = "" if self.output is None else f", output={self.output!r}"
        return f"Path(word={self.word!r}{output}, weight={self.weight!r}, states={self.states!r})"


def shortest_path(
    a: Automaton[W], *, max_memory: Size = None, timeout: float | None = None
) -> Path[W] | None:
    """A best accepting path, or None if no word is accepted.

    The semiring's plus must pick the better of two weights, as that of TROPICAL does.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_path
    >>> a = WFSA(TROPICAL, [(0, "a", 1, 1), (1, "b", 2, 2), (0, "c", 2, 5)], [0], [2])
    >>> shortest_path(a)
    Path(word=('a', 'b'), weight=3.0, states=(0, 1, 2))

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    with Limits(max_memory, timeout, "The search for a path") as limits:
        return _best_path(machine_of(a, "shortest_path", transducers=True), limits)


def shortest_paths(
    a: Automaton[W], *, max_memory: Size = None, timeout: float | None = None
) -> Iterator[Path[W]]:
    """All accepting paths, best first, each found when it is asked for.

    There may be infinitely many: take some with `itertools.islice`. Several paths may spell one
    word; `determinize.best_words` lists distinct words. The limits hold for the whole listing.

    >>> from itertools import islice
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_paths
    >>> a = WFSA(TROPICAL, [(0, "a", 0, 1), (0, "b", 1, 2)], [0], [1])
    >>> [("".join(path.word), path.weight) for path in islice(shortest_paths(a), 3)]
    [('b', 2.0), ('ab', 3.0), ('aab', 4.0)]

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    with opened(
        a, "shortest_paths", "The search for paths", max_memory, timeout, transducers=True
    ) as (machine, limits):
        return _ranked_paths(machine, limits)


class _Route(NamedTuple):
    """A path, at the end of arrays with an entry for every state."""

    states: Array
    labels: Array  # of the arc into each of those but the first
    weight: Array  # one entry


def _best_path(a: Machine, limits: Limits) -> Path[Any] | None:
    """A best accepting path, if there is any."""
    given, a = a.ring, precise(a)
    try:
        tree = best_tree(a, "shortest_path", limits=limits)
    except (NegativeCycle, FloatingPointError):  # perhaps among states that do not matter
        a = trimmed(a, limits)
        tree = best_tree(a, "shortest_path", limits=limits)
    ring, size = a.ring, a.num_states
    route = _Route(np.empty(size, np.int64), np.empty(size, np.int32), np.empty(1, ring.dtype))
    begin = _trace_best(ring, a.arcs, a.final, tree, route, work=size, limits=limits)
    best = route.weight.item()
    if begin < size:
        if best == ring.zero and not ring.watches_range:
            return None
        return _path(a, given, route.states[begin:], route.labels[begin + 1 :], best)
    if best != ring.zero:
        raise TypeError(f"shortest_path found no best path: {best!r} is the weight of none")
    return None


@kernel
def _trace_best(ring: Traits, arcs: Arcs, final: Array, tree: BestPaths, route: _Route) -> int:
    """Sum the accepting paths, and trace the first of that weight. Returns where it begins."""
    state, best = _NOWHERE, ring.zero
    for end in range(len(final)):
        if final[end] != ring.zero and tree.distance[end] != ring.zero:
            weight = ring.times(tree.distance[end], final[end])
            total = ring.plus(best, weight)
            if total != best or state == _NOWHERE:
                state, best = end if total == weight else _NOWHERE, total
    route.weight[0], position = best, len(final)
    while state != _NOWHERE:
        position -= 1
        route.states[position], arc = state, tree.arrival[state]
        if arc == ROOT:
            break
        route.labels[position], state = arcs.labels[arc], source_of(arcs.first, arc)
    return position


def _ranked_paths(a: Machine, limits: Limits) -> Iterator[Path[Any]]:
    """All accepting paths, best first."""
    given, a = a.ring, precise(trimmed(a, limits))
    ring, (first, labels, targets, weights) = a.ring, a.arcs
    tree = best_tree(a, "shortest_paths", reverse=True, limits=limits)

    def choice(weight: Weight, move: int, target: int) -> Choice:
        return (ring.times(weight, tree.distance.item(target)), weight, move, target)

    def choices_at(state: int) -> list[Choice]:
        arcs = range(first.item(state), first.item(state + 1))
        choices = [choice(weights.item(arc), arc, targets.item(arc)) for arc in arcs]
        final = a.final.item(state)
        choices = [option for option in choices if tree.arrival.item(option[3]) != UNREACHED]
        return choices if final == ring.zero else [(final, final, None, None), *choices]

    starts = [
        choice(weight, state, state)
        for state, weight in a.start.items()
        if tree.arrival.item(state) != UNREACHED
    ]
    routes = ranked_routes(ring, starts, choices_at, functools.partial(best_finish, a, tree))

    def paths() -> Iterator[Path[Any]]:
        while route := watched(limits, next, routes, None):
            (start, *arcs), weight = route
            limits.claim(_BYTES_PER_STEP * (1 + len(arcs)))
            limits.check()
            taken = np.array(arcs, np.int64)
            yield _path(a, given, np.append(start, targets[taken]), labels[taken], weight)

    return paths()


def best_finish(a: Machine, tree: BestPaths, state: int) -> Iterator[int]:
    """The arcs of the best path from a state, in a reverse `best_tree`."""
    while (arc := tree.arrival.item(state)) >= 0:
        yield arc
        state = a.arcs.targets.item(arc)


def _path(a: Machine, ring: Traits, states: Array, labels: Array, weight: Weight) -> Path[Any]:
    if a.ring is not ring:
        weight = as_floats(ring, np.array([weight]), "The weight of a path").item()
    if not is_sound(ring, weight):
        raise range_error(ring, "The weight of a path")
    names = tuple(picked(a.states, states))
    if not a.is_transducer:
        return Path(_word(a.labels, labels), weight, names)
    word, output = (_word(letters, column[labels]) for letters, column in a.sides)
    return Path(word, weight, names, output)


def _word(letters: Sequence[Label], numbers: Array) -> Word:
    return tuple([letters[number] for number in numbers.tolist() if number])
