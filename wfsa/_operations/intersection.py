"""Intersection: the product of two automata, with the product of their weights."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from semiring._limits import Limits
from semiring._protocols import Array, Weight
from semiring._weights import filled, times_each

from .._arcs import arc_sources, sorted_arcs
from .._automaton import WFSA
from .._names import EPSILON, Label, State
from .._paths import total_weight
from .._trim import coaccessible, restrict
from .product import product, start_pairs
from .rational import on_one_alphabet


def intersect(
    a: WFSA, b: WFSA, *, max_memory: int | str | None = None, timeout: float | None = None
) -> WFSA:
    """The automaton in which a word weighs the product of its two weights. Also `a & b`.

    `times` must be commutative. Either side may have ε-arcs. The result is trim, and its states
    are pairs `(p, q)`; where `p` has ε-arcs that must wait for the next letter, `(p, q, EPSILON)`.

    Raises:
        BudgetExceeded: A limit fired. The product can be as large as both sizes multiplied.
    """
    a, b = on_one_alphabet("intersect", [a, b])
    ring, limits = a._ring, Limits(max_memory, timeout, "Intersection")
    with limits.catching_memory_errors():
        starts = start_pairs(list(a._start), list(b._start), limits)
        pairs = product(a._arcs, b._arcs, starts, limits)
        size = len(pairs.pairs)
        limits.claim(64 * (size + len(pairs.targets)))
        # Index -1, for a side that stays, finds the entry appended here.
        sides = (a._arcs, pairs.left_arcs), (b._arcs, pairs.right_arcs)
        labels = np.maximum(*(np.append(arcs.labels, np.int32(0))[taken] for arcs, taken in sides))
        one = filled(ring, 1, ring.one)
        left, right = (np.append(arcs.weights, one)[taken] for arcs, taken in sides)
        sources = arc_sources(pairs.first)
        initial = filled(ring, size, ring.zero)
        initial[: len(starts[0])] = times_each(ring, a._initial[starts[0]], b._initial[starts[1]])
        result = a._with(
            arcs=sorted_arcs(
                ring, size, sources, labels, pairs.targets, times_each(ring, left, right)
            ),
            initial=initial,
            final=times_each(ring, a._final[pairs.left], b._final[pairs.right]),
            states=_Pairs(a._states, b._states, pairs.pairs),
        )
        return restrict(result, coaccessible(result, limits))


def weigh_through_epsilon(a: WFSA, word: Iterable[Label]) -> Weight:
    """The weight of a word as the total of its own paths, without removing ε elsewhere."""
    paths = intersect(a, WFSA.from_words(a.semiring, [word]))
    return total_weight(paths._with(states=[pair[0] for pair in paths._states]))


class _Pairs(Sequence[State]):
    """The names of a product's states, made when they are asked for."""

    def __init__(self, left: Sequence[State], right: Sequence[State], pairs: Array) -> None:
        self._left, self._right, self._pairs = left, right, pairs

    def __len__(self) -> int:
        return len(self._pairs)

    def __getitem__(self, index: Any) -> Any:
        p, rest = divmod(self._pairs.item(index), 2**32)
        return (self._left[p], self._right[rest >> 1], *[EPSILON] * (rest & 1))
