"""A best path of `applied`, found without building that automaton: Viterbi's algorithm.

The best output is all that most callers of `apply` want, and it takes a tenth of the time. This is
a short cut only. It gives up on a long search, and on whatever might go wrong. So where it
succeeds, the automaton is sure to be sound and of bounded size, and can wait until it is needed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, better, is_sound
from semiring._runtime import Array, Limits, Weight, kernel, seek

from ..._core import ROOT, Label, Machine, State, costs_cancel, picked
from ..shortest_path import Path
from .names import shallow
from .operands import INPUT, Factor, Operand, keys_in, once_per_machine, operand


class _Size(NamedTuple):
    nodes: int
    steps: int


_SIZES = _Size(1 << 15, 1 << 18), _Size(1 << 20, 1 << 22)  # for a sentence, and for a page
_BYTES = 128  # that the automaton may take for each step
_STEPS = 500  # the interpreter's, for one letter in a typical normalizer
_SIZE, _STEPS_LEFT = range(2)
_COUNTS = 3  # their row


class _Decoder(NamedTuple):
    operand: Operand
    starts: Array
    names: Sequence[State]


class _Trellis(NamedTuple):
    """A node is a state at a position in the word. The nodes of one position are a layer."""

    counts: Array  # _SIZE, and _STEPS_LEFT: none if the search is given up
    node_of: Array  # by state: its node in the last layer, if that node's state agrees
    distance: Array  # by node, like the rest; in the end, entry 0 is the best path's weight
    states: Array
    parents: Array
    arcs: Array  # from the parent
    is_due: Array  # whether its distance has changed since its ε-arcs were followed


def decoded(t: Machine, word: Sequence[Label], limits: Limits) -> Path | None:
    """A best path among a word's outputs, or None if the short cut finds none."""
    if (decoder := _decoder(t, limits)) is None:
        return None
    own, starts, names = decoder
    keys, work = keys_in(own, word), min(_STEPS * (1 + len(word)), _SIZES[0].steps)
    for nodes, steps in _SIZES:
        if limits.spare < _BYTES * steps:
            return None
        room, distance = np.empty((8, nodes), np.int32), np.empty(nodes, t.ring.dtype)
        arrays = room, np.empty(len(names), np.int32), distance
        arguments = t.ring, own.factor, starts, keys, arrays, steps
        if length := _decode(*arguments, work=work, limits=limits):
            return _path(decoder, room[:3, length - 1 :: -1], distance.item(0))
        if room[_COUNTS, _SIZE] < nodes:
            return None
        work = _SIZES[-1].steps
    return None


def _path(decoder: _Decoder, route: Array, weight: Weight) -> Path:
    positions, written = route[::2].tolist()
    letters = decoder.operand.written_letters
    states = tuple(zip(positions, picked(decoder.names, route[1]), strict=True))
    return Path(tuple([letters[number] for number in written if number]), weight, states)


@once_per_machine
def _decoder(t: Machine, limits: Limits) -> _Decoder | None:
    is_plain = t.ring.is_builtin and t.ring.compiles and t.ring.is_idempotent
    if not is_plain or t.has_backoff or costs_cancel(t):
        return None
    own = operand(t, INPUT, limits)
    return _Decoder(own, np.array(own.starts, np.int32), shallow(t.states))


@kernel
def _decode(
    ring: Traits,
    factor: Factor,
    starts: Array,
    word: Array,
    arrays: tuple[Array, Array, Array],
    steps: int,
) -> int:
    """Returns the length of the path, or 0.

    The first three rows of `room` get its positions, states and written letters, from its end back.
    The others hold the trellis: taking those views in Python would be a tenth of a short call.
    """
    room, node_of, distance = arrays
    trellis = _Trellis(room[_COUNTS], node_of, distance, room[4], room[5], room[6], room[7])
    counts, layer, position = trellis.counts, 0, 0
    counts[_SIZE], counts[_STEPS_LEFT] = 0, steps
    for state in starts:
        _offer(ring, trellis, layer, state, factor.initial[state], (ROOT, ROOT))
    _close(ring, factor, trellis, layer)
    for key in word:
        if key and counts[_STEPS_LEFT] > 0:
            previous, layer, position = layer, int(counts[_SIZE]), position + 1
            for node in range(previous, layer):
                _follow(ring, factor, trellis, layer, node, key)
            _close(ring, factor, trellis, layer)
    node, best = ROOT, ring.zero
    for last in range(layer, counts[_SIZE]):
        weight = ring.times(trellis.distance[last], factor.final[trellis.states[last]])
        if better(ring, weight, best):
            node, best = last, weight
    if node == ROOT or counts[_STEPS_LEFT] <= 0 or not is_sound(ring, best):
        return 0
    trellis.distance[0] = best
    for length in range(counts[_SIZE]):
        room[0, length], room[1, length], room[2, length] = position, trellis.states[node], 0
        arc, node = trellis.arcs[node], trellis.parents[node]
        if node == ROOT:
            return length + 1
        room[2, length] = factor.written[arc]
        position -= int(factor.tape.keys[arc] != 0)
    return 0  # rounding has made an ε-cycle seem to gain


def _close(ring: Traits, factor: Factor, trellis: _Trellis, layer: int) -> None:
    """Follow the last layer's ε-arcs until nothing improves, as Bellman and Ford do."""
    counts, sweeps, is_settled = trellis.counts, 0, False
    while not is_settled and counts[_STEPS_LEFT] > 0:
        is_settled, node = True, layer
        while node < counts[_SIZE]:
            if trellis.is_due[node]:
                trellis.is_due[node] = is_settled = False
                _follow(ring, factor, trellis, layer, node, 0)
            node += 1
        counts[_STEPS_LEFT] -= (node - layer) // 4
        if sweeps > node - layer:  # a cycle gains
            counts[_STEPS_LEFT] = 0
        sweeps += 1


def _follow(
    ring: Traits, factor: Factor, trellis: _Trellis, layer: int, node: int, key: int
) -> None:
    """Follow a node's arcs for a key, into the last layer."""
    (first, keys, targets, _), state = factor.tape, trellis.states[node]
    arc = seek(keys, first[state], first[state + 1], key)
    while arc < first[state + 1] and keys[arc] == key and trellis.counts[_STEPS_LEFT] > 0:
        weight = ring.times(trellis.distance[node], factor.weights[arc])
        _offer(ring, trellis, layer, targets[arc], weight, (node, arc))
        arc += 1


def _offer(
    ring: Traits, trellis: _Trellis, layer: int, state: int, weight: Weight, way: tuple[int, int]
) -> None:
    """Offer a state of the last layer a path, which comes by `way` of a node and an arc."""
    node, size = trellis.node_of[state], trellis.counts[_SIZE]
    trellis.counts[_STEPS_LEFT] -= 1
    if size == len(trellis.states) or not is_sound(ring, weight):
        trellis.counts[_STEPS_LEFT] = 0
        return
    if not (layer <= node < size and trellis.states[node] == state):
        node, trellis.counts[_SIZE] = size, size + 1
        trellis.node_of[state], trellis.states[node] = node, state
    elif not better(ring, weight, trellis.distance[node]):
        return
    trellis.distance[node], trellis.is_due[node] = weight, True
    trellis.parents[node], trellis.arcs[node] = way
