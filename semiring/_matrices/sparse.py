"""Sparse matrices: as dicts for any weights, and as arrays for floats."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._runtime import Array, Weight

Rows: TypeAlias = list[dict[Any, Weight]]
"""The non-zero weights of each row, by column."""


class Network(NamedTuple):
    """Floats on the arcs of a graph. Those that leave node q run from `first[q]` to the next's."""

    first: Array
    targets: Array
    weights: Array

    @property
    def sources(self) -> Array:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


def network_of(rows: Rows, dtype: Any = float) -> Network:
    """An arc from i to j for each entry (i, j)."""
    targets = np.array([j for row in rows for j in row], np.int32)
    weights = np.fromiter((weight for row in rows for weight in row.values()), dtype, len(targets))
    return Network(np.cumsum([0, *map(len, rows)]), targets, weights)


def transposed(rows: Rows, width: int) -> Rows:
    """The columns of a matrix given as sparse rows."""
    columns: Rows = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, weight in row.items():
            columns[j][i] = weight
    return columns
