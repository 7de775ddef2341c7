"""Automata as sets of words: `includes`, `complement` and `difference`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Limits, W, attempt, checked_budget
from wfsa import WFSA
from wfsa._algorithms.compose import intersected, product, start_pairs
from wfsa._algorithms.convert import may_weigh_zero, unweighted_copy
from wfsa._core import (
    BACKOFF,
    EPSILON,
    Label,
    Machine,
    Size,
    acceptor,
    arc_sources,
    machine_of,
    on_one_alphabet,
    opened,
    relabelled,
    selected_arcs,
    sorted_arcs,
    trimmed,
)

from .inclusion import is_included
from .minimal import minimal_dfa

_TRIAL_STATES, _TRIAL_GROWTH = 10_000, 10


def includes(
    a: WFSA[Any],
    b: WFSA[Any],
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> bool:
    """Whether `a` accepts every word of `b`. Both are unweighted, and may be nondeterministic.

    Args:
        a: An automaton over `BOOLEAN`, or one whose weights are all one.
        b: Another such automaton.
        budget: The most sets of states that each search may visit. By default there is no limit.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.

    >>> from determinize import includes
    >>> from wfsa import regex
    >>> includes(regex("a*b*"), regex("a+b")), includes(regex("a+b"), regex("a*b*"))
    (True, False)
    """
    with opened(a, "includes", "The comparison", max_memory, timeout) as (machine, limits):
        sides = [language_of(side, "includes") for side in (machine, machine_of(b, "includes"))]
        wide, narrow = (trimmed(side, limits) for side in on_one_alphabet("includes", sides))
        return is_included(narrow, wide, _most(budget), limits)


def complement(
    a: WFSA[W],
    *,
    alphabet: Iterable[Label] | None = None,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[W]:
    """The words that an unweighted automaton rejects.

    The result is deterministic and trim, over the same semiring, and its words weigh one.

    Args:
        a: An automaton over `BOOLEAN`, or one whose weights are all one.
        alphabet: The letters that words are made of. By default `a.alphabet`.
        budget: The most states that determinizing `a` may find. By default there is no limit.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.

    >>> from determinize import complement
    >>> from wfsa import regex, words
    >>> next(words(complement(regex("a*b*"))))
    ('b', 'a')
    """
    semiring = machine_of(a, "complement").ring.given
    loops = [
        (0, letter, 0) for letter in dict.fromkeys(a.alphabet if alphabet is None else alphabet)
    ]
    if any(letter is EPSILON or letter is BACKOFF for _, letter, _ in loops):
        raise ValueError("alphabet must hold letters, not EPSILON or BACKOFF")
    return _difference(
        "complement", WFSA(semiring, loops, [0], [0]), a, budget, max_memory, timeout
    )


def difference(
    a: WFSA[W],
    b: WFSA[Any],
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[W]:
    """The words of `a` that the unweighted `b` rejects, with the weights that they have in `a`.

    Args:
        a: An automaton over any semiring.
        b: An automaton over `BOOLEAN`, or one whose weights are all one.
        budget: The most states that determinizing `b` may find. By default there is no limit.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.

    >>> from determinize import difference
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, regex
    >>> a = WFSA.from_words(TROPICAL, ["cat", "cow"], weights=[1, 2])
    >>> rest = difference(a, regex("cat|dog"))
    >>> rest.weight("cat"), rest.weight("cow")
    (inf, 2.0)
    """
    return _difference("difference", a, b, budget, max_memory, timeout)


def _difference(
    function: str,
    a: WFSA[W],
    b: WFSA[Any],
    budget: float | None,
    max_memory: Size,
    timeout: float | None,
) -> WFSA[W]:
    with opened(a, function, f"The {function}", max_memory, timeout) as (x, limits):
        y = language_of(machine_of(b, function), function)
        return acceptor(_subtracted(x, y, _most(budget), limits))


def _most(budget: float | None) -> float:
    return math.inf if budget is None else checked_budget(budget)


def is_unweighted(a: Machine) -> bool:
    """Whether every weight is one, and no sum of ones can be zero."""
    ring, one = a.ring, filled(a.ring, 1, a.ring.one)
    columns = a.initial, a.arcs.weights, a.final
    if ring.is_boolean:
        return True
    if not all(((weights == one) | ~is_nonzero(ring, weights)).all() for weights in columns):
        return False
    return ring.is_idempotent or ring.is_arithmetic or a.is_deterministic or not may_weigh_zero(a)


def language_of(a: Machine, function: str) -> Machine:
    """The Boolean form of an unweighted machine. Weights are never silently ignored."""
    if not is_unweighted(a):
        raise ValueError(
            f"{function} takes an automaton as a set of words, but this one has weights in "
            f"{a.ring}. `convert(a, BOOLEAN)` keeps the words that have a path."
        )
    return a if a.ring.is_boolean else unweighted_copy(a)


def _subtracted(a: Machine, b: Machine, budget: float, limits: Limits) -> Machine:
    """`a` without the words of the Boolean machine `b`.

    If the deterministic form of `b` is large, only the words that `a` has too are determinized.
    """
    numbers = np.array([a.label_numbers.get(label, -1) for label in b.labels], np.int32)
    b = b.replace(arcs=selected_arcs(b.arcs, numbers[b.arcs.labels] >= 0))
    b = relabelled(b, a.labels, numbers)
    with attempt(limits):
        trial = min(budget, _TRIAL_STATES + _TRIAL_GROWTH * b.num_states)
        return _outside(a, minimal_dfa(b, trial, limits), limits)
    common = intersected(unweighted_copy(a), b, limits)
    return _outside(a, minimal_dfa(common, budget, limits), limits)


def _outside(a: Machine, d: Machine, limits: Limits) -> Machine:
    """Follow `a` and the deterministic `d` in step. Where `d` has no arc, go on in `a` alone."""
    ring, starts = a.ring, start_pairs(list(a.start), list(d.start), limits)
    pairs = product(a.arcs, d.arcs, starts, limits)
    alone, origin = len(pairs.left), np.append(pairs.left, np.arange(a.num_states))
    degrees = np.diff(a.arcs.first)[origin]
    first = np.append(0, degrees.cumsum())
    limits.claim(80 * int(first[-1]) + 32 * len(origin))
    shifts = a.arcs.first[origin] - first[:-1]  # from a new arc's number to that of its original
    copied = np.arange(first[-1]) + shifts.repeat(degrees)
    targets = alone + a.arcs.targets[copied]
    targets[pairs.left_arcs - shifts[arc_sources(pairs.first)]] = pairs.targets
    initial, final = filled(ring, len(origin), ring.zero), a.final[origin]
    roots = np.arange(len(a.start)) if d.start else alone + np.array(list(a.start), np.int64)
    initial[roots] = a.initial[origin[roots]]
    final[np.flatnonzero(is_nonzero(d.ring, d.final)[pairs.right])] = filled(ring, 1, ring.zero)
    columns = arc_sources(first), a.arcs.labels[copied], targets, a.arcs.weights[copied]
    arcs = sorted_arcs(ring, len(origin), *columns)
    result = a.replace(arcs=arcs, initial=initial, final=final, states=range(len(origin)))
    result = trimmed(result, limits)
    return result.replace(states=range(result.num_states))
