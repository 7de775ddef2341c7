"""Union, concatenation, closure and reversal. Each takes linear time, apart from sorting.

The first three number the states of their result from 0, operand after operand.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array

from ..._core import Arcs, Machine, arc_sources, on_one_alphabet, sorted_arcs


def united(operands: Sequence[Machine]) -> Machine:
    """The operands side by side."""
    operands = on_one_alphabet("union", operands)
    state_offsets = _offsets([b.num_states for b in operands])
    arc_offsets = _offsets([b.num_arcs for b in operands])
    firsts = [b.arcs.first[:-1] + arcs for b, arcs in zip(operands, arc_offsets, strict=False)]
    targets = [b.arcs.targets + states for b, states in zip(operands, state_offsets, strict=False)]
    labels, weights = [b.arcs.labels for b in operands], [b.arcs.weights for b in operands]
    columns = [*firsts, np.array(arc_offsets[-1:])], labels, targets, weights
    return operands[0].replace(
        arcs=Arcs(*map(np.concatenate, columns)),
        initial=np.concatenate([b.initial for b in operands]),
        final=np.concatenate([b.final for b in operands]),
        states=range(state_offsets[-1]),
    )


def concatenated(operands: Sequence[Machine]) -> Machine:
    """The operands in turn, joined by ε-arcs through one new state each."""
    operands = on_one_alphabet("concat", operands)
    joined = united(operands)
    owner = np.repeat(np.arange(len(operands)), [b.num_states for b in operands])
    after, before = np.where(owner < (len(operands) - 1), owner, -1), owner - 1
    return _through_hubs(joined, (len(operands) - 1), before, after)


def starred(a: Machine) -> Machine:
    """Any number of words of `a` in turn, through one new state."""
    hub = np.zeros(a.num_states, np.int32)
    looped = _through_hubs(a, 1, hub, hub)
    ends = filled(a.ring, looped.num_states, a.ring.zero)
    ends[-1] = a.ring.one
    return looped.replace(initial=ends, final=ends)


def mirrored(a: Machine) -> Machine:
    """Every arc turned around, and the initial and final weights exchanged."""
    _, labels, targets, weights = a.arcs
    arcs = sorted_arcs(a.ring, a.num_states, targets, labels, arc_sources(a.arcs.first), weights)
    return a.replace(arcs=arcs, initial=a.final, final=a.initial)


def _offsets(sizes: list[int]) -> list[int]:
    return list(itertools.accumulate(sizes, initial=0))


def _through_hubs(a: Machine, hubs: int, before: Array, after: Array) -> Machine:
    """Add states, and turn initial and final weights into ε-arcs from and to them.

    For each state, `before` and `after` give the hub, or -1 to leave its weight as it is.
    """
    ring, size = a.ring, a.num_states + hubs
    entered = np.flatnonzero(is_nonzero(ring, a.initial) & (before >= 0))
    left = np.flatnonzero(is_nonzero(ring, a.final) & (after >= 0))
    columns = (
        (arc_sources(a.arcs.first), a.num_states + before[entered], left),
        (a.arcs.labels, np.zeros(len(entered) + len(left), np.int32)),
        (a.arcs.targets, entered, a.num_states + after[left]),
        (a.arcs.weights, a.initial[entered], a.final[left]),
    )

    def kept(ends: Array, moved: Array) -> Array:
        weights = np.concatenate([ends, filled(ring, hubs, ring.zero)])
        weights[moved] = filled(ring, 1, ring.zero)
        return weights

    return a.replace(
        arcs=sorted_arcs(ring, size, *map(np.concatenate, columns)),
        initial=kept(a.initial, entered),
        final=kept(a.final, left),
        states=range(size),
    )
