"""The hot loop of ε-removal: close each state, and add up the letter arcs of its closure."""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, filled, is_sound, range_error, weight_bytes
from semiring._runtime import Array, Limits, allocate, grown, kernel, slices, sort_marked

from ..._core import Arcs, Machine
from .closure import Closure, empty_closure, enter, leave, spread
from .tally import Tally, add_to, empty_tally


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


def closed_arcs(
    a: Machine, needed: Array, max_work: float, limits: Limits
) -> tuple[Arcs, Array] | None:
    """The ε-free arcs and final weights of a tamed machine's states in the mask `needed`.

    None if that takes visiting more than `max_work` states and arcs.
    """
    ring, dtype, closure = a.ring, a.ring.dtype, empty_closure(a, limits)
    is_letter, move = a.arcs.labels != 0, np.zeros(a.num_arcs, np.int32)
    keys = a.arcs.labels[is_letter].astype(np.int64) << 32 | a.arcs.targets[is_letter]
    keys, move[is_letter] = np.unique(keys, return_inverse=True)
    size = len(keys)
    room = _Moves(move, empty_tally(ring, size, limits))
    first, final = np.zeros(len(needed) + 1, np.int64), filled(ring, len(needed), ring.zero)
    moves, weights = (allocate(len(move) + 4 * size, kind, limits) for kind in (np.int32, dtype))
    state = used = 0
    for work in slices(limits, 4 * a.size, ring):
        moves, weights = (grown(c, used, used + 4 * size, limits) for c in (moves, weights))
        output = _Output(needed, first, moves, weights, final)
        state, done, sound = _close_states(
            ring, closure, room, output, state, int(min(work, max_work)), work=work, limits=limits
        )
        if not sound:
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
    """Close states while there is room.

    Returns the next one, the work done, and whether floats stayed in range.
    """
    arcs, done, sound = closure.arcs, 0, True
    while state < len(output.needed) and done < work:
        used = output.first[state]
        if used + len(moves.tally.sums) > len(output.moves):
            break
        count = enter(ring, closure, 0, state, ring.one) if output.needed[state] else 0
        sound &= spread(ring, closure, count)
        found = 0
        for member in closure.members[:count]:
            done += 1 + arcs.first[member + 1] - arcs.first[member]
            distance = closure.weights[member]
            if distance == ring.zero:
                continue
            if closure.final[member] != ring.zero:
                term = ring.times(distance, closure.final[member])
                output.final[state] = ring.plus(output.final[state], term)
                sound &= is_sound(ring, term)
            for arc in range(closure.letters[member], arcs.first[member + 1]):
                term = ring.times(distance, arcs.weights[arc])
                sound &= is_sound(ring, term)
                found = add_to(ring, moves.tally, found, moves.of_arc[arc], term)
        leave(closure, count)
        state += 1
        output.first[state] = _emit(ring, moves.tally, found, output, used)
    return state, done, sound


def _emit(ring: Traits, tally: Tally, found: int, output: _Output, used: int) -> int:
    sort_marked(tally.keys, found, tally.has_sum)
    for move in tally.keys[:found]:
        tally.has_sum[move] = False
        if tally.sums[move] != ring.zero:
            output.moves[used], output.weights[used] = move, tally.sums[move]
            used += 1
    return used
