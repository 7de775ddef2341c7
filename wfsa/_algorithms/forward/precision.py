"""Notice that rounding may have spoiled a weight, and compute it again with far more digits.

The wide computation runs the semiring's own operations, on weights whose floats have become
gmpy2's. Those have 8,192 bits, so that any few floats add up exactly, and hardly a limit on their
exponent. Decimals and mpmath's numbers keep their type, and have their context widened.
"""

import contextlib
import decimal
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from semiring._algebra import (
    Traits,
    WorkingForm,
    agree,
    cost_size,
    is_lost,
    is_nonzero,
    leaves,
    map_leaves,
    range_error,
)
from semiring._orbits import checked_form
from semiring._runtime import Array, Weight

from ..._core import Machine, costs_cancel

_BITS = 8192
_FAR_OUT = 5000  # a binary exponent that no float has
_MACHINE_NUMBERS: Any = float, complex, np.inexact
_NARROWER = {"mpfr": float, "mpf": float, "mpc": complex}  # gmpy2's and mpmath's
_JITTER = 2.0**-28
_MAX_CONDITION = 1e5  # times a float's error, that is still far below the tolerance


def jittered(a: Machine) -> Machine | None:
    """A machine of plain floats with each weight changed a little, if signs can cancel in it.

    How far that moves a word's weight shows how far rounding errors can.
    """
    ring, columns = a.ring, (a.arcs.weights, a.initial, a.final)
    is_signed = ring.multiplies and min(c.min(initial=0) for c in columns) < 0
    if not (is_signed or costs_cancel(a)):
        return None
    random = np.random.default_rng(0)

    def shaken(weights: Array) -> Array:
        factors = 1 - _JITTER * random.random(len(weights))
        return np.where(is_nonzero(ring, weights), weights * factors, weights)

    weights, initial, final = map(shaken, columns)
    return a.replace(arcs=a.arcs._replace(weights=weights), initial=initial, final=final)


def is_stable(ring: Traits, weight: Weight, moved: Weight, length: int) -> bool:
    """Whether a word of this length has moved little enough in the `jittered` machine."""
    return is_intact(ring, moved) and agree(
        ring, weight, moved, _JITTER * (_MAX_CONDITION + length)
    )


def watchful_form(ring: Traits, share: float) -> WorkingForm:
    """A form that raises `FloatingPointError` when a product leaves its range.

    Unless weights are plain floats, it also does when signs leave less than this share of a term.
    """
    form = ring.working_form
    if ring.is_exact:
        return form
    if ring.is_float:
        return form._replace(ring=ring.replace(times=checked_form(ring, 0.0).times))
    cancelled = (
        f"Weights of opposite signs cancel, and leave too few digits in {ring}. "
        "Use exact numbers in its weights."
    )

    def plus(x: Weight, y: Weight) -> Weight:
        if (total := ring.plus(x, y)) not in (x, y) and is_lost(ring, total, y, share):
            raise FloatingPointError(cancelled)
        return total

    def times(x: Weight, y: Weight) -> Weight:
        product, size = ring.times(x, y), cost_size(ring, y)
        if size > _MAX_CONDITION and cost_size(ring, product) < share * size:
            raise FloatingPointError(cancelled)
        return product

    return form._replace(ring=ring.replace(plus=plus, times=times))


@contextlib.contextmanager
def wide_form(ring: Traits) -> Iterator[WorkingForm]:
    """The form for the wide computation, valid within the block.

    Its operations raise `TypeError` if the semiring's own go back to machine numbers.
    """
    import gmpy2

    def widen(leaf: Any) -> Any:
        if isinstance(leaf, complex | np.complexfloating):
            return gmpy2.mpc(complex(leaf), 53)
        return gmpy2.mpfr(float(leaf), 53) if isinstance(leaf, _MACHINE_NUMBERS) else leaf

    def kept_wide(weight: Weight) -> Weight:
        if any(isinstance(x, _MACHINE_NUMBERS) and 0 < abs(x) < math.inf for x in leaves(weight)):
            raise TypeError(f"the operations of {ring} round to machine numbers")
        return weight

    def times(x: Weight, y: Weight) -> Weight:
        return ring.zero if x == ring.zero or y == ring.zero else ring.given.times(x, y)

    lower = functools.partial(map_leaves, widen)
    wide = ring.replace(one=lower(ring.one), times=times, watches_range=False)
    if not ring.is_builtin:
        wide = wide.replace(
            plus=lambda x, y: kept_wide(ring.given.plus(x, y)),
            times=lambda x, y: kept_wide(times(x, y)),
        )
    with contextlib.ExitStack() as stack:
        stack.enter_context(gmpy2.context(precision=_BITS, trap_underflow=True, trap_overflow=True))
        stack.enter_context(decimal.localcontext(prec=round(_BITS * math.log10(2))))
        for example in ring.examples:
            if hasattr(example, "context"):
                stack.enter_context(example.context.workprec(_BITS))
        yield WorkingForm(wide, lower, lambda weight: weight, lambda _: _BITS // 8)


def scaled(x: Weight, exponent: int) -> Weight:
    """A float times a power of two. One beyond the range of floats is left to `narrowed`."""
    if not (exponent and x):
        return x
    mantissa, own = math.frexp(x)
    if abs(exponent := exponent + own) < 1000:
        return math.ldexp(mantissa, exponent)
    import gmpy2

    return gmpy2.mpfr(mantissa) * gmpy2.exp2(max(-_FAR_OUT, min(exponent, _FAR_OUT)))


def is_intact(ring: Traits, weight: Weight) -> bool:
    """Whether a result is no error, and has no infinity that neither zero nor one has."""
    if type(weight) is float:
        return abs(weight) < math.inf or weight in (ring.zero, ring.one)
    if isinstance(weight, ArithmeticError):
        return False
    numbers = (
        [] if ring.is_exact else [x for x in leaves(weight) if isinstance(x, _MACHINE_NUMBERS)]
    )
    return all(abs(x) < math.inf or x in leaves((ring.zero, ring.one)) for x in numbers)


def narrowed(ring: Traits, weight: Weight) -> Weight:
    """A wide weight in the semiring's own numbers, or `FloatingPointError` if it does not fit."""

    def narrow(leaf: Any) -> Any:
        if not (plain := _NARROWER.get(type(leaf).__name__)) or hasattr(leaf, "context"):
            return +leaf if plain or isinstance(leaf, decimal.Decimal) else leaf
        kinds = (type(x) for x in ring.examples if np.iscomplexobj(x) == (plain is complex))
        with np.errstate(all="ignore"):
            number = next(kinds, plain)(plain(leaf))
        if 0 < abs(leaf) < math.inf and not np.finfo(number).tiny <= abs(number) < math.inf:
            raise range_error(ring, "The weight of this word")
        return number

    return map_leaves(narrow, weight)
