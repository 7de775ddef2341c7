"""One look at a transducer, which gathers what the step needs and tells if it needs mending.

Most need none, and on a small one a separate call for each question would take as long as the run.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import LARGE_COST, Traits
from semiring._runtime import Array, Limits, kernel, long_loops, seek
from wfsa._core import Arcs, Machine, spread_back

_BYTES_PER_STATE = 40  # with what a `Source` adds


class States(NamedTuple):
    """A transducer's states, and after them `end`, which is final and has no arcs."""

    first: Array
    final: Array
    silent: Array  # how many of its arcs read nothing; they come first
    numbers: Array  # 0, 1, 2, ...
    is_live: Array  # whether it is known to reach a final state; not for `end`


class Findings(NamedTuple):
    """What a transducer is like."""

    is_plain: bool  # it has no dead end, no vast cost, and no silent arc that leads back
    has_mute_end: bool  # a final state has silent arcs and no others
    most_silent: int  # arcs of one state


def surveyed(t: Machine, limits: Limits) -> tuple[States, Findings]:
    """Take that look."""
    size = len(t.final) + 1
    limits.claim(_BYTES_PER_STATE * size)
    ends = np.empty(size + 1, np.int64), np.empty(size, t.ring.dtype)
    counts = np.empty(size, np.int32), np.empty(size, np.int32)
    states = States(*ends, *counts, np.empty(size - 1, bool))
    given = t.arcs, t.initial, t.final, t.sides[0].column
    return states, _survey(t.ring, *given, states, work=3 * t.size, limits=limits)


@kernel
def _survey(
    ring: Traits, arcs: Arcs, initial: Array, final: Array, inputs: Array, states: States
) -> Findings:
    end, is_plain, has_mute_end, most = len(final), True, False, 0
    sounding = seek(inputs, 0, len(inputs), 1)  # the first label that reads a letter
    for state in range(end):
        arc, stop, is_final = arcs.first[state], arcs.first[state + 1], final[state] != ring.zero
        states.first[state], states.final[state] = arc, final[state]
        states.numbers[state], states.is_live[state] = state, is_final
        while arc < stop and arcs.labels[arc] < sounding:
            is_plain &= arcs.targets[arc] > state
            arc += 1
            has_mute_end |= is_final and arc == stop
        states.silent[state] = silent = arc - arcs.first[state]
        most = max(most, silent)
    states.first[end] = states.first[end + 1] = arcs.first[end]
    states.final[end], states.silent[end], states.numbers[end] = ring.one, 0, end
    if ring.is_additive and ring.is_float:
        vast = _count_vast(ring, arcs.weights) + _count_vast(ring, initial)
        is_plain &= vast + _count_vast(ring, final) == 0
    if is_plain:
        spread_back(arcs.first, arcs.targets, states.is_live)
    return Findings(is_plain and bool(states.is_live.all()), has_mute_end, most)


@long_loops
def _count_vast(ring: Traits, costs: Array) -> int:
    """Count the costs that `factorable` may object to. It lets all smaller ones pass."""
    count = 0
    for position in range(len(costs)):
        count += costs[position] != ring.zero and abs(costs[position]) >= LARGE_COST
    return count
