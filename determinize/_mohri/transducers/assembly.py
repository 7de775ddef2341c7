"""Turn a finished store, whose arcs write strings, into a transducer whose arcs write letters.

An arc keeps its first letter, and a chain of new states writes the others. Such a state is no more
than its letter and the state that follows, so chains that end alike share their states.
"""

import numpy as np

from semiring._algebra import filled
from semiring._runtime import Array, Limits, kernel, long_loops, slices
from wfsa._core import Arcs, Machine, code_type, coded_pairs

from .scratch import owned
from .stores import OutputStore, Written
from .strings import EMPTY, Numbering, empty_numbering, is_full, number, sides, unpacked, with_room

_BYTES_PER_ARC = 48  # at the peak
_FIRST_ROOM = 1 << 10  # for the states of chains


def assembled(t: Machine, store: OutputStore, limits: Limits) -> Machine:
    """The transducer of a finished store."""
    if (factor := store.factor) == t.ring.zero:
        return t.emptied()
    (first, inputs, targets), (weights, final) = store.graph(), store.weights()
    ring, written, (read, _), (wrote, _) = t.ring, store.written(), *t.sides
    limits.claim(_BYTES_PER_ARC * len(inputs))
    outputs, size = written.of_arcs, len(final)
    if written.may_be_long:
        chains = _chained(written, targets, len(final), limits)
        size = chains.used.item()
    if links := size - len(final):
        limits.claim(_BYTES_PER_ARC * links)
        letters, onward = np.array(sides(chains, np.s_[len(final) : size]), np.int32)
        first = np.append(first, first[-1] + np.arange(1, links + 1))
        inputs, outputs = np.append(inputs, np.zeros_like(letters)), np.append(outputs, letters)
        targets = np.append(targets, onward)
        weights = np.append(weights, filled(ring, links, ring.one))
        final = np.append(final, filled(ring, links, ring.zero))
    codes: Array = np.empty(len(inputs), code_type(read, wrote))
    _encode(inputs, outputs, len(wrote), codes, work=len(codes), limits=limits)
    pairs, labels = coded_pairs(read, wrote, codes, limits)
    initial = filled(ring, size, ring.zero)
    initial[0] = factor
    arcs = Arcs(owned(first), labels, owned(targets), owned(weights))
    return t.replace(
        arcs=arcs, initial=initial, final=owned(final), labels=pairs, states=range(size)
    )


@kernel
@long_loops
def _encode(inputs: Array, outputs: Array, width: int, codes: Array) -> None:
    for arc in range(len(codes)):
        codes[arc] = int(inputs[arc]) * width + int(outputs[arc])


def _chained(written: Written, targets: Array, size: int, limits: Limits) -> Numbering:
    """Leave each arc its first letter, and lead it into its chain. Returns the chains' states."""
    chains, done = empty_numbering(size, _FIRST_ROOM, limits), 0
    for work in slices(limits, 2 * len(targets)):
        done = _link(written, targets, chains, done, work, work=work, limits=limits)
        if done == len(targets):
            break
        chains = with_room(chains, limits)
    return chains


@kernel
def _link(written: Written, targets: Array, chains: Numbering, arc: int, work: int) -> int:
    """Go on from an arc while there is time and room. Returns the next."""
    while arc < len(targets) and work > 0:
        state, (rest, letter) = int(targets[arc]), unpacked(written.pairs[written.of_arcs[arc]])
        while rest != EMPTY:
            state, work = number(chains, letter, state), work - 1
            rest, letter = unpacked(written.pairs[rest])
        if is_full(chains):
            break
        written.of_arcs[arc], targets[arc] = letter, state
        arc, work = arc + 1, work - 1
    return arc
