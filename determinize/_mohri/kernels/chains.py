"""Turn a result whose arcs write strings into a transducer whose arcs write letters.

An arc keeps its first letter, and a chain of new states writes the others. Such a state is no more
than its letter and the state that follows, so chains that end alike share their states.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import filled
from semiring._runtime import Array, Limits, kernel, slices
from wfsa._core import Arcs, Machine, code_type, coded_pairs

from .strings import (
    EMPTY,
    FIRST_PAIRS,
    Numbering,
    empty_numbering,
    grown_numbering,
    is_full,
    number,
    sides,
    unpacked,
)

_BYTES_PER_ARC = 48  # at the peak


class Written(NamedTuple):
    """What the arcs of a result write."""

    of_arcs: Array  # the number of each arc's string; a single letter has its own
    pairs: Array  # by number: the string without its last letter, and that letter
    may_be_long: bool  # whether any string has several letters


def spelled_out(d: Machine, written: Written, limits: Limits) -> Machine:
    """The transducer whose arcs read the letters that `d` has for labels, and write `written`."""
    (first, inputs, targets, weights), initial, final = d.arcs, d.initial, d.final
    ring, outputs, size = d.ring, written.of_arcs, d.num_states
    limits.claim(_BYTES_PER_ARC * d.num_arcs)
    if written.may_be_long:
        chains = _chained(written, targets, size, limits)
        size = chains.used.item()
    if links := size - d.num_states:
        limits.claim(_BYTES_PER_ARC * links)
        letters, onward = np.array(sides(chains, np.s_[d.num_states : size]), np.int32)
        first = np.append(first, first[-1] + np.arange(1, links + 1))
        inputs, outputs = np.append(inputs, np.zeros_like(letters)), np.append(outputs, letters)
        targets = np.append(targets, onward)
        weights = np.append(weights, filled(ring, links, ring.one))
        initial, final = (np.append(x, filled(ring, links, ring.zero)) for x in (initial, final))
    (read, _), (wrote, _) = d.sides
    codes: Array = inputs.astype(code_type(read, wrote))
    codes *= len(wrote)
    codes += outputs
    pairs, labels = coded_pairs(read, wrote, codes, limits)
    arcs = Arcs(first, labels, targets, weights)
    return d.replace(arcs=arcs, initial=initial, final=final, labels=pairs, states=range(size))


def _chained(written: Written, targets: Array, size: int, limits: Limits) -> Numbering:
    """Leave each arc its first letter, and lead it into its chain. Returns the chains' states."""
    chains, done = empty_numbering(size, FIRST_PAIRS, limits), 0
    for work in slices(limits, 2 * len(targets)):
        done = _link(written, targets, chains, done, work, work=work, limits=limits)
        if done == len(targets):
            break
        chains = grown_numbering(chains, limits)
    return chains


@kernel
def _link(written: Written, targets: Array, chains: Numbering, arc: int, work: int) -> int:
    """Go on from an arc while there is time and space. Returns the next."""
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
