"""Get an automaton ready to be explored.

Its ε-arcs are removed unless that makes it much larger, as where many states lead to one hub. Then
they are followed on demand, and two linear rewrites keep the hub from being walked again and again.
"""

import math

import numpy as np

from semiring._algebra import filled, is_nonzero, require, times_each
from semiring._runtime import Limits
from wfsa._algorithms.epsilon import steppable
from wfsa._core import Machine, Selection, arc_sources, sorted_arcs, trimmed

from ..._guard import Guard
from ..._stores import NumberStore
from .exploration import explore, normalized_start, result_of


def require_semifield(a: Machine, function: str) -> None:
    """Refuse an automaton whose weights cannot be divided."""
    hint = "Residuals are quotients: convert the automaton to a semifield such as RATIONAL."
    require(a.ring, "inverse", function, hint)


def prepared(a: Machine, limits: Limits, *, trim: bool = True, share: bool = True) -> Machine:
    """An equivalent tamed automaton, without dead states if `trim`.

    With `share`, one state may stand for several, and has the name of one of them. That does not
    change the determinization, but for the names in its residuals.
    """
    before = limits.memory
    if not (b := steppable(a, limits, trim=trim)).has_epsilon:
        return b
    limits.release(limits.memory - before)
    b = _bypassed(a)
    if share:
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
        factor, start = normalized_start(b, 0.0)
        *_, store = explore(b, start, Guard(b, math.inf, a.ring.noise, limits))
        d = result_of(b, store, factor)
    if isinstance(store, NumberStore):
        leaders = store.leaders()
    else:
        leaders = np.array([next(iter(store.vector(state))) for state in range(d.num_states)])
    columns = arc_sources(d.arcs.first), label_of[d.arcs.labels], d.arcs.targets, d.arcs.weights
    arcs = sorted_arcs(ring, d.num_states, *columns)
    return d.replace(arcs=arcs, labels=a.labels, states=Selection(a.states, leaders))
