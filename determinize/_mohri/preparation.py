"""Get an automaton or a transducer ready to be explored.

An acceptor's ε-arcs are removed unless that makes it much larger, as where many states lead to one
hub. Then they are followed on demand, and two linear rewrites keep the hub from being walked again
and again. A transducer's arcs that read nothing are always followed on demand.
"""

import math
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, checked_tolerance, filled, is_nonzero, require, times_each
from semiring._runtime import Array, Limits, kernel
from wfsa._algorithms.epsilon import steppable, with_cycles_summed
from wfsa._algorithms.shortest_distance import distances
from wfsa._core import (
    Arcs,
    Machine,
    Selection,
    arc_sources,
    components,
    first_arcs,
    precise,
    selected_arcs,
    sorted_arcs,
    trimmed,
)

from .._guard import Guard
from .driver import explore
from .functional import refuse_writing_cycles
from .transducers import Source, Transducer

HUB = 64
"""A state is a hub if so many silent arcs leave it; or if so many arcs enter it, and so many silent
ones lie behind it. Below that, walking them each time costs at most this factor."""

_STATE_BYTES = 40  # of a `Source`


def require_semifield(a: Machine, function: str) -> None:
    """Refuse an automaton whose weights cannot be divided."""
    hint = "Residuals are quotients: convert the automaton to a semifield such as RATIONAL."
    require(a.ring, "inverse", function, hint)


def prepared(a: Machine, limits: Limits, *, trim: bool = True, share: bool = True) -> Machine:
    """An equivalent automaton whose ε-cycles are summed, without dead states if `trim`.

    With `share`, one state may stand for several, and has the name of one of them. That does not
    change the determinization, but for the names in its residuals.
    """
    before = limits.memory
    if not (b := steppable(a, limits, trim=trim)).has_epsilon:
        return b
    limits.release(limits.memory - before)
    b = _bypassed(a)
    if share and a.ring.is_semifield:  # elsewhere one state can have many residuals
        b = _shared(trimmed(b, limits) if trim else b, limits)
    return steppable(b, limits, trim=trim)


def _bypassed(a: Machine) -> Machine:
    """Lead arcs past the states that do nothing but pass on, by one ε-arc.

    The ends of all words in a closure are such states. Left apart, each would be a state of the
    result, with its own copy of the hub's arcs.
    """
    ring, (first, labels, targets, weights) = a.ring, a.arcs
    relays = np.flatnonzero((np.diff(first) == 1) & ~is_nonzero(ring, a.final))
    if not len(relays := relays[labels[first[relays]] == 0]):
        return a
    goal, toll = np.arange(a.num_states), filled(ring, a.num_states, ring.one)
    goal[relays], toll[relays] = targets[first[relays]], weights[first[relays]]
    for _ in range(a.num_states.bit_length()):  # each round doubles the arcs that are skipped
        relays = relays[goal[goal[relays]] != goal[relays]]
        toll[relays] = times_each(ring, toll[relays], toll[goal[relays]])
        goal[relays] = goal[goal[relays]]
    moved, weights = np.flatnonzero(goal[targets] != targets), np.array(weights)
    weights[moved] = times_each(ring, weights[moved], toll[targets[moved]])
    columns = arc_sources(first), labels, goal[targets], weights
    return a.replace(arcs=sorted_arcs(ring, a.num_states, *columns))


def _shared(a: Machine, limits: Limits) -> Machine:
    """Merge the states that have one way in, from one state by one label: chains become a trie.

    This is a determinization in which ε is a letter, and the arcs into any other state have letters
    of their own. So a state with one way in is in one subset, and nothing grows.
    """
    ring, (first, labels, targets, weights), plain = a.ring, a.arcs, len(a.labels)
    ways_in = np.bincount(targets, minlength=a.num_states) + is_nonzero(ring, a.initial)
    is_joining = ways_in[targets] > 1
    if not (~is_joining[1:] & ~is_joining[:-1] & (labels[1:] == labels[:-1])).any():
        return a
    moves = labels[is_joining].astype(np.int64) << 32 | targets[is_joining]
    moves, own_letters = np.unique(moves, return_inverse=True)
    letters = labels + 1
    letters[is_joining] = own_letters + plain + 1
    label_of = np.concatenate([[0], np.arange(plain), moves >> 32])
    arcs = sorted_arcs(ring, a.num_states, arc_sources(first), letters, targets, weights)
    b = a.replace(arcs=arcs, labels=range(len(label_of)))
    with limits.temporarily(), limits.staged(limits.stage):
        *_, table = explore(b, Guard(b, math.inf, a.ring.noise, limits))
        d = table.result()
    columns = arc_sources(d.arcs.first), label_of[d.arcs.labels], d.arcs.targets, d.arcs.weights
    arcs = sorted_arcs(ring, d.num_states, *columns)
    return d.replace(arcs=arcs, labels=a.labels, states=Selection(a.states, table.leaders()))


class _Silence(NamedTuple):
    """The graph of a transducer's silent arcs, which read nothing."""

    first: Array
    targets: Array
    order: Array  # the states and then `end`, such that only arcs on a cycle lead back
    on_cycles: Array  # the transducer's numbers of the arcs on cycles


def prepared_transducer(
    t: Machine, keeps_best: bool, tolerance: float, limits: Limits
) -> Transducer:
    """An equivalent trim transducer, with only such silent cycles as the step can follow."""
    t = precise(trimmed(t, limits), subtracts=True)
    silence = _silence(t, limits)
    if len(silence.on_cycles) and keeps_best:
        is_inner = np.zeros(t.num_arcs, bool)
        is_inner[silence.on_cycles] = True
        everywhere = filled(t.ring, t.num_states, t.ring.one)
        cycles = t.replace(arcs=selected_arcs(t.arcs, is_inner), initial=everywhere)
        distances(cycles, limits)  # raises NegativeCycle
    elif len(silence.on_cycles):
        refuse_writing_cycles(t, silence.on_cycles, limits)
        t = with_cycles_summed(t, limits)
        silence = _silence(t, limits)
    is_deep = _is_deep(silence, limits)
    if is_deep.any() and (bypassed := _bypassed(t)) is not t:
        t = trimmed(bypassed, limits)
        is_deep = _is_deep(silence := _silence(t, limits), limits)
    return Transducer(t, _source(t, silence, is_deep, keeps_best, tolerance, limits))


def _silence(t: Machine, limits: Limits) -> _Silence:
    [arcs] = (t.arcs.labels < int(t.sides[0].column.searchsorted(1))).nonzero()
    sources, targets = t.arcs.first.searchsorted(arcs, "right") - 1, t.arcs.targets[arcs]
    first, order = (
        first_arcs(sources, t.num_states + 1),
        np.arange(t.num_states + 1, dtype=np.int32),
    )
    if not np.count_nonzero(targets <= sources):
        return _Silence(first, targets, order, arcs[:0])
    component = components(first[:-1], targets, limits)[1]
    order[:-1] = component.argsort(kind="stable")
    return _Silence(first, targets, order, arcs[component[sources] == component[targets]])


def _is_deep(silence: _Silence, limits: Limits) -> Array:
    """The mask of the states from which at least `HUB` silent paths set out."""
    paths, work = np.zeros(len(silence.order), np.int32), len(silence.order) + len(silence.targets)
    if len(silence.targets) >= HUB:
        _count_paths(silence, paths, work=work, limits=limits)
    return paths >= HUB


@kernel
def _count_paths(silence: _Silence, paths: Array) -> None:
    for position in range(len(paths) - 1, -1, -1):
        state = silence.order[position]
        for arc in range(silence.first[state], silence.first[state + 1]):
            paths[state] = min(HUB, paths[state] + 1 + paths[silence.targets[arc]])


def _source(
    t: Machine,
    silence: _Silence,
    is_deep: Array,
    keeps_best: bool,
    tolerance: float,
    limits: Limits,
) -> Source:
    ring, size = t.ring, t.num_states + 1
    limits.claim(_STATE_BYTES * size)
    silent, rank = np.diff(silence.first).astype(np.int32), np.empty(size, np.int32)
    rank[silence.order] = np.arange(size, dtype=np.int32)
    is_hub = silent >= HUB
    if is_deep.any():
        is_hub |= is_deep & (np.bincount(t.arcs.targets, minlength=size) >= HUB)
    final = np.append(t.final, filled(ring, 1, ring.one))
    arcs = _with_endings(
        ring, Arcs(np.append(t.arcs.first, t.num_arcs), *t.arcs[1:]), final, silent
    )
    # A file's rounding is that of its largest weights, and must not make two paths tie.
    ties = tolerance if tolerance > t.tolerance else min(tolerance, checked_tolerance(None, ring))
    columns = t.initial, final, t.sides[0].column, t.sides[1].column, silent, is_hub
    flags = len(silence.on_cycles) > 0, bool(is_hub.any())
    return Source(
        arcs, *columns, silence.order, rank, *flags, size - 1, keeps_best, tolerance, ties
    )


def _with_endings(ring: Traits, arcs: Arcs, final: Array, silent: Array) -> Arcs:
    """A state that reads nothing stays out of the vectors, so its final weight becomes an arc."""
    (first, *columns), [mute] = arcs, silent.nonzero()
    mute = mute[(silent[mute] == first[mute + 1] - first[mute]) & is_nonzero(ring, final[mute])]
    if not len(mute):
        return arcs
    added = mute, np.zeros_like(mute), np.full_like(mute, len(final) - 1), final[mute]
    final[mute] = filled(ring, 1, ring.zero)
    silent[mute] += 1
    both = zip((arc_sources(first), *columns), added, strict=True)
    return sorted_arcs(ring, len(final), *map(np.concatenate, both))
