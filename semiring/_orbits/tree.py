"""The word by which each vector of an orbit was first reached: a shortest one, and the least."""

import numpy as np

from .._runtime import Array

_SHALLOW = 1000  # letters looked up one by one, before all parents are found at once


class DiscoveryTree:
    """Read off the arcs: in breadth-first numbering, an arc to a new highest number found it."""

    def __init__(self, first: Array, labels: Array, targets: Array) -> None:
        self._first, self._labels = first, labels
        self._highest = np.maximum.accumulate(targets)

    def parent(self, number: int) -> tuple[int, int]:
        """The vector and the label that led to a vector other than the first."""
        arc = self._highest.searchsorted(np.int32(number))
        return int(self._first.searchsorted(arc, "right")) - 1, self._labels.item(arc)

    def word(self, number: int) -> list[int]:
        """The labels from the first vector to this one."""
        labels: list[int] = []
        while number and len(labels) < _SHALLOW:
            number, label = self.parent(number)
            labels.append(label)
        arcs = self._highest.searchsorted(np.arange(number + 1, dtype=np.int32))
        parents = self._first.searchsorted(arcs, "right") - 1
        while number:
            labels.append(self._labels.item(arcs.item(number)))
            number = parents.item(number)
        return labels[::-1]
