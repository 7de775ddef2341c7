"""Turn a finished store, whose arcs write strings, into a transducer whose arcs write letters.

An arc keeps its first letter, and a chain of new states writes the others. Such a state is no more
than its letter and the state that follows, so chains that end alike share their states.
"""

import numpy as np

from semiring._algebra import filled
from semiring._runtime import Array, Limits, kernel, slices
from wfsa._core import Arcs, Machine, code_type, coded_pairs

from .stores import OutputStore, Written
from .strings import EMPTY, Numbering, empty_numbering, is_full, number, sides, unpacked, with_room

_BYTES_PER_ARC = 48  # at the peak
_FIRST_ROOM = 1 << 10  # for the states of chains


def assembled(t: Machine, store: OutputStore, limits: Limits) -> Machine:
    """The transducer of a finished store."""
    if (factor := store.factor) == t.ring.zero:
        return t.emptied()
    (first, inputs, targets), (weights, final) = store.graph(), store.weights()
    ring, written, (read, wrote) = t.ring, store.written(), t.sides
    limits.claim(_BYTES_PER_ARC * len(inputs))
    outputs, size = written.of_arcs, len(final)
    if len(outputs) and outputs.item(outputs.argmax()) >= len(wrote.letters):
        chains = _chained(written, outputs, targets, len(final), limits)
        size = chains.used.item()
        limits.claim(_BYTES_PER_ARC * (links := size - len(final)))
        letters, onward = np.array(sides(chains, np.s_[len(final) : size]), np.int32)
        first = np.append(first, first[-1] + np.arange(1, links + 1))
        inputs, outputs = np.append(inputs, np.zeros_like(letters)), np.append(outputs, letters)
        targets = np.append(targets, onward)
        weights = np.append(weights, filled(ring, links, ring.one))
        final = np.append(final, filled(ring, links, ring.zero))
    codes: Array = inputs.astype(code_type(read.letters, wrote.letters), copy=False)
    codes *= len(wrote.letters)
    codes += outputs
    pairs, labels = coded_pairs(read.letters, wrote.letters, codes, limits)
    initial = filled(ring, size, ring.zero)
    initial[0] = factor
    arcs = Arcs(first, labels, targets, weights)
    return Machine(ring, arcs, initial, final, pairs, range(size), t.symbols, t.tolerance)


def _chained(
    written: Written, outputs: Array, targets: Array, size: int, limits: Limits
) -> Numbering:
    """Fill in the arcs' outputs, and lead them into their chains. Returns the chains' states."""
    chains, done = empty_numbering(size, _FIRST_ROOM, limits), 0
    for work in slices(limits, 2 * len(outputs)):
        done = _link(written, outputs, targets, chains, done, work, work=work, limits=limits)
        if done == len(outputs):
            break
        chains = with_room(chains, limits)
    return chains


@kernel
def _link(
    written: Written, outputs: Array, targets: Array, chains: Numbering, arc: int, work: int
) -> int:
    """Go on from an arc while there is time and room. Returns the next."""
    while arc < len(outputs) and work > 0:
        state, (rest, letter) = int(targets[arc]), unpacked(written.pairs[written.of_arcs[arc]])
        while rest != EMPTY:
            state, work = number(chains, letter, state), work - 1
            rest, letter = unpacked(written.pairs[rest])
        if is_full(chains):
            break
        outputs[arc], targets[arc] = letter, state
        arc, work = arc + 1, work - 1
    return arc
