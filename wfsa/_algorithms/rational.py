"""Union, concatenation, closure and reversal. Each takes linear time, apart from sorting.

The first three number the states of their result from 0, operand after operand.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring._algebra import filled, is_nonzero, require_commuting
from semiring._runtime import Array

from .._core import (
    COPY_BYTES,
    Arcs,
    Automaton,
    Either,
    Machine,
    Size,
    arc_sources,
    like,
    machine_of,
    on_one_alphabet,
    opened,
    sorted_arcs,
)


def union(a: Either, *others: Automaton[Any]) -> Either:
    """The automaton in which a word weighs the sum of its weights in the operands. Also `a | b`.

    >>> from wfsa import regex, union, words
    >>> ["".join(word) for word in words(union(regex("ab"), regex("c|d")))]
    ['c', 'd', 'ab']
    """
    return like(a, united([machine_of(b, "union", transducers=True) for b in (a, *others)]))


def concat(a: Either, *others: Automaton[Any]) -> Either:
    """The automaton that reads a word of each operand in turn. Also `a + b`.

    A word weighs the sum, over all ways to split it, of the product of its parts' weights.
    The operands are joined by ε-arcs through one new state each.

    >>> from semiring import COUNTING
    >>> from wfsa import concat, regex
    >>> concat(regex("a*", COUNTING), regex("a*", COUNTING)).weight("aa")
    3
    """
    return like(a, concatenated([machine_of(b, "concat", transducers=True) for b in (a, *others)]))


def closure(a: Either) -> Either:
    """The Kleene star: any number of words of `a` in turn, with the product of their weights.

    If `a` accepts the empty word, the result has an ε-cycle, whose sum must exist.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, closure
    >>> closure(WFSA.from_words(TROPICAL, {"ab": 1.5})).weight("abab")
    3.0
    """
    return like(a, starred(machine_of(a, "closure", transducers=True)))


def reverse(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The automaton in which a word weighs what its mirror image weighs in `a`.

    Every arc is turned around, and the initial and final weights are exchanged. The weights must
    commute.

    >>> from wfsa import regex, reverse
    >>> reverse(regex("ab+")).weight("bba")
    True
    """
    with opened(a, "reverse", "Reversal", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        weights = machine.arcs.weights, machine.initial, machine.final
        require_commuting(machine.ring, "reverse", weights, weights, limits)
        limits.claim(2 * COPY_BYTES * machine.size)
        return like(a, mirrored(machine))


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
