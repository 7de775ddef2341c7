"""A transducer made ready for the step, which follows its ε-input arcs as it goes.

Here an arc is silent if it reads nothing, whatever it writes.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._core import Arcs, Machine, arc_sources, components, first_arcs, sorted_arcs

from .survey import Findings, States

END = 0
"""The input number that stands for the end of the word. It leads from final states to `end`."""

HUB = 64
"""A state with so many silent arcs waits in a vector, and is left only when that is expanded.

Otherwise each word of a lexicon would, at its end, walk to the beginnings of all the others.
"""
NO_HUB = 2**31


class Source(NamedTuple):
    """A transducer without dead ends, and with the further state `end`."""

    arcs: Arcs
    initial: Array
    final: Array
    inputs: Array  # by label
    outputs: Array  # by label
    silent: Array  # by state: how many of its arcs are; they come first
    order: Array  # the states, such that only silent arcs on a cycle lead back
    rank: Array  # by state: its position in `order`
    has_silent_cycles: bool
    hub: int  # HUB, or NO_HUB if no state is one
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


def source_of_step(
    t: Machine,
    survey: tuple[States, Findings],
    silence: Silence | None,
    keeps_best: bool,
    tolerance: float,
) -> Source:
    """The arrays of a transducer that is plain, or whose `silence` cannot improve a path."""
    (first, final, silent, order, _), findings = survey
    arcs, rank, has_cycles = Arcs(first, *t.arcs[1:]), order, False
    if findings.has_mute_end:
        arcs = _with_endings(t.ring, arcs, final, silent)
    if silence is not None:
        order, has_cycles = silence.order, len(silence.on_cycles) > 0
        rank[order] = rank.copy()
    hub = HUB if findings.most_silent >= HUB else NO_HUB
    columns = t.initial, final, t.sides[0].column, t.sides[1].column, silent, order, rank
    return Source(arcs, *columns, has_cycles, hub, t.num_states, keeps_best, tolerance)


def _with_endings(ring: Traits, arcs: Arcs, final: Array, silent: Array) -> Arcs:
    """A state that reads nothing stays out of the vectors, so its final weight becomes an arc."""
    first, *columns = arcs
    [mute] = ((silent > 0) & (silent == np.diff(first)) & is_nonzero(ring, final)).nonzero()
    added = mute, np.zeros_like(mute), np.full_like(mute, len(final) - 1), final[mute]
    final[mute] = filled(ring, 1, ring.zero)
    silent[mute] += 1
    both = zip((arc_sources(first), *columns), added, strict=True)
    return sorted_arcs(ring, len(final), *map(np.concatenate, both))


def is_member(source: Source, state: int) -> bool:
    """Whether a state stays in a vector after its silent arcs have been followed."""
    silent = source.silent[state]
    return bool(silent == 0 or source.arcs.first[state] + silent < source.arcs.first[state + 1])


def next_turn(source: Source, now: int, state: int) -> int:
    """When a state is next visited, by sweeps over `order` that take one turn for each state."""
    size = len(source.order)
    turn = now - now % size + int(source.rank[state])
    return turn if turn > now else turn + size
