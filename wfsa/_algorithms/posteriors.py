"""Expected counts of arcs, by the forward-backward algorithm.

An automaton is a distribution here: an accepting path is as likely as its share of the total.
Everything is computed in LOG, where no path is too unlikely for a float.
"""

import sys
from typing import Any, overload

import numpy as np

from semiring import LOG, REAL
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits

from .._core import (
    WFSA,
    WFST,
    Automaton,
    Machine,
    Size,
    accessible,
    arc_sources,
    coaccessible,
    opened,
    restrict,
    wrapped,
)
from .convert import converted
from .shortest_distance import distances, inner_product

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
        return wrapped(expected_counts(machine, limits))


def expected_counts(a: Machine, limits: Limits) -> Machine:
    """How often a random path takes each arc, and begins and ends in each state."""
    paths = Distribution(a, "posteriors", limits)
    a, backward, scale = paths.machine, paths.onward, -paths.total
    forward, (first, _, targets, weights) = distances(a, limits), a.arcs
    counts = probabilities(forward[arc_sources(first)], weights, backward[targets], scale)
    return a.replace(
        ring=traits_of(REAL),
        arcs=a.arcs._replace(weights=counts),
        initial=probabilities(a.initial, backward, scale),
        final=probabilities(forward, a.final, scale),
    )


class Distribution:
    """The paths of a machine, with the cost of all ways on from each state."""

    def __init__(self, a: Machine, function: str, limits: Limits) -> None:
        """`function` names the caller in errors."""
        limits.claim(64 * (a.num_arcs + a.num_states))
        is_useful = accessible(a, limits) & coaccessible(a, limits)
        if not is_useful.any():
            raise ValueError(f"{function} needs an automaton that accepts some word")
        on_a_path = is_useful[arc_sources(a.arcs.first)] & is_useful[a.arcs.targets]
        self.machine = _in_costs(restrict(a, np.ones_like(is_useful), on_a_path), function, limits)
        self.onward = distances(self.machine, limits, reverse=True)
        self.total = inner_product(self.machine.ring, self.machine.initial, self.onward)


def _in_costs(a: Machine, function: str, limits: Limits) -> Machine:
    ring = a.ring
    if not ring.may_be_probabilities:
        raise TypeError(
            f"{function} needs weights that are probabilities or their logarithms, which those of "
            f"{ring} are not known to be. `convert` the automaton to LOG with a function."
        )
    try:
        return converted(a, traits_of(LOG), None, limits)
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
        return np.where(is_possible, np.maximum(np.exp(-costs), sys.float_info.min), 0.0)
