"""The best accepting paths of an automaton over an ordered semiring."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semiring._limits import Limits
from semiring._protocols import Weight
from semiring._weights import check_range, is_nonzero, weight_array

from .._automaton import WFSA, check_automaton
from .._graph import source_of, tree_path
from .._names import State, Word
from .._trim import trim
from .best import BestPaths
from .distance import best_tree
from .errors import NegativeCycle
from .ranking import Choice, ranked_routes


@dataclass(frozen=True)
class Path:
    """An accepting path.

    Attributes:
        word: The letters it reads, without ε.
        weight: The product of its initial, arc and final weights.
        states: The states it passes, from the initial to the final one.
    """

    word: Word
    weight: Weight
    states: tuple[State, ...]


def shortest_path(a: WFSA) -> Path | None:
    """A best accepting path, or None if no word is accepted.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    check_automaton(a, "shortest_path")
    limits = Limits(stage="The search for a path")
    try:
        distance, arrival = best_tree(a, "shortest_path", limits=limits)
    except (NegativeCycle, FloatingPointError):  # perhaps among states that do not matter
        a = trim(a)
        distance, arrival = best_tree(a, "shortest_path", limits=limits)
    ring = a._ring
    ends = np.flatnonzero(is_nonzero(ring, distance) & is_nonzero(ring, a._final))
    totals = list(map(ring.times, distance[ends].tolist(), a._final[ends].tolist()))
    if not totals:
        return None
    best = functools.reduce(ring.plus, totals)
    if best not in totals:
        raise TypeError(f"shortest_path found no best path: {best!r} is the weight of none")
    end = ends.item(totals.index(best))
    arcs = tree_path(a._arcs.first, arrival, end)
    return _path(a, source_of(a._arcs.first, arcs[0]) if arcs else end, arcs, best)


def shortest_paths(a: WFSA) -> Iterator[Path]:
    """All accepting paths, best first, each found when it is asked for.

    There may be infinitely many: take some with `itertools.islice`. Several paths may spell one
    word; `determinize.best_words` lists distinct words.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    check_automaton(a, "shortest_paths")
    a = trim(a)
    ring, (first, _, targets, weights) = a._ring, a._arcs
    tree = best_tree(a, "shortest_paths", reverse=True, limits=Limits(stage="The search for paths"))

    def choice(weight: Weight, move: int, target: int) -> Choice:
        return (ring.times(weight, tree.distance.item(target)), weight, move, target)

    def choices_at(state: int) -> list[Choice]:
        arcs = range(first.item(state), first.item(state + 1))
        choices = [choice(weights.item(arc), arc, targets.item(arc)) for arc in arcs]
        final = a._final.item(state)
        return choices if final == ring.zero else [(final, final, None, None), *choices]

    starts = [choice(weight, state, state) for state, weight in a._start.items()]
    routes = ranked_routes(ring, starts, choices_at, functools.partial(best_finish, a, tree))
    return (_path(a, start, arcs, weight) for (start, *arcs), weight in routes)


def best_finish(a: WFSA, tree: BestPaths, state: int) -> Iterator[int]:
    """The arcs of the best path from a state, in a reverse `best_tree`."""
    while (arc := tree.arrival.item(state)) >= 0:
        yield arc
        state = a._arcs.targets.item(arc)


def _path(a: WFSA, start: int, arcs: list[int], weight: Weight) -> Path:
    check_range(a._ring, weight_array(a._ring, [weight]), "The weight of a path")
    numbers = np.array(arcs, np.int64)
    word = tuple(a._labels[label] for label in a._arcs.labels[numbers].tolist() if label)
    states = [start, *a._arcs.targets[numbers].tolist()]
    return Path(word, weight, tuple(a._states[state] for state in states))
