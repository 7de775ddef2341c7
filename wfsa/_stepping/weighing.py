"""The weight of one word: a sparse vector times one matrix per letter."""

import functools
import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Any

import numpy as np

from semiring._algebra import Traits, in_range, range_error
from semiring._runtime import Array, Weight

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


def weigh(
    ring: Traits, arcs: Arcs, start: dict[int, Weight], final: Array, word: Iterable[int]
) -> Weight:
    """The weight of a word of label numbers, from a start vector, in an ε-free automaton."""
    vector = start
    for label in word:
        vector = read_letter(ring, arcs, vector, label)
    ends = [(weight, final.item(q)) for q, weight in vector.items() if final.item(q) != ring.zero]
    total = functools.reduce(ring.plus, itertools.starmap(ring.times, ends), ring.zero)
    if ends and ring.admits is not None and not in_range(ring, total):
        # Some path spells the word, so its weight is zero only if negative weights cancel.
        signed = (np.any(np.less(w, 0)) for w in (arcs.weights, final, list(start.values())))
        if not (total == 0 and any(signed)):
            raise range_error(ring, "The weight of this word")
    return total
