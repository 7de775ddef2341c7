"""An automaton as one matrix per label, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from semiring import Matrix
from semiring._algebra import Traits, checked_weights, filled, same_semiring, weight_array
from semiring._matrices import Rows, matrix_of, ring_of, rows_of
from semiring._runtime import Array

from .arcs import arc_sources, sorted_arcs
from .building import machine_from_arrays
from .machine import Machine
from .names import EPSILON, Label, label_names, numbered, numbering


def label_matrices(a: Machine, numbers: list[int]) -> list[Matrix]:
    """The matrix of each of some label numbers."""
    _, labels, targets, weights = a.arcs
    rows: dict[int, Rows] = {number: [{} for _ in range(a.num_states)] for number in numbers}
    chosen = np.flatnonzero(np.isin(labels, numbers))
    columns = (
        column[chosen].tolist() for column in (labels, arc_sources(a.arcs.first), targets, weights)
    )
    for label, source, target, weight in zip(*columns, strict=True):
        rows[label][source][target] = weight
    return [matrix_of(a.ring, rows[number], a.num_states) for number in numbers]


def machine_from_matrices(
    ring: Traits, matrices: Mapping[Label, Any], initial: Any, final: Any
) -> Machine:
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
    a = machine_from_arrays(ring, ([], [], []), None, ends[0], ends[1], size, EPSILON)
    return a.replace(
        arcs=sorted_arcs(ring, size, sources, labels, targets, weights), labels=letters
    ).examined()


def _entries(ring: Traits, matrix: Any) -> tuple[tuple[int, int], Array, Array, Array]:
    """The shape, and the row, column and weight of each entry."""
    if hasattr(matrix, "tocoo"):  # every stored entry is an arc, even a stored 0
        coo = matrix.tocoo()
        weights = checked_weights(ring, coo.data, lambda k: f"entry ({coo.row[k]}, {coo.col[k]})")
        return coo.shape, coo.row, coo.col, weights
    if not isinstance(matrix, Matrix):
        matrix = Matrix(ring.given, matrix)
    if not same_semiring(ring_of(matrix), ring):
        raise ValueError(f"a matrix is over {ring_of(matrix)}, not {ring}")
    rows = np.repeat(np.arange(len(matrix)), [len(row) for row in rows_of(matrix)])
    columns = np.array([j for row in rows_of(matrix) for j in row], np.int64)
    weights = weight_array(ring, [weight for row in rows_of(matrix) for weight in row.values()])
    return matrix.shape, rows, columns, weights
