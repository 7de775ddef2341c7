"""ε-removal: give each state the letter arcs and final weights of its ε-closure.

The time is that of visiting every closure once: near-linear when closures are small, and quadratic
when many states lead to a large one. `steppable` then keeps the arcs, to be followed on demand.
"""

import math
from typing import NamedTuple

import numpy as np

from semiring._algebra import (
    PrecisionLost,
    Traits,
    filled,
    has_cancelled,
    is_nonzero,
    range_error,
    stays_in_range,
    weight_bytes,
)
from semiring._runtime import Array, Limits, allocate, grown, kernel, slices, sort_marked

from ..._core import (
    Arcs,
    Either,
    Machine,
    Size,
    accessible,
    arc_sources,
    coaccessible,
    like,
    opened,
    precisely,
    restrict,
    trimmed,
)
from .closure import Closure, Tally, add_to, empty_closure, empty_tally, enter, leave, spread
from .cycles import with_cycles_summed

_MAX_GROWTH = 16  # states and arcs that `steppable` may visit for each of the input's
_ALWAYS_FINE = 50_000  # and beyond those


def remove_epsilon(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """An automaton without ε-arcs that gives every word the same weight.

    States keep their names. If there were ε-arcs, the states that are now useless are left out.

    >>> from semiring import TROPICAL
    >>> from wfsa import EPSILON, WFSA, remove_epsilon
    >>> a = WFSA(TROPICAL, [(0, EPSILON, 1, 1), (1, "a", 2, 2)], initial=[0], final=[2])
    >>> list(remove_epsilon(a).arcs())
    [(0, 'a', 2, 3.0)]

    Raises:
        DivergentSum: The ε-cycles on some accepting path have no sum.
        BudgetExceeded: A limit fired. The result can have quadratically many arcs.
    """
    with opened(a, "remove_epsilon", "ε-removal", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, without_epsilon(machine, limits) if machine.has_epsilon else machine)


def without_epsilon(a: Machine, limits: Limits, *, trim: bool = True) -> Machine:
    """An equivalent ε-free automaton, with no dead states if `trim`, under the caller's limits."""
    return _removed_within(math.inf, a, trim, limits)


def steppable(a: Machine, limits: Limits, *, trim: bool = True) -> Machine:
    """`without_epsilon`; or, if that is much larger or there is back-off, `with_cycles_summed`."""
    if a.has_backoff:  # an arc into a dead state still keeps its source from backing off
        is_live = coaccessible(a, limits)[arc_sources(a.arcs.first)] if trim else None
        return with_cycles_summed(restrict(a, accessible(a, limits), is_live), limits)
    max_work = _MAX_GROWTH * (a.num_states + a.num_arcs) + _ALWAYS_FINE
    return _removed_within(max_work, a, trim, limits)


def _removed_within(max_work: float, a: Machine, trim: bool, limits: Limits) -> Machine:
    if not a.has_epsilon:
        return restrict(a, coaccessible(a, limits)) if trim else a

    def compute(b: Machine) -> Machine:
        b, before = with_cycles_summed(b, limits), limits.memory
        closed = _closed(b, max_work if b.ring is ring else math.inf, limits)
        if closed is None:
            limits.release(limits.memory - before)
        elif _has_cancelled(b, closed, limits):
            raise PrecisionLost
        return closed or b

    with limits.staged("ε-removal"):
        ring, a = a.ring, trimmed(a, limits) if trim else restrict(a, accessible(a, limits))
        b = precisely(compute, a, "The weight of an ε-path")
    return trimmed(b, limits) if trim and ring.subtracts else b  # arcs may have cancelled


def _closed(a: Machine, max_work: float, limits: Limits) -> Machine | None:
    """Remove ε, whose cycles must be summed already, and the states that only ε enters."""
    needed = is_nonzero(a.ring, a.initial)
    needed[a.arcs.targets[a.arcs.labels != 0]] = True
    if max_work < math.inf and _widest_nearby(a.arcs)[needed].sum() > max_work:
        return None
    closed = _closed_arcs(a, needed, max_work, limits)
    return closed and restrict(a.replace(arcs=closed[0], final=closed[1]), needed)


def _has_cancelled(a: Machine, closed: Machine, limits: Limits) -> bool:
    """Whether signs have left some weight far smaller than it would be without them."""
    ring, weights = a.ring, a.arcs.weights
    if not (
        ring.is_float
        and ring.is_arithmetic
        and min(weights.min(initial=0), a.final.min(initial=0)) < 0
    ):
        return False
    unsigned = a.replace(arcs=a.arcs._replace(weights=abs(weights)), final=abs(a.final))
    with limits.temporarily():
        bounds = _closed(unsigned, math.inf, limits) or closed
    sums, sizes = (np.append(b.arcs.weights, b.final) for b in (closed, bounds))
    return len(sums) != len(sizes) or has_cancelled(sums, sizes)


def _widest_nearby(arcs: Arcs) -> Array:
    """For each state, the most arcs of a state a few ε-arcs away: its closure has no fewer."""
    silent = np.flatnonzero(arcs.labels == 0)
    sources, targets = arc_sources(arcs.first)[silent], arcs.targets[silent]
    widest = np.diff(arcs.first)
    for _ in range(3):
        np.maximum.at(widest, sources, widest[targets])
    return widest


class _Moves(NamedTuple):
    """A move is a label and a target. Moves are numbered in that order."""

    of_arc: Array
    tally: Tally  # of one state's moves


class _Output(NamedTuple):
    needed: Array  # the mask of the states to close
    first: Array
    moves: Array
    weights: Array
    final: Array


def _closed_arcs(
    a: Machine, needed: Array, max_work: float, limits: Limits
) -> tuple[Arcs, Array] | None:
    """The ε-free arcs and final weights of the states in the mask `needed`.

    None if that takes visiting more than `max_work` states and arcs.
    """
    ring, dtype, closure = a.ring, a.ring.dtype, empty_closure(a, limits)
    is_letter, move = a.arcs.labels != 0, np.zeros(a.num_arcs, np.int32)
    keys = a.arcs.labels[is_letter].astype(np.int64) << 32 | a.arcs.targets[is_letter]
    keys, move[is_letter] = np.unique(keys, return_inverse=True)
    size = len(keys)
    table = _Moves(move, empty_tally(ring, size, limits))
    first, final = np.zeros(len(needed) + 1, np.int64), filled(ring, len(needed), ring.zero)
    moves, weights = (allocate(len(move) + 4 * size, kind, limits) for kind in (np.int32, dtype))
    state = used = 0
    for work in slices(limits, 4 * a.size, ring):
        moves, weights = (grown(c, used, used + 4 * size, limits) for c in (moves, weights))
        output = _Output(needed, first, moves, weights, final)
        arguments = ring, closure, table, output, state, int(min(work, max_work))
        most = max(work, 4 * a.size)  # a slice ends only between closures
        state, done, in_range = _close_states(*arguments, work=most, limits=limits)
        if not in_range:
            raise range_error(ring, "The weight of an ε-path")
        if not ring.compiles:
            limits.claim(sum(map(weight_bytes, weights[used : first[state]])))
        used = first.item(state)
        limits.states, limits.arcs = state, used
        if state == len(needed):
            break
        if (max_work := max_work - done) <= 0:
            return None
    limits.claim(24 * used)  # the columns below, and their restriction to the needed states
    labels, targets = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    return Arcs(first, labels[moves[:used]], targets[moves[:used]], weights[:used]), final


@kernel
def _close_states(
    ring: Traits, closure: Closure, moves: _Moves, output: _Output, state: int, work: int
) -> tuple[int, int, bool]:
    """Close states until the output is full.

    Returns the next one, the work done, and whether floats stayed in range.
    """
    arcs, done, in_range = closure.arcs, 0, True
    while state < len(output.needed) and done < work:
        used = output.first[state]
        if used + len(moves.tally.sums) > len(output.moves):
            break
        count = enter(ring, closure, 0, state, ring.one) if output.needed[state] else 0
        in_range &= spread(ring, closure, count)
        found = 0
        for member in closure.members[:count]:
            done += 1 + arcs.first[member + 1] - arcs.first[member]
            distance = closure.weights[member]
            if distance == ring.zero:
                continue
            if closure.final[member] != ring.zero:
                term = ring.times(distance, closure.final[member])
                output.final[state] = ring.plus(output.final[state], term)
                in_range &= stays_in_range(ring, term)
            for arc in range(closure.letters[member], arcs.first[member + 1]):
                term = ring.times(distance, arcs.weights[arc])
                in_range &= stays_in_range(ring, term)
                found = add_to(ring, moves.tally, found, moves.of_arc[arc], term)
        leave(closure, count)
        state += 1
        output.first[state] = _emit(ring, moves.tally, found, output, used)
    return state, done, in_range


def _emit(ring: Traits, tally: Tally, found: int, output: _Output, used: int) -> int:
    sort_marked(tally.keys, found, tally.has_sum)
    for move in tally.keys[:found]:
        tally.has_sum[move] = False
        if tally.sums[move] != ring.zero:
            output.moves[used], output.weights[used] = move, tally.sums[move]
            used += 1
    return used
