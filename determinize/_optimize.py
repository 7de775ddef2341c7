"""Make any automaton or transducer as small and as deterministic as it cheaply can be.

A transducer is taken as an acceptor of pairs of labels, so it need not be a function. If no cycle
carries weights, that acceptor is determinized with its weights. Otherwise the run might never end,
so each weight is first made a part of its arc's label.
"""

import numpy as np

from semiring import BOOLEAN, BudgetExceeded
from semiring._algebra import filled, is_nonzero, times_each, traits_of
from semiring._runtime import Array, Limits
from wfsa._algorithms.epsilon import steppable, without_epsilon
from wfsa._algorithms.expressions import built
from wfsa._algorithms.minimize import minimized, weight_numbers
from wfsa._core import (
    COPY_BYTES,
    Either,
    Machine,
    Size,
    arc_sources,
    components,
    like,
    opened,
    per_arc,
    renumbered,
    sorted_arcs,
    trimmed,
)

from ._mohri import determinized

_GROWTH = 8  # states that determinization may make for each state and arc of its input
_SPARE_STATES, _SPARE_STATES_OF_OBJECTS = 100_000, 5_000  # and beyond those: a second's work


def optimize(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """An equivalent automaton or transducer without ε-arcs, made small and fast to use.

    Unlike `determinize` and `minimal`, this takes any semiring and any transducer, and always ends.
    The result is deterministic and minimal as an automaton over pairs of labels. Where cycles carry
    weights, or weights cannot be divided, two arcs of a state may also differ in weight alone.

    If determinization would make the automaton many times larger, or exceed `max_memory`, the
    result only has its ε-arcs and useless states removed. Its states are numbered from 0.

    Raises:
        DivergentSum: The ε-cycles on some accepting path have no sum.
        BudgetExceeded: The `timeout` has passed, or even removing ε-arcs exceeds `max_memory`.

    >>> from determinize import optimize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFST
    >>> t = WFST.from_pairs(TROPICAL, {("10", "ten"): 0, ("10", "tin"): 2, ("11", "ten"): 1})
    >>> t.num_states, optimize(t).num_states, optimize(t).weight("10", "tin")
    (10, 4, 2.0)
    """
    with opened(a, "optimize", "Optimization", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, optimized(machine, limits))


def optimized(a: Machine, limits: Limits, *, move_weights: bool = True) -> Machine:
    """`optimize` under a caller's limits. Without `move_weights`, they always count as labels."""
    b = trimmed(a, limits).replace(labels=range(len(a.labels)))
    if not b.num_states:
        return a.emptied()
    result = _minimal(b, limits) if move_weights and _may_move_weights(b, limits) else None
    if result is None:
        result = _minimal_with_weights_as_labels(b, limits)
        if move_weights and result.is_deterministic and _may_move_weights(result, limits):
            result = _minimal(result, limits) or result
    return result.replace(labels=a.labels, states=range(result.num_states))


def _may_move_weights(a: Machine, limits: Limits) -> bool:
    """Whether there are weights to move, and determinization can be expected to end with them."""
    if not a.ring.can_divide or (a.ring.is_idempotent and is_unweighted(a)):
        return False
    if a.is_deterministic:
        return True
    is_weighted = ~_is_one(a, a.arcs.weights)
    component = components(a.arcs.first, a.arcs.targets, limits)[1]
    sources, targets = per_arc(a.arcs.first, component), component[a.arcs.targets]
    return not (is_weighted & (sources == targets)).any()


def _minimal(a: Machine, limits: Limits) -> Machine | None:
    """A trim acceptor determinized and minimized, unless it explodes or floats will not do."""
    spare = _SPARE_STATES if a.ring.compiles else _SPARE_STATES_OF_OBJECTS
    tolerance, certify = a.checked_tolerance(None), not a.ring.is_idempotent
    try:
        with limits.temporarily(), limits.staged(limits.stage):
            if not a.is_deterministic:
                a = determinized(
                    a, _GROWTH * a.size + spare, tolerance, limits, certify=certify, trim=False
                )
            return minimized(a, tolerance, limits)
    except (BudgetExceeded, FloatingPointError):
        limits.check()
        return None


def _minimal_with_weights_as_labels(a: Machine, limits: Limits) -> Machine:
    """The minimal form of an acceptor whose letters are a label with a weight, or else `a`."""
    if not _is_one(a, a.initial[is_nonzero(a.ring, a.initial)]).all() and len(a.start) > 1:
        a = built(a, a, limits)  # which has one start
    if _has_weighted_epsilon(a):
        a = steppable(a, limits, trim=False)
    if not a.num_states:  # all weights have cancelled
        return a
    encoded, labels, weights = _encoded(a, limits)
    if (d := _minimal(encoded, limits)) is None:
        return without_epsilon(a, limits)
    result = without_epsilon(_decoded(d, labels, weights, a), limits)
    # If removing those ε-arcs was too costly at first, they were letters, and have left choices.
    return _minimal_with_weights_as_labels(result, limits) if _has_weighted_epsilon(a) else result


def _encoded(a: Machine, limits: Limits) -> tuple[Machine, Array, Array]:
    """An acceptor in which everything weighs one, and the label and weight of each of its letters.

    Final weights move to ε-arcs into a new state. Only the ε-arcs that weigh one remain ε-arcs. If
    one plus one is not one, the semiring stays, to count the paths that determinization merges.
    """
    limits.claim(2 * COPY_BYTES * a.size)
    ring, size = traits_of(BOOLEAN) if a.ring.is_idempotent else a.ring, a.num_states + 1
    is_final = _is_one(a, a.final)
    [ends] = (is_nonzero(a.ring, a.final) & ~is_final).nonzero()
    weights = np.concatenate([a.arcs.weights, a.final[ends]])
    [weighted] = (~_is_one(a, weights)).nonzero()
    kinds = weight_numbers(a.ring, weights[weighted], a.checked_tolerance(None), limits)
    _, examples, kinds = np.unique(kinds, return_index=True, return_inverse=True)
    codes = np.append(a.arcs.labels, np.zeros(len(ends) + 1, np.int64))  # the last is for ε itself
    codes[weighted] += len(a.labels) * (1 + kinds)
    codes, letters = renumbered(codes)
    sources = np.append(arc_sources(a.arcs.first), ends)
    targets = np.append(a.arcs.targets, np.full(len(ends), size - 1, np.int32))
    arcs = sorted_arcs(
        ring, size, sources, letters[:-1], targets, filled(ring, len(targets), ring.one)
    )
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[list(a.start)] = final[np.append(is_final, True)] = filled(ring, 1, ring.one)
    encoded = Machine(ring, arcs, initial, final, range(len(codes)), range(size))
    kinds, labels = divmod(codes, len(a.labels))
    return (
        encoded,
        labels,
        np.concatenate([filled(a.ring, 1, a.ring.one), weights[weighted[examples]]])[kinds],
    )


def _decoded(d: Machine, labels: Array, weights: Array, a: Machine) -> Machine:
    """The inverse of `_encoded`, for a machine that is equivalent to what that made of `a`."""
    ring, (first, letters, targets, counts) = a.ring, d.arcs

    def times(counts: Array, weights: Array) -> Array:
        if ring.is_idempotent:
            return np.where(counts, weights, filled(ring, 1, ring.zero))
        return times_each(ring, counts, weights)

    columns = arc_sources(first), labels[letters], targets, times(counts, weights[letters])
    return a.replace(
        arcs=sorted_arcs(ring, d.num_states, *columns),
        initial=times(d.initial, filled(ring, d.num_states, next(iter(a.start.values())))),
        final=times(d.final, filled(ring, d.num_states, ring.one)),
        states=range(d.num_states),
    )


def _is_one(a: Machine, weights: Array) -> Array:
    mask: Array = weights == filled(a.ring, 1, a.ring.one)
    return mask


def is_unweighted(a: Machine) -> bool:
    """Whether every weight of a machine is one or zero."""
    columns = a.arcs.weights, a.initial, a.final
    return all(_is_one(a, weights[is_nonzero(a.ring, weights)]).all() for weights in columns)


def _has_weighted_epsilon(a: Machine) -> bool:
    return a.has_epsilon and not _is_one(a, a.arcs.weights[a.arcs.labels == 0]).all()
