"""Move an automaton to another semiring."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from semiring import BOOLEAN
from semiring._algebra import Traits, checked_weights, filled, is_nonzero, same_semiring, traits_of
from semiring._runtime import Array, Limits, Weight

from .._core import Machine, selected_arcs


def converted(
    a: Machine, target: Traits, weight: Callable[[Weight], Any] | None, limits: Limits
) -> Machine:
    """The same states and arcs over another semiring. `weight` maps each non-zero weight."""

    def mapped(weights: Array, where: Callable[[int], str]) -> Array:
        return converted_weights(a.ring, target, weights, where, weight)

    weights = mapped(a.arcs.weights, lambda i: f"arc {next(a.arcs_between(i, i + 1))[:3]!r}")
    return a.replace(
        ring=target,
        arcs=selected_arcs(a.arcs._replace(weights=weights), is_nonzero(target, weights)),
        initial=mapped(a.initial, lambda q: f"initial state {a.states[q]!r}"),
        final=mapped(a.final, lambda q: f"final state {a.states[q]!r}"),
    ).examined()


def unweighted_copy(a: Machine, ring: Traits | None = None) -> Machine:
    """The same graph with every weight one: Boolean, unless another semiring is given."""
    b = converted(a, traits_of(BOOLEAN), None, Limits())
    return b if ring is None else converted(b, ring, None, Limits())


def converted_weights(
    source: Traits,
    target: Traits,
    weights: Array,
    where: Callable[[int], str],
    function: Callable[[Weight], Any] | None = None,
) -> Array:
    """An array of weights in another semiring. `where(i)` names the place of a bad one."""
    if function is None and same_semiring(source, target):
        return weights
    used = np.flatnonzero(is_nonzero(source, weights))
    result = filled(target, len(weights), target.zero)
    if function is not None:
        values = list(map(function, weights[used].tolist()))
    elif source.is_boolean or target.is_boolean:
        result[used] = filled(target, 1, target.one)
        return result
    else:
        values = _same_meaning(source, target, weights[used])
    result[used] = checked_weights(target, values, lambda i: where(used.item(i)))
    return result


def _same_meaning(source: Traits, target: Traits, weights: Array) -> Any:
    signs = _cost_sign(source), _cost_sign(target)
    with np.errstate(over="ignore", under="ignore"):
        if signs[0] and signs[1]:
            weights = weights if signs[0] == signs[1] else 0 - weights
        elif signs[0]:
            weights = np.exp(-signs[0] * weights.astype(float))
            if not ((weights >= sys.float_info.min).all() and np.isfinite(weights).all()):
                raise FloatingPointError(f"A cost is too far from 0 to be held in {target}")
        elif signs[1]:
            weights = 0.0 - signs[1] * np.array([_logarithm(w) for w in weights.tolist()], float)
    is_exact = target.coerce is not None or isinstance(target.one, Fraction)
    if weights.dtype == float and is_exact and target.is_exact:
        return [Fraction(repr(w)) for w in weights.tolist()]
    return weights


def _cost_sign(ring: Traits) -> int:
    """1 for costs, -1 for scores, and 0 for numbers that multiply."""
    if ring.one == 1 and ring.zero == 0:
        return 0
    if ring.is_additive and ring.zero in (math.inf, -math.inf):
        return 1 if ring.zero == math.inf else -1
    raise TypeError(f"convert has no default for {ring}; pass a function as `weight`")


def _logarithm(x: Any) -> float:
    if not getattr(x, "is_number", True) or x < 0:
        raise ValueError(f"the weight {x} has no logarithm, so it cannot become a cost")
    if isinstance(x, float):
        return math.log(x)
    return math.log(int(x.numerator)) - math.log(int(x.denominator))
