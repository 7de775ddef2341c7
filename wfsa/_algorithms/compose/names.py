"""The names of a product's states."""

from collections.abc import Sequence
from typing import Any

from semiring._runtime import Array

from ..._core import EPSILON, LazyNames, State, picked
from .matching import unpacked

_MOST_TUPLES = 32  # in one name


class PairNames(LazyNames):
    """`(p, q)`, or `(p, q, EPSILON)` where p waits, made when they are asked for.

    Products of products would nest these without bound, until Python can neither print nor pickle
    them. So names that hold many tuples already give way to their numbers.
    """

    def __init__(self, left: Sequence[State], right: Sequence[State], pairs: Array) -> None:
        self._left, self._right, self._pairs = shallow(left), shallow(right), pairs

    def __len__(self) -> int:
        return len(self._pairs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return PairNames(self._left, self._right, self._pairs[index])
        p, q, waits = unpacked(self._pairs.item(index))
        return (self._left[p], self._right[q], *[EPSILON] * waits)

    def pick(self, numbers: Array) -> list[State]:
        p, q, waits = unpacked(self._pairs[numbers])
        names: list[State] = list(zip(picked(self._left, p), picked(self._right, q), strict=True))
        for position in waits.nonzero()[0].tolist():
            names[position] += (EPSILON,)
        return names


def shallow(names: Sequence[State]) -> Sequence[State]:
    """Judges by the first name: those of one product are all nested alike."""
    if not names:
        return range(0)
    tuples = [names[0]] if isinstance(names[0], tuple) else []
    for name in tuples:
        if len(tuples) > _MOST_TUPLES:
            return range(len(names))
        tuples += [part for part in name if isinstance(part, tuple)]
    return names
