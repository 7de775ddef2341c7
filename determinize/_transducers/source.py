"""A transducer made ready for the step, which follows its ε-input arcs as it goes.

Here an arc is silent if it reads nothing, whatever it writes.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._core import Arcs, Machine, arc_sources, components, first_arcs, sorted_arcs

END = 0
"""The input number that stands for the end of the word. It leads from final states to `end`."""

HUB = 64
"""A state with so many silent arcs waits in a vector, and is left only when that is expanded.

Otherwise each word of a lexicon would, at its end, walk to the beginnings of all the others.
"""
NO_HUB = 2**31


class Source(NamedTuple):
    """A trimmed transducer with one more state, `end`, which is final and has no arcs."""

    arcs: Arcs
    final: Array
    inputs: Array  # by label
    outputs: Array  # by label
    silent: Array  # by state: how many of its arcs are; they come first
    order: Array  # the states, such that only silent arcs on a cycle lead back
    rank: Array  # by state: its position in `order`
    has_silent_cycles: bool
    hub: int
    end: int
    keeps_best: bool
    tolerance: float


class Silence(NamedTuple):
    """The graph of a transducer's silent arcs."""

    arcs: Array  # their numbers
    sources: Array
    order: Array  # the states and then `end`, such that only arcs on a cycle lead back
    on_cycles: Array  # the numbers of the arcs on cycles


def silence_of(t: Machine, limits: Limits) -> Silence:
    """Find the silent arcs and their cycles."""
    arcs = (t.arcs.labels < int(t.sides[0].column.searchsorted(1))).nonzero()[0]
    sources, targets = t.arcs.first.searchsorted(arcs, "right") - 1, t.arcs.targets[arcs]
    order = np.arange(t.num_states + 1, dtype=np.int32)
    if not np.count_nonzero(targets <= sources):
        return Silence(arcs, sources, order, arcs[:0])
    component = components(first_arcs(sources, t.num_states), targets, limits)[1]
    order[:-1] = component.argsort(kind="stable")
    return Silence(arcs, sources, order, arcs[component[sources] == component[targets]])


def source_of_step(t: Machine, silence: Silence, keeps_best: bool, tolerance: float) -> Source:
    """The arrays of a trimmed transducer, whose silent cycles cannot improve a path."""
    ring, end, (first, *columns), order = t.ring, t.num_states, t.arcs, silence.order
    arcs = Arcs(np.concatenate([first, first[-1:]]), *columns)
    final = np.concatenate([t.final, filled(ring, 1, ring.one)])
    silent = np.bincount(silence.sources, minlength=end + 1).astype(np.int32)
    # A state that reads nothing stays out of the vectors, so its final weight must move on too.
    if len(passing := silence.sources[is_nonzero(ring, final[silence.sources])]):
        passing = np.unique(passing[silent[passing] == first[passing + 1] - first[passing]])
    if len(passing):
        added = passing, np.zeros_like(passing), np.full_like(passing, end), final[passing]
        both = zip((arc_sources(first), *columns), added, strict=True)
        arcs = sorted_arcs(ring, end + 1, *map(np.concatenate, both))
        final[passing] = filled(ring, 1, ring.zero)
        silent[passing] += 1
    rank = np.empty_like(order)
    rank[order] = np.arange(end + 1, dtype=np.int32)
    closure = silent, order, rank, len(silence.on_cycles) > 0, HUB
    inputs, outputs = t.sides
    return Source(arcs, final, inputs.column, outputs.column, *closure, end, keeps_best, tolerance)


def is_member(source: Source, state: int) -> bool:
    """Whether a state stays in a vector after its silent arcs have been followed."""
    silent = source.silent[state]
    return bool(silent == 0 or source.arcs.first[state] + silent < source.arcs.first[state + 1])


def next_turn(source: Source, now: int, state: int) -> int:
    """When a state is next visited, by sweeps over `order` that take one turn for each state."""
    size = len(source.order)
    turn = now - now % size + int(source.rank[state])
    return turn if turn > now else turn + size
