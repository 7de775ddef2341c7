"""Solve X = M·X + B by adding up its series, in the semiring's own operations.

This is for large systems whose elimination would fill up. Each sweep passes on only what the last
one added. If k sweeps have brought that down to rounding errors, it shrinks by a fixed share every
k/30 sweeps or so, and the rest of the series is at most about that many rounding errors.
"""

from functools import partial

from .._algebra import Traits, alike, filled, is_sound, weight_array
from .._runtime import Array, Limits, Weight, kernel
from .sparse import Rows, network_of, transposed

_MOST_SWEEPS = 2_048
_PER_CHECK = 8  # sweeps


def summed_series(ring: Traits, matrix: Rows, constants: Rows, limits: Limits) -> Rows | None:
    """The rows of X, or None if the series has not settled."""
    first, targets, weights = network_of(transposed(matrix, len(matrix)), ring.dtype)
    solution: Rows = [{} for _ in matrix]
    for key in dict.fromkeys(key for row in constants for key in row):
        waiting = weight_array(ring, [row.get(key, ring.zero) for row in constants])
        sums, work = filled(ring, len(matrix), ring.zero), _PER_CHECK * len(targets)
        for _ in range(_MOST_SWEEPS // _PER_CHECK):
            before = sums.tolist()
            _sweep(ring, first, targets, weights, waiting, sums, work=work, limits=limits)
            limits.check()
            if all(map(partial(_has_settled, ring), before, sums.tolist(), waiting.tolist())):
                break
        else:
            return None
        for row, total in zip(solution, before, strict=True):
            if total != ring.zero:
                row[key] = total
    return solution


def _has_settled(ring: Traits, before: Weight, after: Weight, waiting: Weight) -> bool:
    """A series that swings can come back to the same sum, but then a large term is waiting."""
    if after == ring.zero:
        return bool(before == waiting == ring.zero)
    others = before, ring.plus(after, waiting)
    return is_sound(ring, after) and all(alike(ring, x, after, ring.noise) for x in others)


@kernel
def _sweep(
    ring: Traits, first: Array, targets: Array, weights: Array, waiting: Array, sums: Array
) -> None:
    for _ in range(_PER_CHECK):
        for node in range(len(sums)):
            amount = ring.times(ring.one, waiting[node])  # a copy, if it is a record
            waiting[node], sums[node] = ring.zero, ring.plus(sums[node], amount)
            for arc in range(first[node], first[node + 1]):
                term = ring.times(weights[arc], amount)
                waiting[targets[arc]] = ring.plus(waiting[targets[arc]], term)
