"""Move an automaton to another semiring."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from semiring import Semiring
from semiring._abilities import check_semiring, is_boolean, name_of, same_semiring
from semiring._protocols import Array, Ring, Weight
from semiring._tolerance import is_inexact
from semiring._weights import checked_weights, filled, is_nonzero

from .._arcs import selected_arcs
from .._automaton import WFSA, check_automaton


def convert(
    a: WFSA, semiring: Semiring[Any], weight: Callable[[Weight], Any] | None = None
) -> WFSA:
    """The same states and arcs over another semiring.

    `weight` maps each non-zero weight. By default a weight keeps its meaning:

    - To or from BOOLEAN, every non-zero weight becomes one.
    - Costs (TROPICAL, LOG, EXACT_TROPICAL) keep their values among themselves, and so do
      numbers that multiply (REAL, VITERBI, RATIONAL, COUNTING).
    - A cost c is the score -c in MAX_PLUS, and the probability e^-c.
    - A float becomes the exact number that it prints as.
    """
    check_automaton(a, "convert")
    check_semiring(semiring)
    target = semiring

    def converted(weights: Array, where: Callable[[int], str]) -> Array:
        return converted_weights(a._ring, target, weights, where, weight)

    weights = converted(a._arcs.weights, lambda i: f"arc {next(a._arcs_between(i, i + 1))[:3]!r}")
    return a._with(
        ring=target,
        arcs=selected_arcs(a._arcs._replace(weights=weights), is_nonzero(target, weights)),
        initial=converted(a._initial, lambda q: f"initial state {a._states[q]!r}"),
        final=converted(a._final, lambda q: f"final state {a._states[q]!r}"),
    )


def converted_weights(
    source: Ring,
    target: Ring,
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
    elif is_boolean(source) or is_boolean(target):
        result[used] = filled(target, 1, target.one)
        return result
    else:
        values = _same_meaning(source, target, weights[used])
    result[used] = checked_weights(target, values, lambda i: where(used.item(i)))
    return result


def _same_meaning(source: Ring, target: Ring, weights: Array) -> Any:
    signs = _cost_sign(source), _cost_sign(target)
    with np.errstate(over="ignore", under="ignore"):
        if signs[0] and signs[1]:
            weights = weights if signs[0] == signs[1] else 0 - weights
        elif signs[0]:
            weights = np.exp(-signs[0] * weights.astype(float))
            if not ((weights >= sys.float_info.min).all() and np.isfinite(weights).all()):
                raise FloatingPointError(
                    f"A cost is too far from 0 to be held in {name_of(target)}"
                )
        elif signs[1]:
            weights = 0.0 - signs[1] * np.array([_logarithm(w) for w in weights.tolist()], float)
    is_exact = hasattr(target, "coerce") or isinstance(target.one, Fraction)
    if weights.dtype == float and is_exact and not is_inexact(target):
        return [Fraction(repr(w)) for w in weights.tolist()]
    return weights


def _cost_sign(ring: Ring) -> int:
    """1 for costs, -1 for scores, and 0 for numbers that multiply."""
    if ring.one == 1 and ring.zero == 0:
        return 0
    if ring.one == 0 and ring.zero in (math.inf, -math.inf):
        return 1 if ring.zero == math.inf else -1
    raise TypeError(f"convert has no default for {name_of(ring)}; pass a function as `weight`")


def _logarithm(x: Any) -> float:
    if not getattr(x, "is_number", True) or x < 0:
        raise ValueError(f"the weight {x} has no logarithm, so it cannot become a cost")
    if isinstance(x, float):
        return math.log(x)
    return math.log(int(x.numerator)) - math.log(int(x.denominator))
