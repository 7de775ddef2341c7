"""Union, concatenation, closure and reversal. Each takes linear time, apart from sorting.

The first three number the states of their result from 0, operand after operand.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from semiring._abilities import name_of, same_semiring
from semiring._protocols import Array
from semiring._weights import filled, is_nonzero

from .._arcs import Arcs, arc_sources, sorted_arcs
from .._automaton import WFSA, check_automaton
from .._names import label_names, numbered, numbering


def union(a: WFSA, *others: WFSA) -> WFSA:
    """The automaton in which a word weighs the sum of its weights in the operands. Also `a | b`."""
    operands = on_one_alphabet("union", [a, *others])
    state_offsets = _offsets([b.num_states for b in operands])
    arc_offsets = _offsets([b.num_arcs for b in operands])
    shifted = [
        b._arcs._replace(first=b._arcs.first[1:] + arcs, targets=b._arcs.targets + states)
        for b, states, arcs in zip(operands, state_offsets, arc_offsets, strict=False)
    ]
    first, *columns = map(np.concatenate, zip(*shifted, strict=True))
    return operands[0]._with(
        arcs=Arcs(np.append(0, first), *columns),
        initial=np.concatenate([b._initial for b in operands]),
        final=np.concatenate([b._final for b in operands]),
        states=range(state_offsets[-1]),
    )


def concat(a: WFSA, *others: WFSA) -> WFSA:
    """The automaton that reads a word of each operand in turn. Also `a + b`.

    A word weighs the sum, over all ways to split it, of the product of its parts' weights.
    The operands are joined by ε-arcs through one new state each.
    """
    operands = on_one_alphabet("concat", [a, *others])
    joined = union(*operands)
    owner = np.repeat(np.arange(len(operands)), [b.num_states for b in operands])
    after, before = np.where(owner < len(others), owner, -1), owner - 1
    return _through_hubs(joined, len(others), before, after)


def closure(a: WFSA) -> WFSA:
    """The Kleene star: any number of words of `a` in turn, with the product of their weights.

    If `a` accepts the empty word, the result has an ε-cycle, whose sum must exist.
    """
    check_automaton(a, "closure")
    hub = np.zeros(a.num_states, np.int32)
    looped = _through_hubs(a, 1, hub, hub)
    ends = filled(a._ring, looped.num_states, a._ring.zero)
    ends[-1] = a._ring.one
    return looped._with(initial=ends, final=ends)


def reverse(a: WFSA) -> WFSA:
    """The automaton with every arc turned around, and the initial and final weights exchanged.

    If `times` is commutative, a word weighs what its mirror image weighs in `a`.
    """
    check_automaton(a, "reverse")
    _, labels, targets, weights = a._arcs
    arcs = sorted_arcs(a._ring, a.num_states, targets, labels, arc_sources(a._arcs.first), weights)
    return a._with(arcs=arcs, initial=a._final, final=a._initial)


def on_one_alphabet(function: str, operands: Sequence[WFSA]) -> list[WFSA]:
    """The operands with the same numbers for their labels. They must share a semiring."""
    for a in operands:
        check_automaton(a, function)
        if not same_semiring(a._ring, operands[0]._ring):
            raise ValueError(
                f"{function} needs automata over one semiring, not {name_of(operands[0]._ring)} "
                f"and {name_of(a._ring)}. `convert` changes an automaton's semiring."
            )
    if all(a._labels == operands[0]._labels for a in operands):
        return list(operands)
    letters = label_names(itertools.chain.from_iterable(a._labels for a in operands))
    numbers = numbering(letters)

    def relabelled(a: WFSA) -> WFSA:
        _, labels, targets, weights = a._arcs
        labels = numbered(a._labels, numbers)[labels]
        arcs = sorted_arcs(
            a._ring, a.num_states, arc_sources(a._arcs.first), labels, targets, weights
        )
        return a._with(arcs=arcs, labels=letters)

    return [a if a._labels == letters else relabelled(a) for a in operands]


def _offsets(sizes: list[int]) -> list[int]:
    return list(itertools.accumulate(sizes, initial=0))


def _through_hubs(a: WFSA, hubs: int, before: Array, after: Array) -> WFSA:
    """Add states, and turn initial and final weights into ε-arcs from and to them.

    For each state, `before` and `after` give the hub, or -1 to leave its weight as it is.
    """
    ring, size = a._ring, a.num_states + hubs
    entered = np.flatnonzero(is_nonzero(ring, a._initial) & (before >= 0))
    left = np.flatnonzero(is_nonzero(ring, a._final) & (after >= 0))
    columns = (
        (arc_sources(a._arcs.first), a.num_states + before[entered], left),
        (a._arcs.labels, np.zeros(len(entered) + len(left), np.int32)),
        (a._arcs.targets, entered, a.num_states + after[left]),
        (a._arcs.weights, a._initial[entered], a._final[left]),
    )

    def kept(ends: Array, moved: Array) -> Array:
        weights = np.concatenate([ends, filled(ring, hubs, ring.zero)])
        weights[moved] = filled(ring, 1, ring.zero)
        return weights

    return a._with(
        arcs=sorted_arcs(ring, size, *map(np.concatenate, columns)),
        initial=kept(a._initial, entered),
        final=kept(a._final, left),
        states=range(size),
    )
