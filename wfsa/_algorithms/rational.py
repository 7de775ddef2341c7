"""Union, concatenation, closure, scaling and reversal, in linear time apart from sorting.

The first three number the states of their result from 0, operand after operand.
"""

import itertools
import operator
from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from semiring._algebra import checked_weights, filled, is_nonzero, require_commuting, times_each
from semiring._runtime import Array, Limits, Weight

from .._core import (
    COPY_BYTES,
    WFSA,
    Arcs,
    Either,
    Machine,
    Operand,
    Size,
    arc_sources,
    like,
    on_one_alphabet,
    opened,
    operands_of,
    sorted_arcs,
    wrapped,
)
from .expressions import Repeat, built


@overload
def union(a: Either, *others: Operand[Any]) -> Either: ...
@overload
def union(a: str | bytes, *others: Operand[Any]) -> Any: ...
def union(a: Operand[Any], *others: Operand[Any]) -> Any:
    """The automaton in which a word weighs the sum of its weights in the operands. Also `a | b`.

    A string stands for that one word. If any operand is a transducer, so is the result.

    >>> from wfsa import regex, union, words
    >>> ["".join(word) for word in words(union("ab", regex("c|d")))]
    ['c', 'd', 'ab']
    """
    with Limits(stage="Union"):
        return wrapped(united(operands_of("union", a, *others, transducers=True)))


@overload
def concat(a: Either, *others: Operand[Any]) -> Either: ...
@overload
def concat(a: str | bytes, *others: Operand[Any]) -> Any: ...
def concat(a: Operand[Any], *others: Operand[Any]) -> Any:
    """The automaton that reads a word of each operand in turn. Also `a + b`.

    A word weighs the sum, over all ways to split it, of the product of its parts' weights.
    The operands are as for `union`, and are joined by ε-arcs through one new state each.

    >>> from semiring import COUNTING
    >>> from wfsa import concat, regex
    >>> concat(regex("a*", COUNTING), regex("a*", COUNTING), "b").weight("aab")
    3
    """
    with Limits(stage="Concatenation"):
        return wrapped(concatenated(operands_of("concat", a, *others, transducers=True)))


@overload
def closure(
    a: Either,
    least: int = 0,
    most: int | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either: ...
@overload
def closure(
    a: str | bytes,
    least: int = 0,
    most: int | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[bool]: ...
def closure(
    a: Operand[Any],
    least: int = 0,
    most: int | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Any:
    """Any number of words of `a` in turn, with the product of their weights: the Kleene star.

    Args:
        least: The fewest words.
        most: The most words. Without it, and if `a` accepts the empty word, the result has an
            ε-cycle, whose sum must exist. `a ** n` is `closure(a, n, n)`.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, closure
    >>> closure(WFSA.from_words(TROPICAL, {"ab": 1.5})).weight("abab")
    3.0
    >>> closure("a", 1, 2).weights(["", "a", "aa", "aaa"])
    [False, True, True, False]
    """
    least, most = operator.index(least), None if most is None else operator.index(most)
    if least < 0 or (most is not None and most < least):
        raise ValueError(f"closure needs 0 <= least <= most, but least={least} and most={most}")
    with Limits(max_memory, timeout, "Closure") as limits:
        [b] = operands_of("closure", a, transducers=True)
        if (least, most) != (0, None):
            return wrapped(built(Repeat(b, least, most), b, limits))
        limits.claim(2 * COPY_BYTES * b.size)
        return wrapped(starred(b))


def scale(a: Either, weight: Weight) -> Either:
    """The automaton in which each word weighs what it does in `a`, times a constant weight.

    Times is that of the semiring, so over TROPICAL this adds a cost.

    >>> from semiring import TROPICAL
    >>> from wfsa import regex, scale
    >>> scale(regex("a+", TROPICAL), 2.5).weight("aa")
    2.5
    """
    with Limits(stage="Scaling"):
        [b] = operands_of("scale", a, transducers=True)
        if b.ring.is_boolean and not isinstance(weight, bool | np.bool_):
            raise TypeError(
                f"scale cannot give the weight {weight!r} to a string or a BOOLEAN automaton. Say "
                "which semiring is meant, with `convert` or `WFSA.from_words`."
            )
        factors = checked_weights(b.ring, [weight], lambda _: "scale").repeat(len(b.ends))
        final, ends = b.final.copy(), list(b.ends)
        final[ends] = times_each(b.ring, final[ends], factors)
        return like(a, b.replace(final=final).examined())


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
