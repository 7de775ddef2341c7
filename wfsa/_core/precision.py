"""Run an algorithm on exact fractions where floats will not do, and round its result."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from semiring._algebra import (
    LARGE_COST,
    PrecisionLost,
    Traits,
    as_floats,
    as_fractions,
    better,
    exact_traits,
    is_large,
    may_cancel,
    may_round,
)
from semiring._runtime import Array

from .machine import Machine

Result = TypeVar("Result", Machine, Array)


def precisely(
    compute: Callable[[Machine], Result], a: Machine, what: str, *, subtracts: bool = False
) -> Result:
    """Compute a machine or an array of weights: again exactly, if that raises `PrecisionLost`.

    `what` names the result in errors, and `subtracts` is as in `precise`.
    """
    ring, b = a.ring, precise(a, subtracts=subtracts)
    if b is a and ring.is_float and (ring.adds or ring.is_arithmetic):
        with contextlib.suppress(PrecisionLost):
            return compute(a)
        b = exactly(a)
    return rounded(compute(b), ring, what)


def precise(a: Machine, *, subtracts: bool = False) -> Machine:
    """The machine itself or, if its large costs may cancel, the same on exact fractions.

    An algorithm that `subtracts` the best cost from others needs no second sign for that: a large
    gain leaves large residuals, which swallow whatever later steps add to them.
    """
    return exactly(a) if costs_cancel(a) or (subtracts and _has_large_gain(a)) else a


def costs_cancel(*machines: Machine) -> bool:
    """Whether the costs of some machines together `may_cancel`. Ordinary ones are read once."""
    ring = machines[0].ring
    if not ring.adds or min([a.least_weight for a in machines]) > -LARGE_COST:
        return False
    return may_cancel(ring, *(weights for a in machines for weights in _weights(a)))


def _has_large_gain(a: Machine) -> bool:
    if not (ring := a.ring).adds:
        return False
    columns = [costs for costs in (a.arcs.weights, a.initial) if len(costs)]
    best = [ring.plus(costs.item(costs.argmin()), costs.item(costs.argmax())) for costs in columns]
    return any(is_large(cost) and better(ring, cost, ring.one) for cost in best) and may_round(
        ring, np.concatenate(_weights(a)).astype(float)
    )


def exactly(a: Machine) -> Machine:
    """The machine over its `exact_traits`."""
    return _with_weights(a, exact_traits(a.ring), *map(as_fractions, _weights(a)))


def rounded(result: Result, ring: Traits, what: str) -> Result:
    """A result that may be exact, over `ring` again. Rounding must not matter to its words."""
    rounding: Any = _rounded_machine if isinstance(result, Machine) else _rounded_weights
    floats: Result = rounding(result, ring, what)
    return floats


def _rounded_weights(weights: Array, ring: Traits, what: str) -> Array:
    is_exact = ring.is_float and weights.dtype.hasobject and _has_fractions(weights)
    return as_floats(ring, weights, what) if is_exact else weights


def _rounded_machine(result: Machine, ring: Traits, what: str) -> Machine:
    if result.ring is ring or not (ring.is_float and result.ring.is_exact):
        return result
    exact = _weights(result)
    floats = [as_floats(ring, weights, what) for weights in exact]
    if may_cancel(ring, *floats):
        pairs = zip(np.concatenate(exact), as_fractions(np.concatenate(floats)), strict=True)
        if any(x != y and abs(x - y) > result.tolerance for x, y in pairs):
            raise FloatingPointError(
                f"{what} has costs that cancel beyond the digits of a float in {ring}. Scale the "
                "weights down, or convert the automaton to EXACT_TROPICAL."
            )
    return _with_weights(result, ring, *floats)


def _has_fractions(weights: Array) -> bool:
    """A user's floats may be kept as objects too."""
    return any(type(weight).__name__ == "mpq" for weight in weights.tolist())


def _weights(a: Machine) -> tuple[Array, Array, Array]:
    return a.arcs.weights, a.initial, a.final


def _with_weights(a: Machine, ring: Traits, arcs: Array, initial: Array, final: Array) -> Machine:
    return a.replace(ring=ring, arcs=a.arcs._replace(weights=arcs), initial=initial, final=final)
