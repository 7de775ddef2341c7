"""Intersection: the product of two automata, with the product of their weights."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from semiring._algebra import filled, times_each
from semiring._runtime import Array, Limits, Weight

from .._core import (
    EPSILON,
    Label,
    Machine,
    State,
    arc_sources,
    coaccessible,
    machine_from_words,
    on_one_alphabet,
    restrict,
    sorted_arcs,
)
from .._paths import total
from .product import product, start_pairs


def intersected(a: Machine, b: Machine, limits: Limits) -> Machine:
    """The trim machine in which a word weighs the product of its two weights."""
    a, b = on_one_alphabet("intersect", [a, b])
    ring = a.ring
    starts = start_pairs(list(a.start), list(b.start), limits)
    pairs = product(a.arcs, b.arcs, starts, limits)
    size = len(pairs.pairs)
    limits.claim(64 * (size + len(pairs.targets)))
    # Index -1, for a side that stays, finds the entry appended here.
    sides = (a.arcs, pairs.left_arcs), (b.arcs, pairs.right_arcs)
    labels = np.maximum(*(np.append(arcs.labels, np.int32(0))[taken] for arcs, taken in sides))
    one = filled(ring, 1, ring.one)
    left, right = (np.append(arcs.weights, one)[taken] for arcs, taken in sides)
    sources = arc_sources(pairs.first)
    initial = filled(ring, size, ring.zero)
    initial[: len(starts[0])] = times_each(ring, a.initial[starts[0]], b.initial[starts[1]])
    result = a.replace(
        arcs=sorted_arcs(ring, size, sources, labels, pairs.targets, times_each(ring, left, right)),
        initial=initial,
        final=times_each(ring, a.final[pairs.left], b.final[pairs.right]),
        states=_Pairs(a.states, b.states, pairs.pairs),
    )
    return restrict(result, coaccessible(result, limits))


def weigh_through_epsilon(a: Machine, word: Iterable[Label]) -> Weight:
    """The weight of a word as the total of its own paths, without removing ε elsewhere."""
    limits = Limits(stage="Weighing a word")
    paths = intersected(a, machine_from_words(a.ring, [word], None), limits)
    return total(paths.replace(states=[pair[0] for pair in paths.states]), limits)


class _Pairs(Sequence[State]):
    """The names of a product's states, made when they are asked for."""

    def __init__(self, left: Sequence[State], right: Sequence[State], pairs: Array) -> None:
        self._left, self._right, self._pairs = left, right, pairs

    def __len__(self) -> int:
        return len(self._pairs)

    def __getitem__(self, index: Any) -> Any:
        p, rest = divmod(self._pairs.item(index), 2**32)
        return (self._left[p], self._right[rest >> 1], *[EPSILON] * (rest & 1))
