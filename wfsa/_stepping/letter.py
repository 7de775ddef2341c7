"""One step in an ε-free automaton's own arrays, for callers that take only a few."""

from bisect import bisect_left, bisect_right
from typing import Any

from semiring._runtime import Weight

from .._core import Arcs


def read_letter(ring: Any, arcs: Arcs, vector: dict[int, Weight], label: int) -> dict[int, Weight]:
    """The product of a sparse row vector and a label's matrix. Entries may have become zero."""
    following: dict[int, Weight] = {}
    labels = arcs.labels.data
    for state, weight in vector.items():
        stop = arcs.first.item(state + 1)
        start = bisect_left(labels, label, arcs.first.item(state), stop)
        for arc in range(start, bisect_right(labels, label, start, stop)):
            target, term = arcs.targets.item(arc), ring.times(weight, arcs.weights.item(arc))
            following[target] = ring.plus(following[target], term) if target in following else term
    return following
