"""The words of one machine that another, unweighted, rejects."""

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Limits
from wfsa._algorithms.compose import intersected, product, start_pairs
from wfsa._algorithms.convert import unweighted_copy
from wfsa._core import Machine, arc_sources, relabelled, selected_arcs, sorted_arcs, trimmed

from .._comparing import Attempt
from .boolean import minimal_dfa

_TRIAL_STATES, _TRIAL_GROWTH = 10_000, 10


def subtracted(a: Machine, b: Machine, budget: float, limits: Limits) -> Machine:
    """`a` without the words of the Boolean machine `b`.

    If the deterministic form of `b` is large, only the words that `a` has too are determinized.
    """
    numbers = np.array([a.label_numbers.get(label, -1) for label in b.labels], np.int32)
    b = b.replace(arcs=selected_arcs(b.arcs, numbers[b.arcs.labels] >= 0))
    b = relabelled(b, a.labels, numbers)
    with Attempt(limits):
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
