"""A lattice reads transition ids and writes words, at a graph cost and an acoustic cost.

In its compact form an arc, or a final state, has a whole alignment of ids. That becomes a chain of
arcs, of which the first has the word and the cost.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring import TROPICAL
from semiring._algebra import TOLERANCE, traits_of
from semiring._runtime import Array

from ..._core import Machine, renumbered
from ..assembly import Columns, Ends, Track, assemble, integer_states
from ..options import Options
from ..precision import float32_tolerance
from ..source import Source
from ..symbols import EPSILON_NAMES
from ..tracks import id_track, name_track, spread
from ..values import is_count


def for_lattices(options: Options) -> Options:
    """Unless a transducer or a side is asked for, a lattice stands for its words."""
    if options.transducer or options.project:
        return options
    return dataclasses.replace(options, project="output")


def total_costs(pairs: Array, options: Options) -> Array:
    """The scaled sum of each row of a graph cost and an acoustic cost."""
    with np.errstate(all="ignore"):
        costs = (pairs.astype(float) * _scales(options)).sum(axis=1)
    costs[~np.isfinite(costs)] = np.nan
    costs[(pairs == np.inf).any(axis=1)] = np.inf
    result: Array = costs
    return result


def scaled_tolerance(options: Options, *costs: Array) -> float:
    """A scale enlarges the rounding errors of binary costs."""
    return float32_tolerance(*costs, factor=max(1, *map(abs, _scales(options))))


def _scales(options: Options) -> list[float]:
    return [1.0 if x is None else x for x in (options.lm_scale, options.acoustic_scale)]


class Lattice:
    """Arcs and final states as they are found. Labels are ints or texts, or None for ε."""

    def __init__(self, options: Options) -> None:
        self.start: list[int] = []
        self._options, self._num_added = options, 0  # added states are -1, -2, ...
        self._sources: list[int] = []
        self._targets: list[int] = []
        self._labels: tuple[list[Any], list[Any]] = [], []
        self._costs: list[Sequence[float]] = []
        self._final: dict[int, tuple[Sequence[float], Sequence[Any]]] = {}

    def add_arc(
        self, source: int, target: int, word: Any, costs: Sequence[float], ids: Sequence[Any]
    ) -> None:
        """An arc with its alignment."""
        ids = ids if ids and 0 in self._options.sides else [None]
        inner = self._added_states(len(ids) - 1)
        self._sources += [source, *inner]
        self._targets += [*inner, target]
        self._labels[0].extend(ids)
        self._labels[1].extend([word] + [None] * len(inner))
        self._costs += [costs] + [(0.0, 0.0)] * len(inner)

    def set_final(self, state: int, costs: Sequence[float], ids: Sequence[Any]) -> None:
        """A final state with its alignment."""
        self._final[state] = costs, ids

    def machine(self, source: Source, tolerance: float = TOLERANCE) -> Machine:
        """The automaton, once all is added."""
        final: dict[int, Sequence[float]] = {}
        for state, (costs, ids) in self._final.items():
            if ids and 0 in self._options.sides:
                [end] = self._added_states(1)
                self.add_arc(state, end, None, costs, ids)
                state, costs = end, (0.0, 0.0)
            final[state] = costs
        groups = self._sources, self._targets, self.start, list(final)
        numbers = np.array([state for group in groups for state in group], np.int64)
        names, positions = renumbered(
            np.where(numbers < 0, numbers.max(initial=0) - numbers, numbers)
        )
        sources, targets, start, ends = np.split(positions, np.cumsum(list(map(len, groups[:-1]))))
        totals = total_costs(np.reshape([*self._costs, *final.values()], (-1, 2)), self._options)
        if np.isnan(totals).any():
            raise source.error("a graph cost and an acoustic cost have no finite sum")
        columns = Columns(
            traits_of(TROPICAL),
            integer_states(names),
            sources,
            [self._track(source, side) for side in self._options.sides],
            targets,
            totals[: len(sources)],
            Ends(start, np.zeros(len(start))),
            Ends(ends, totals[len(sources) :]),
            tolerance,
        )
        return assemble(source, columns, self._options)

    def _added_states(self, count: int) -> range:
        self._num_added += count
        return range(count - 1 - self._num_added, -1 - self._num_added, -1)

    def _track(self, source: Source, side: int) -> Track:
        table, epsilon = self._options.table(side), self._options.epsilon
        labels = [label for label in self._labels[side] if label is not None]
        if all(is_count(str(label)) for label in set(labels)):
            track = id_track(source, np.array(list(map(int, labels)), np.int64), table, epsilon)
        else:
            track = name_track(source, labels, side, self._options, EPSILON_NAMES)
        return spread(track, np.array([x is not None for x in self._labels[side]], bool))
