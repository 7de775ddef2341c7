"""The hot loop of ε-removal: sum the ε-paths from each state, and the letter arcs at their ends."""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, agree, filled, is_sound, range_error, weight_bytes
from semiring._runtime import Array, Limits, allocate, grown, kernel, slices, sort_marked

from .._core import Arcs


class _Input(NamedTuple):
    """An automaton, with each letter arc's label and target numbered as one move."""

    arcs: Arcs
    final: Array
    move: Array  # by arc; moves are numbered in order of label, then target
    needed: Array  # the mask of the states to close
    slack: float  # the least gain for which ε-cycles are walked again; negative for none


class _Scratch(NamedTuple):
    """The closure of one state, and the sums of its moves. Masks are clear between states."""

    order: Array  # the closure, last in topological order first
    path: Array  # the stack of the depth-first search
    letters: Array  # by state: its next ε-arc to follow, and so in the end its first letter arc
    in_closure: Array
    distance: Array
    moves: Array
    has_move: Array
    sums: Array


class _Output(NamedTuple):
    first: Array
    moves: Array
    weights: Array
    final: Array


def close(
    ring: Traits, arcs: Arcs, final: Array, slack: float, needed: Array, limits: Limits
) -> tuple[Arcs, Array]:
    """The ε-free arcs and the final weights of the states in the mask `needed`.

    With a negative `slack`, ε-arcs form no cycle or are Boolean. Otherwise the semiring is
    idempotent and no ε-cycle gains more than the slack.
    """
    size, dtype = len(final), final.dtype
    is_letter, move = arcs.labels != 0, np.zeros(len(arcs.labels), np.int32)
    keys = arcs.labels[is_letter].astype(np.int64) << 32 | arcs.targets[is_letter]
    keys, move[is_letter] = np.unique(keys, return_inverse=True)
    source = _Input(arcs._replace(weights=np.array(arcs.weights)), final, move, needed, slack)
    scratch = _Scratch(
        order=np.empty(size, np.int32),
        path=np.empty(size, np.int32),
        letters=np.empty(size, np.int64),
        in_closure=np.zeros(size, bool),
        distance=np.empty(size, dtype),
        moves=np.empty(len(keys) + 1, np.int32),
        has_move=np.zeros(len(keys), bool),
        sums=np.empty(len(keys), dtype),
    )
    first, closed = np.zeros(len(needed) + 1, np.int64), filled(ring, len(needed), ring.zero)
    moves, weights = (allocate(len(move), kind, limits) for kind in (np.int32, dtype))
    state = used = 0
    for work in slices(limits, 4 * len(arcs.targets), ring):
        moves, weights = (grown(c, used, used + 4 * len(keys), limits) for c in (moves, weights))
        output = _Output(first, moves, weights, closed)
        state, sound = _close_states(
            ring, source, scratch, output, state, work, work=work, limits=limits
        )
        if not sound:
            raise range_error(ring, "The weight of an ε-path")
        if not ring.compiles:
            limits.claim(sum(map(weight_bytes, weights[used : first[state]])))
        used = first.item(state)
        limits.states, limits.arcs = state, used
        if state == len(needed):
            break
    limits.claim(24 * used)  # the columns below, and their restriction to the needed states
    labels, targets = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    return Arcs(first, labels[moves[:used]], targets[moves[:used]], weights[:used]), closed


@kernel
def _close_states(
    ring: Traits, source: _Input, scratch: _Scratch, output: _Output, state: int, work: int
) -> tuple[int, bool]:
    """Close states while there is room. Returns the next, and whether floats stayed in range."""
    sound = True
    while state < len(source.needed) and work > 0:
        used = output.first[state]
        if used + len(scratch.sums) > len(output.moves):
            break
        count = _find_closure(ring, source, scratch, state) if source.needed[state] else 0
        sound &= _sum_closure(ring, source, scratch, count)
        found = 0
        for member in scratch.order[:count]:
            scratch.in_closure[member] = False
            work -= 1 + source.arcs.first[member + 1] - source.arcs.first[member]
            distance = scratch.distance[member]
            if distance == ring.zero:
                continue
            if source.final[member] != ring.zero:
                term = ring.times(distance, source.final[member])
                output.final[state] = ring.plus(output.final[state], term)
                sound &= is_sound(ring, term)
            for arc in range(scratch.letters[member], source.arcs.first[member + 1]):
                move, term = source.move[arc], ring.times(distance, source.arcs.weights[arc])
                sound &= is_sound(ring, term)
                if scratch.has_move[move]:
                    scratch.sums[move] = ring.plus(scratch.sums[move], term)
                else:
                    scratch.has_move[move], scratch.sums[move] = True, term
                    scratch.moves[found] = move
                    found += 1
        state += 1
        output.first[state] = _emit(ring, scratch, found, output, used)
    return state, sound


def _find_closure(ring: Traits, source: _Input, scratch: _Scratch, root: int) -> int:
    """List the states that ε-paths reach, in depth-first postorder, and return their number."""
    first, labels, targets, _ = source.arcs
    count, depth, state = 0, -1, root
    while True:
        if not scratch.in_closure[state]:
            depth += 1
            scratch.path[depth], scratch.letters[state] = state, first[state]
            scratch.in_closure[state], scratch.distance[state] = True, ring.zero
        state = scratch.path[depth]
        arc = scratch.letters[state]
        if arc < first[state + 1] and labels[arc] == 0:
            scratch.letters[state], state = arc + 1, targets[arc]
            continue
        scratch.order[count] = state
        count, depth = count + 1, depth - 1
        if depth < 0:
            scratch.distance[root] = ring.one
            return count


def _sum_closure(ring: Traits, source: _Input, scratch: _Scratch, count: int) -> bool:
    """Sum the ε-paths to each state of the closure; say whether floats stayed in range."""
    sound = True
    for _ in range(count):  # a best path has fewer arcs than that
        changed = False
        for position in range(count - 1, -1, -1):
            state = scratch.order[position]
            if scratch.distance[state] == ring.zero:
                continue
            for arc in range(source.arcs.first[state], scratch.letters[state]):
                target = source.arcs.targets[arc]
                term = ring.times(scratch.distance[state], source.arcs.weights[arc])
                known = scratch.distance[target]
                total = ring.plus(known, term)
                sound &= is_sound(ring, term)
                if source.slack <= 0 or not agree(ring, total, known, source.slack):
                    changed |= total != known
                    scratch.distance[target] = total
        if source.slack < 0 or not changed:
            break
    return sound


def _emit(ring: Traits, scratch: _Scratch, found: int, output: _Output, used: int) -> int:
    sort_marked(scratch.moves, found, scratch.has_move)
    for move in scratch.moves[:found]:
        scratch.has_move[move] = False
        if scratch.sums[move] != ring.zero:
            output.moves[used], output.weights[used] = move, scratch.sums[move]
            used += 1
    return used
