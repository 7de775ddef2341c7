"""The arrays that hold an automaton's arcs.

States and labels are numbers here. Arcs are sorted by source, then label, then target, with no two
alike and none of weight zero. The arcs of state `q` are those from `first[q]` up to `first[q + 1]`.
Label 0 is ε, so a state's ε-arcs come first.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, is_nonzero, range_error
from semiring._runtime import Array, Limits, aside, kernel

MAX_STATES = 2**31 - 1
_DENSE = 4  # arcs for each state, from which a search for each state beats a pass over the arcs
_TRUE = np.broadcast_to(np.True_, 2**48)


class Arcs(NamedTuple):
    """Arcs in compressed sparse rows. Automata share these arrays, so nothing writes to them."""

    first: Array  # int64, one more than there are states
    labels: Array  # int32
    targets: Array  # int32
    weights: Array  # of the semiring's storage type; for Boolean, a view that takes no memory


def arc_sources(first: Array) -> Array:
    """The source of each arc."""
    return per_arc(first, np.arange(len(first) - 1, dtype=np.int32))


def per_arc(first: Array, values: Array) -> Array:
    """Each state's value, once for each of its arcs."""
    return values.repeat(first[1:] - first[:-1])


def first_arcs(sources: Array, num_states: int) -> Array:
    """Where each state's arcs begin, once the arcs are sorted by source."""
    first = np.zeros(num_states + 1, np.int64)
    np.bincount(sources, minlength=num_states).cumsum(out=first[1:])
    return first


def unweighted(num_arcs: int) -> Array:
    """The weights of Boolean arcs."""
    return _TRUE[:num_arcs]


def sorted_arcs(
    ring: Traits, num_states: int, sources: Array, labels: Array, targets: Array, weights: Array
) -> Arcs:
    """Arcs from columns in any order. Parallel arcs are added up, and zero weights dropped."""
    columns = [np.asarray(column, np.int32) for column in (sources, labels, targets)]
    columns.append(np.asarray(weights, ring.dtype))
    order, repeats = arc_order(num_states, *columns[:3])
    if order is not None:
        columns = [column[order] for column in columns]
    if len(later := repeats.nonzero()[0] + 1):
        columns[3] = totals = columns[3].copy()
        _add_to_previous(ring, totals, later, work=len(later))
        if ring.admits is not None and not ring.admits(totals).all():
            raise range_error(ring, "The sum of parallel arcs")
    keep = is_nonzero(ring, columns[3])
    keep[later] = False
    if np.count_nonzero(keep) < len(keep):
        columns = [column[keep] for column in columns]
    sources, labels, targets, weights = map(np.ascontiguousarray, columns)
    return Arcs(first_arcs(sources, num_states), labels, targets, weights)


def arc_order(
    num_states: int, sources: Array, labels: Array, targets: Array
) -> tuple[Array | None, Array]:
    """The sorting permutation (None if sorted), and which sorted arcs the next one repeats."""
    num_labels = int(labels.max(initial=0)) + 1
    keys = sources.astype(np.int64) * num_labels + labels
    if num_states * num_states * num_labels >= 2**63:
        keys = np.unique(keys, return_inverse=True)[1]
    keys = keys * num_states + targets
    order = None
    if np.count_nonzero(keys[1:] < keys[:-1]):
        keys = keys[order := aside(None, 4 * len(keys), keys.argsort, -1, "stable")]
    return order, keys[1:] == keys[:-1]


@kernel
def _add_to_previous(ring: Traits, weights: Array, positions: Array) -> None:
    for position in positions[::-1]:
        weights[position - 1] = ring.plus(weights[position - 1], weights[position])


def reversed_arcs(arcs: Arcs, limits: Limits | None = None) -> tuple[Arcs, Array]:
    """The arcs turned around, and the original position of each. They are sorted by source only."""
    first = first_arcs(arcs.targets, len(arcs.first) - 1)
    origins, sources = np.empty(len(arcs.targets), np.int64), np.empty_like(arcs.targets)
    graph, work = (arcs.first, arcs.targets), len(first) + 2 * len(origins)
    _file_by_target(*graph, first.copy(), origins, sources, work=work, limits=limits)
    return Arcs(first, arcs.labels[origins], sources, arcs.weights[origins]), origins


@kernel
def _file_by_target(
    first: Array, targets: Array, free: Array, origins: Array, sources: Array
) -> None:
    for state in range(len(first) - 1):
        for arc in range(first[state], first[state + 1]):
            position = free[targets[arc]]
            free[targets[arc]] += 1
            origins[position], sources[position] = arc, state


def selected_arcs(arcs: Arcs, mask: Array) -> Arcs:
    """Only the arcs in a mask, between the same states."""
    [kept] = mask.nonzero()
    if _DENSE * len(arcs.first) < len(mask):
        first = kept.searchsorted(arcs.first)
    else:
        first = np.concatenate([[0], mask.cumsum()])[arcs.first]
    return Arcs(first, arcs.labels[kept], arcs.targets[kept], arcs.weights[kept])
