"""An automaton as a distribution: an accepting path is as likely as its share of the total.

Everything is computed in LOG, where no path is too unlikely for a float.
"""

import sys

import numpy as np

from semiring import LOG
from semiring._algebra import traits_of
from semiring._runtime import Array, Limits

from ..._core import Machine, accessible, arc_sources, coaccessible, restrict
from ..convert import converted
from ..shortest_distance import distances, inner_product

_INFINITIES = np.inf, -np.inf
_MAX_ERROR = 1e-5  # of a cost, and so the relative error of a probability
_NEGLIGIBLE = 40.0  # a cost whose probability is lost beside one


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
    are_costs = ring.nats or (ring.is_idempotent and ring.is_additive and ring.zero in _INFINITIES)
    if not (are_costs or ring.is_arithmetic or ring.multiplies or ring.is_boolean):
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
