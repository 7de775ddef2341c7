"""Close a sparse vector of state weights under silent arcs, at the cost of what it touches.

The silent arcs are the ε-arcs and, once the next letter is known, the `BACKOFF` arcs of the states
that have no arc for it. `enter` lists the states that they reach, `spread` sums the paths to those
in topological order, and `leave` forgets them. The machine must have its ε-cycles summed.

Kernels call these functions on arrays, and `Stepper` on dicts, so their floats agree to the bit.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import NOISE, Traits, cancels, stays_in_range
from semiring._runtime import Array, Limits, Weight, allocate, is_float, seek

from ..._core import Arcs, Machine

END = 0
"""The next letter after the last: a state has it if it is final."""
ANY = -1
"""In place of the next letter, if that is not known: then no state backs off."""


class Closure(NamedTuple):
    """A machine and one closed vector. Arrays are by state unless they say otherwise."""

    arcs: Arcs
    final: Array
    backoff: int  # the number of that label, or of none
    tolerance: float  # sums that cancel within it are zero
    members: Array  # a list, last in topological order first
    weights: Array  # that of a member may be zero
    letters: Array  # a member's first arc after its ε-arcs
    fallback: Array  # the first of its back-off arcs, if those are silent; else its last arc's end
    is_member: Array
    is_due: Array  # whether its weight has changed since it was passed on
    path: Array  # the stack of the depth-first search
    next_arc: Array  # by depth


def backoff_number(a: Machine) -> int:
    """The number of an acceptor's label `BACKOFF`, which is the last; or one beyond its labels."""
    return len(a.labels) - (a.has_backoff and not a.is_transducer)


def empty_closure(a: Machine, limits: Limits, tolerance: float = 0.0) -> Closure:
    """Claim and allocate the arrays to close vectors of a machine."""
    kinds = np.int32, a.ring.dtype, np.int64, np.int64, bool, bool, np.int32, np.int64
    arrays = (allocate(a.num_states, kind, limits, zeros=True) for kind in kinds)
    arcs = a.arcs._replace(weights=np.ascontiguousarray(a.arcs.weights))
    return Closure(arcs, a.final, backoff_number(a), tolerance, *arrays)


def enter(
    ring: Traits, closure: Closure, count: int, state: int, weight: Weight, letter: int = ANY
) -> int:
    """Add an entry to a closure of `count` members, and list what it reaches. Returns the count."""
    depth, target = -1, state
    while True:
        if not closure.is_member[target]:
            _admit(ring, closure, target, letter)
            depth += 1
            closure.path[depth], closure.next_arc[depth] = target, closure.arcs.first[target]
        if depth < 0:
            break
        source = closure.path[depth]
        arc = _silent_from(closure, source, closure.next_arc[depth])
        if arc < closure.arcs.first[source + 1]:
            target, closure.next_arc[depth] = closure.arcs.targets[arc], arc + 1
        else:
            closure.members[count] = source
            count, depth = count + 1, depth - 1
    known = closure.weights[state]
    closure.weights[state] = weight if known == ring.zero else ring.plus(known, weight)
    closure.is_due[state] = True
    return count


def _admit(ring: Traits, closure: Closure, state: int, letter: int) -> None:
    labels, stop = closure.arcs.labels, closure.arcs.first[state + 1]
    closure.is_member[state], closure.weights[state] = True, ring.zero
    closure.letters[state] = start = seek(labels, closure.arcs.first[state], stop, 1)
    closure.fallback[state] = stop
    if letter == ANY or start == stop or labels[stop - 1] != closure.backoff:
        return
    if letter == END:
        is_missing = closure.final[state] == ring.zero
    else:
        is_missing = labels[seek(labels, start, stop - 1, letter)] != letter
    if is_missing:
        while stop > start and labels[stop - 1] == closure.backoff:
            stop -= 1
        closure.fallback[state] = stop


def _silent_from(closure: Closure, state: int, arc: int) -> int:
    """The first silent arc of a member from `arc` on, or the end of its arcs."""
    return closure.fallback[state] if arc == closure.letters[state] else arc


def spread(ring: Traits, closure: Closure, count: int) -> bool:
    """Give each member the sum of the silent paths to it. Says whether floats stayed in range.

    One sweep is enough, unless there are cycles. Then plus is idempotent and no cycle gains, and
    the sweeps go back and forth until nothing improves, as in Yen's form of Bellman-Ford.
    A grid of n states takes about √n sweeps; a heap would need arcs that never gain.
    """
    in_range = True
    for sweep in range(count):  # a best path has fewer arcs than that
        is_settled = True
        for position in range(count):
            state = closure.members[position if sweep % 2 else count - 1 - position]
            if closure.is_due[state]:
                closure.is_due[state] = is_settled = False
                in_range &= _pass_on(ring, closure, state)
        if is_settled:
            break
    return in_range


def _pass_on(ring: Traits, closure: Closure, state: int) -> bool:
    (first, _, targets, weights), in_range = closure.arcs, True
    arc = _silent_from(closure, state, first[state])
    while arc < first[state + 1] and closure.weights[state] != ring.zero:
        target, term = targets[arc], ring.times(closure.weights[state], weights[arc])
        in_range &= stays_in_range(ring, term)
        _add(ring, closure, target, term, weights[arc])
        arc = _silent_from(closure, state, arc + 1)
    return in_range


def _add(ring: Traits, closure: Closure, state: int, term: Weight, factor: Weight) -> None:
    known = closure.weights[state]
    if known == ring.zero:
        closure.weights[state], closure.is_due[state] = term, True
        return
    closure.weights[state] = total = ring.plus(known, term)
    if ring.is_idempotent:
        closure.is_due[state] |= total != known and not _is_rounding(ring, total, known, factor)
    elif is_float(total) and cancels(ring, total, term, closure.tolerance):
        closure.weights[state] = ring.zero


def _is_rounding(ring: Traits, total: Weight, known: Weight, weight: Weight) -> bool:
    """Whether a gain is no more than floats can make of a cycle that weighs one."""
    if not is_float(total):
        return False
    return bool(abs(total - known) <= NOISE * (abs(total) + abs(weight) * ring.is_additive))


def leave(closure: Closure, count: int) -> None:
    """Empty a closure of `count` members."""
    for state in closure.members[:count]:
        closure.is_member[state] = closure.is_due[state] = False


class Tally(NamedTuple):
    """The sums of some keys. Its user keeps their count, and clears `has_sum` after them."""

    keys: Array  # a list, with one entry to spare
    has_sum: Array  # by key
    sums: Array  # by key


def empty_tally(ring: Traits, size: int, limits: Limits) -> Tally:
    """Claim and allocate a tally for the keys below `size`."""
    columns = (size + 1, np.int32), (size, bool), (size, ring.dtype)
    return Tally(*(allocate(length, dtype, limits, zeros=True) for length, dtype in columns))


def add_to(ring: Traits, tally: Tally, count: int, key: int, term: Weight) -> int:
    """Add a term to a tally of `count` keys, and return the new count. Kernels may call this."""
    if tally.has_sum[key]:
        tally.sums[key] = ring.plus(tally.sums[key], term)
        return count
    tally.keys[count], tally.has_sum[key], tally.sums[key] = key, True, term
    return count + 1
