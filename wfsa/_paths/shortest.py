"""The best accepting paths of an automaton over an ordered semiring."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semiring._algebra import (
    Traits,
    as_floats,
    filled,
    is_nonzero,
    is_sound,
    products_of,
    range_error,
    sum_of,
)
from semiring._runtime import Limits, Weight

from .._core import (
    UNREACHED,
    Machine,
    State,
    Word,
    picked,
    source_of,
    tree_path,
    trimmed,
    without_cancellation,
)
from .best import BestPaths
from .distance import best_tree
from .errors import NegativeCycle
from .ranking import Choice, ranked_routes

_BYTES_PER_STEP = 200  # of a listed path: the deviations from it that wait


@dataclass(frozen=True, repr=False)
class Path:
    """An accepting path.

    Attributes:
        word: The letters it reads, without ε.
        weight: The product of its initial, arc and final weights.
        states: The states it passes, from the initial to the final one.
        output: The letters that a transducer writes on it; for an automaton, None.
    """

    __module__ = "wfsa"

    word: Word
    weight: Weight
    states: tuple[State, ...]
    output: Word | None = None

    def __repr__(self) -> str:
        output = "" if self.output is None else f", output={self.output!r}"
        return f"Path(word={self.word!r}{output}, weight={self.weight!r}, states={self.states!r})"


def best_path(a: Machine, limits: Limits) -> Path | None:
    """A best accepting path, if there is any."""
    given, a = a.ring, without_cancellation(a)
    try:
        distance, arrival = best_tree(a, "shortest_path", limits=limits)
    except (NegativeCycle, FloatingPointError):  # perhaps among states that do not matter
        a = trimmed(a, limits)
        distance, arrival = best_tree(a, "shortest_path", limits=limits)
    ring = a.ring
    ends = np.flatnonzero(is_nonzero(ring, distance) & is_nonzero(ring, a.final))
    totals = products_of(ring, distance[ends], a.final[ends], limits)
    best = sum_of(ring, totals, limits)
    if not len(ends) or (best == ring.zero and not ring.watches_range):
        return None
    if not (is_best := totals == filled(ring, 1, best)).any():
        raise TypeError(f"shortest_path found no best path: {best!r} is the weight of none")
    end = ends.item(is_best.argmax())
    arcs = tree_path(a.arcs.first, arrival, end)
    return _path(a, given, source_of(a.arcs.first, arcs[0]) if arcs else end, arcs, best)


def ranked_paths(a: Machine, limits: Limits) -> Iterator[Path]:
    """All accepting paths, best first."""
    given, a = a.ring, without_cancellation(trimmed(a, limits))
    ring, (first, _, targets, weights) = a.ring, a.arcs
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

    def paths() -> Iterator[Path]:
        for (start, *arcs), weight in routes:
            limits.claim(_BYTES_PER_STEP * (1 + len(arcs)))
            limits.check()
            yield _path(a, given, start, arcs, weight)

    return paths()


def best_finish(a: Machine, tree: BestPaths, state: int) -> Iterator[int]:
    """The arcs of the best path from a state, in a reverse `best_tree`."""
    while (arc := tree.arrival.item(state)) >= 0:
        yield arc
        state = a.arcs.targets.item(arc)


def _path(a: Machine, ring: Traits, start: int, arcs: list[int], weight: Weight) -> Path:
    if a.ring is not ring:
        weight = as_floats(ring, np.array([weight]), "The weight of a path").item()
    if not is_sound(ring, weight):
        raise range_error(ring, "The weight of a path")
    numbers = np.array(arcs, np.int64)
    labels = a.arcs.labels[numbers]
    word, *output = (
        tuple([letters[x] for x in column[labels].tolist() if x])
        for letters, column in a.sides[: 1 + a.is_transducer]
    )
    states = picked(a.states, np.append(start, a.arcs.targets[numbers]))
    return Path(word, weight, tuple(states), *output)
