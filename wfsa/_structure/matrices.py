"""An automaton as one matrix per label, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from semiring import Matrix
from semiring._abilities import name_of, same_semiring
from semiring._matrices.sparse_lu import Rows
from semiring._protocols import Array, Ring
from semiring._weights import checked_weights, filled, weight_array

from .._arcs import arc_sources, sorted_arcs
from .._automaton import WFSA
from .._names import Label, label_names, numbered, numbering


def label_matrices(a: WFSA, numbers: list[int]) -> list[Matrix]:
    """The matrix of each of some label numbers."""
    _, labels, targets, weights = a._arcs
    rows: dict[int, Rows] = {number: [{} for _ in range(a.num_states)] for number in numbers}
    chosen = np.flatnonzero(np.isin(labels, numbers))
    columns = (
        column[chosen].tolist() for column in (labels, arc_sources(a._arcs.first), targets, weights)
    )
    for label, source, target, weight in zip(*columns, strict=True):
        rows[label][source][target] = weight
    return [Matrix._of(a._ring, rows[number], a.num_states) for number in numbers]


def from_matrices(ring: Ring, matrices: Mapping[Label, Any], initial: Any, final: Any) -> WFSA:
    """See `WFSA.from_matrices`."""
    if not isinstance(matrices, Mapping):
        raise TypeError("matrices must be a mapping from labels to matrices")
    parts = [_entries(ring, matrix) for matrix in matrices.values()]
    sizes = {length for shape, *_ in parts for length in shape}
    ends = []
    for vector in initial, final:
        if not isinstance(vector, Mapping):
            vector = dict(enumerate(vector))
            sizes.add(len(vector))
        ends.append(vector)
    if len(sizes) > 1:
        raise ValueError(
            f"the matrices must be square, with a row for each entry of the initial and final "
            f"vectors, but the sizes are {sorted(sizes)}. To list states, use {{state: weight}}."
        )
    letters = label_names(matrices)
    numbers = numbered(list(matrices), numbering(letters))
    labels = np.repeat(numbers, [len(part[1]) for part in parts])
    nothing = np.empty(0, np.int32), np.empty(0, np.int32), filled(ring, 0, ring.zero)
    columns = zip(nothing, *(part[1:] for part in parts), strict=True)
    sources, targets, weights = map(np.concatenate, columns)
    size = max(sizes, default=0)
    a = WFSA.from_arrays(ring, [], [], [], initial=ends[0], final=ends[1], num_states=size)
    return a._with(arcs=sorted_arcs(ring, size, sources, labels, targets, weights), labels=letters)


def _entries(ring: Ring, matrix: Any) -> tuple[tuple[int, int], Array, Array, Array]:
    """The shape, and the row, column and weight of each entry."""
    if hasattr(matrix, "tocoo"):  # every stored entry is an arc, even a stored 0
        coo = matrix.tocoo()
        weights = checked_weights(ring, coo.data, lambda k: f"entry ({coo.row[k]}, {coo.col[k]})")
        return coo.shape, coo.row, coo.col, weights
    if not isinstance(matrix, Matrix):
        matrix = Matrix(ring, matrix)
    if not same_semiring(matrix.semiring, ring):
        raise ValueError(f"a matrix is over {name_of(matrix.semiring)}, not {name_of(ring)}")
    rows = np.repeat(np.arange(len(matrix)), [len(row) for row in matrix._rows])
    columns = np.array([j for row in matrix._rows for j in row], np.int64)
    weights = weight_array(ring, [weight for row in matrix._rows for weight in row.values()])
    return matrix.shape, rows, columns, weights
