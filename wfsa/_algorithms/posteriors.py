"""Expected counts of arcs, by the forward-backward algorithm.

An automaton is a distribution here: an accepting path is as likely as its share of the total.
Everything is computed in LOG, where no path is too unlikely for a float.
"""

import math
import sys
from typing import Any, NamedTuple, overload

import numpy as np

from semiring import LOG, REAL
from semiring._algebra import LARGE_COST, traits_of
from semiring._runtime import Array, Limits, allocate, kernel

from .._core import (
    COPY_BYTES,
    WFSA,
    WFST,
    Arcs,
    Automaton,
    Machine,
    Size,
    accessible,
    coaccessible,
    opened,
    per_arc,
    restrict,
    topological_order,
    wrapped,
)
from .convert import converted
from .shortest_distance import distances, inner_product

_LEAST = sys.float_info.min  # a count that is not zero
_MAX_ERROR = 1e-5  # of a cost, and so the relative error of a probability
_NEGLIGIBLE = 40.0  # a cost whose probability is lost beside one


@overload
def posteriors(
    a: WFSA[Any], *, max_memory: Size = None, timeout: float | None = None
) -> WFSA[float]: ...
@overload
def posteriors(
    a: WFST[Any], *, max_memory: Size = None, timeout: float | None = None
) -> WFST[float]: ...
def posteriors(a: Automaton[Any], *, max_memory: Size = None, timeout: float | None = None) -> Any:
    """The same states and arcs over REAL, each arc weighing how often a random path takes it.

    A path is as likely as its share of the total weight, where a cost c stands for e^-c, also in
    TROPICAL. The initial and final weights are the probabilities of beginning and ending there.
    An arc on no accepting path has the count zero, and so is left out.

    Raises:
        DivergentSum: The total weight has no value.
        ValueError: No word is accepted, or a weight is a negative probability.

    >>> from semiring import REAL
    >>> from wfsa import WFSA, posteriors
    >>> a = WFSA(REAL, [(0, "a", 1, 3.0), (0, "b", 1, 1.0)], initial=[0], final=[1])
    >>> [(label, round(count, 2)) for _, label, _, count in posteriors(a).arcs()]
    [('a', 0.75), ('b', 0.25)]
    """
    with opened(a, "posteriors", "Summing over paths", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        b = as_distribution(machine, "posteriors", limits)
        _, (counts, initial, final) = forward_backward(b, limits)
        arcs = b.arcs._replace(weights=counts)
        return wrapped(b.replace(ring=traits_of(REAL), arcs=arcs, initial=initial, final=final))


class Counts(NamedTuple):
    """How often a random path takes each arc, and begins and ends in each state."""

    arcs: Array
    initial: Array
    final: Array


def forward_backward(a: Machine, limits: Limits) -> tuple[float, Counts]:
    """The total weight and the counts of a machine over LOG, all of whose arcs are useful."""
    if (order := topological_order(a.arcs.first, a.arcs.targets, limits)) is not None:
        floats = allocate(a.num_arcs + 5 * a.num_states, float, limits)
        by_state = floats[a.num_arcs :].reshape(5, -1)
        counts = Counts(floats[: a.num_arcs], *by_state[:2])
        task = a.arcs, a.initial, a.final, order, by_state[2:], counts
        total, largest = _without_cycles(*task, work=4 * a.size, limits=limits)
        if largest < LARGE_COST:
            return float(total), counts
    limits.claim(48 * a.size)
    forward, backward = distances(a, limits), distances(a, limits, reverse=True)
    (first, _, targets, weights), total = a.arcs, inner_product(a.ring, a.initial, backward)
    return total, Counts(
        probabilities(per_arc(first, forward), weights, backward[targets], -total),
        probabilities(a.initial, backward, -total),
        probabilities(forward, a.final, -total),
    )


@kernel
def _without_cycles(
    arcs: Arcs, initial: Array, final: Array, order: Array, sums: Array, counts: Counts
) -> tuple[float, float]:
    """Both passes along a topological order. Returns the total, and the largest cost met.

    The backward pass leaves each arc's odds among the ways on from its source. The forward pass
    only multiplies those, so an arc takes one exponential, where sums in LOG would take five.
    """
    first, _, targets, weights = arcs
    onward, odds, visits, largest = sums[0], sums[1], sums[2], 0.0
    for state in order[::-1]:
        best = final[state]
        for arc in range(first[state], first[state + 1]):
            counts.arcs[arc] = weights[arc] + onward[targets[arc]]
            best = min(best, counts.arcs[arc])
        onward[state], counts.final[state], odds[state] = best, 0.0, 1.0
        if best < math.inf:
            counts.final[state] = total = _odds(best, final[state])
            for arc in range(first[state], first[state + 1]):
                counts.arcs[arc] = _odds(best, counts.arcs[arc])
                total += counts.arcs[arc]
            onward[state], odds[state] = best - math.log(total), total
            largest = max(largest, abs(best))
        elif first[state] < first[state + 1]:  # a sum has overflowed
            return math.inf, math.inf
    best, total = math.inf, 0.0
    for state in order:
        best = min(best, initial[state] + onward[state])
    if not abs(best) < LARGE_COST:
        return math.inf, math.inf
    for state in order:
        visits[state] = _odds(best, initial[state] + onward[state])
        total += visits[state]
    for state in order:
        counts.initial[state] = visits[state] = _scaled(visits[state], 1 / total)
    for state in order:
        scale = visits[state] / odds[state]
        for arc in range(first[state], first[state + 1]):
            counts.arcs[arc] = _scaled(counts.arcs[arc], scale)
            visits[targets[arc]] += counts.arcs[arc]
        counts.final[state] = _scaled(counts.final[state], scale) if visits[state] else 0.0
    return best - math.log(total), largest


def _odds(best: float, cost: float) -> float:
    if cost == best:
        return 1.0
    return max(math.exp(best - cost), _LEAST) if cost < math.inf else 0.0


def _scaled(odds: float, scale: float) -> float:
    return max(odds * scale, _LEAST) if odds else 0.0


def as_distribution(a: Machine, function: str, limits: Limits) -> Machine:
    """The same states over LOG, with only the arcs on accepting paths. Errors name `function`."""
    limits.claim(COPY_BYTES * a.size)
    is_useful = accessible(a, limits) & coaccessible(a, limits)
    if not is_useful.any():
        raise ValueError(f"{function} needs an automaton that accepts some word")
    if not a.ring.may_be_probabilities:
        raise TypeError(
            f"{function} needs weights that are probabilities or their logarithms, which those of "
            f"{a.ring} are not known to be. `convert` the automaton to LOG with a function."
        )
    on_a_path = per_arc(a.arcs.first, is_useful) & is_useful[a.arcs.targets]
    try:
        return converted(
            restrict(a, np.ones_like(is_useful), on_a_path), traits_of(LOG), None, limits
        )
    except ValueError as cause:
        raise ValueError(f"{function} needs probabilities, but {cause}") from None


def probabilities(*terms: Array | float) -> Array:
    """e^-cost for sums of costs. One that is too small for a float is the least float, not zero."""
    costs: Array = np.asarray(sum(terms))
    is_possible = costs < np.inf
    error = sys.float_info.epsilon * np.asarray(sum(map(np.abs, terms)))[is_possible]
    if ((error > _MAX_ERROR) & (costs[is_possible] - error < _NEGLIGIBLE)).any():
        raise FloatingPointError(
            "The costs of the likely paths are so large that floats lose their differences. "
            "Subtract what they have in common."
        )
    with np.errstate(under="ignore"):
        return np.where(is_possible, np.maximum(np.exp(-costs), _LEAST), 0.0)
