"""Move an automaton to another semiring."""

import math
import numbers
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, overload

import numpy as np

from semiring import BOOLEAN, Semiring
from semiring._algebra import (
    Traits,
    checked_weights,
    filled,
    is_nonzero,
    is_number,
    logarithm,
    range_error,
    same_semiring,
    smallest,
    traits_of,
)
from semiring._runtime import Array, Limits, W, Weight

from .._core import COPY_BYTES, WFSA, WFST, Automaton, Machine, Size, opened, selected_arcs, wrapped


@overload
def convert(
    a: WFSA[Any],
    semiring: Semiring[W],
    weight: Callable[[Weight], Any] | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[W]: ...
@overload
def convert(
    a: WFST[Any],
    semiring: Semiring[W],
    weight: Callable[[Weight], Any] | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFST[W]: ...
def convert(
    a: Automaton[Any],
    semiring: Semiring[W],
    weight: Callable[[Weight], Any] | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Automaton[W]:
    """The same states and arcs over another semiring.

    `weight` maps each non-zero weight. By default a weight keeps its meaning:

    - To or from BOOLEAN, every non-zero weight becomes one.
    - Costs (TROPICAL, LOG, EXACT_TROPICAL) keep their values among themselves, and so do
      numbers that multiply (REAL, VITERBI, RATIONAL, COUNTING).
    - A cost c is the score -c in MAX_PLUS, and the probability e^-c.
    - A float becomes the exact number that it prints as.

    >>> from semiring import RATIONAL, REAL, TROPICAL
    >>> from wfsa import WFSA, convert
    >>> a = WFSA.from_words(REAL, {"a": 0.25})
    >>> print(round(convert(a, TROPICAL).weight("a"), 3), convert(a, RATIONAL).weight("a"))
    1.386 1/4
    """
    with opened(
        a, "convert", "Conversion", max_memory, timeout, transducers=True, backoff=True
    ) as (machine, limits):
        result: Automaton[W] = wrapped(converted(machine, traits_of(semiring), weight, limits))
        return result


def converted(
    a: Machine, target: Traits, weight: Callable[[Weight], Any] | None, limits: Limits
) -> Machine:
    """The same states and arcs over another semiring. `weight` maps each non-zero weight."""
    limits.claim(COPY_BYTES * a.size)

    def mapped(weights: Array, where: Callable[[int], str]) -> Array:
        return converted_weights(a.ring, target, weights, where, weight, limits)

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


def may_weigh_zero(a: Machine) -> bool:
    """Whether a word with an accepting path could weigh zero, unlike in `unweighted_copy`."""
    ring = a.ring
    if ring.is_builtin and ring.is_arithmetic:
        return any((weights < 0).any() for weights in (a.initial, a.arcs.weights, a.final))
    return not (ring.is_semifield and (ring.is_idempotent or ring.nats or a.is_deterministic))


def converted_weights(
    source: Traits,
    target: Traits,
    weights: Array,
    where: Callable[[int], str],
    function: Callable[[Weight], Any] | None = None,
    limits: Limits | None = None,
) -> Array:
    """An array of weights in another semiring. `where(i)` names the place of a bad one."""
    if function is None and same_semiring(source, target):
        return weights
    used = np.flatnonzero(is_nonzero(source, weights))
    result = filled(target, len(weights), target.zero)
    if function is not None:
        values = []
        for weight in weights[used].tolist():
            values.append(function(weight))
            if limits is not None:
                limits.check()
    elif source.is_boolean or target.is_boolean:
        result[used] = filled(target, 1, target.one)
        return result
    else:
        values = _same_meaning(source, target, weights[used])
    result[used] = checked_weights(target, values, lambda i: where(used.item(i)))
    return result


def _same_meaning(source: Traits, target: Traits, weights: Array) -> Any:
    before, after = _unit(source, target), _unit(target, source)
    with np.errstate(over="ignore", under="ignore"):
        if abs(before) == abs(after):
            weights = weights if before == after else 0 - weights
        elif before and after:
            weights = weights.astype(float) * (before / after) + 0.0
        elif before:
            weights = np.exp(-before * weights.astype(float))
            if not ((weights >= sys.float_info.min).all() and np.isfinite(weights).all()):
                raise FloatingPointError(f"A cost is too far from 0 to be held in {target}")
        else:
            weights = 0.0 - np.array([_logarithm(w) for w in weights.tolist()], float) / after
    if weights.dtype == float and target.coerce is not None and target.is_exact:
        return [Fraction(repr(w)) for w in weights.tolist()]
    if target.coerce is None and not target.compiles and not isinstance(target.one, int):
        return [_as_type(type(target.one), w, target) for w in weights.tolist()]
    return weights


def _unit(ring: Traits, other: Traits) -> float:
    """The cost, in nats, that a weight of 1 stands for; or 0 for numbers that multiply."""
    if is_number(ring.one) and ring.one == 1 and ring.zero == 0:
        if not (other.is_additive and ring.is_float and not ring.multiplies):
            return 0
    elif ring.is_additive and ring.zero in (math.inf, -math.inf):
        if not ring.is_idempotent and (
            ring.has_cost or not other.is_idempotent or not other.is_additive
        ):
            return ring.nats or -math.log(2) / float(ring.plus(ring.one, ring.one))
        if other.is_additive or ring.adds or not ring.is_float:
            return float(ring.cost(ring.one + 1)) if ring.has_cost else math.copysign(1, ring.zero)
    raise TypeError(f"convert has no default for {ring}; pass a function as `weight`")


def _as_type(kind: Any, x: Any, target: Traits) -> Weight:
    """A number as one of the type that the target computes with."""
    if isinstance(x, kind) or not is_number(x):
        return x
    if isinstance(x, numbers.Rational):
        value = kind(int(x.numerator)) / kind(int(x.denominator))
    else:
        with np.errstate(all="ignore"):
            value = kind(repr(x) if isinstance(x, float) and kind in (Fraction, Decimal) else x)
    if not target.is_additive and not smallest(value) <= abs(value) < math.inf:
        raise range_error(target, f"The weight {x}")
    return value


def _logarithm(x: Any) -> float:
    if not is_number(x) or isinstance(x, complex) or x < 0:
        raise ValueError(f"the weight {x} has no logarithm, so it cannot become a cost")
    return logarithm(x)
