"""A path, as users get it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from semiring._algebra import Traits, range_error, stays_in_range
from semiring._runtime import Array, W, Weight, cached_property

from ..._core import EPSILON, Machine, State, Word, picked, rounded


@dataclass(frozen=True, repr=False)
class Path(Generic[W]):
    """An accepting path, as `shortest_path` and `shortest_paths` give it.

    >>> from semiring import TROPICAL
    >>> from wfsa import EPSILON, WFST, shortest_path
    >>> t = WFST(TROPICAL, [(0, "a", EPSILON, 1, 1.5), (1, "b", "X", 2, 1)], [0], [2])
    >>> path = shortest_path(t)
    >>> path
    Path(word=('a', 'b'), output=('X',), weight=2.5, states=(0, 1, 2))
    >>> path.arcs
    ((0, 'a', EPSILON, 1, 1.5), (1, 'b', 'X', 2, 1.0))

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

    @cached_property
    def arcs(self) -> tuple[tuple[Any, ...], ...]:
        """Its arcs in order, ε included, each as the automaton's `arcs()` gives it."""
        if (columns := vars(self).get("_columns")) is None:
            raise AttributeError("only a Path that was found in an automaton has arcs")
        *labels, weights = columns
        return tuple(zip(self.states[:-1], *labels, self.states[1:], weights.tolist(), strict=True))

    def __repr__(self) -> str:
        output = "" if self.output is None else f", output={self.output!r}"
        return f"Path(word={self.word!r}{output}, weight={self.weight!r}, states={self.states!r})"


def path_along(a: Machine, start: int, arcs: Sequence[int] | Array, weight: Weight) -> Path[Any]:
    """The path from a state along some arcs. It keeps no reference to the machine."""
    if not stays_in_range(a.ring, weight):
        raise range_error(a.ring, "The weight of a path")
    arcs = np.asarray(arcs, np.int64)
    labels, sides = a.arcs.labels[arcs], a.sides[: 1 + a.is_transducer]
    columns = [[letters[x] for x in column[labels].tolist()] for letters, column in sides]
    word, *output = (tuple([x for x in column if x is not EPSILON]) for column in columns)
    path = Path(word, weight, (a.states[start], *picked(a.states, a.arcs.targets[arcs])), *output)
    vars(path)["_columns"] = *columns, a.arcs.weights[arcs]
    return path


def rounded_weight(weight: Weight, ring: Traits, given: Traits) -> Weight:
    """A path's weight in the semiring that was given, if `ring` is its exact form."""
    if ring is given:
        return weight
    return rounded(np.array([weight]), given, "The weight of a path").item()
