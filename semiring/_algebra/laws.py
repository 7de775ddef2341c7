"""Test a semiring's axioms on sample weights, and commutativity on the weights at hand."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .._runtime import Array, Limits, Weight
from .anatomy import is_number, leaves, shape
from .derivation import traits_of
from .protocols import DivergentSum, Semiring
from .tolerance import TOLERANCE, alike, checked_tolerance
from .traits import Traits
from .weights import checked_weights, filled, products_of, sum_of, weight_array

_ALL_PAIRS = 40_000  # beyond so many, a weight is tried with a few others and the sum of all
_FEW, _BATCH = 4, 8192
_Law = tuple[str, str, Callable[..., tuple[Weight, Weight] | None]]


def check_laws(
    semiring: Semiring[Any], samples: Iterable[Any], *, tolerance: float | None = None
) -> None:
    """Try every axiom on all pairs and triples of the samples, zero and one.

    The axioms of `inverse`, `divide`, `negate` and `star` are tried where the semiring has them,
    and that `times` commutes where it declares `commutative = True`. Zero is never passed to
    `times`, here or in any algorithm, so it may be a sentinel that only `plus` expects.

    Args:
        semiring: The object to test.
        samples: Some of its weights. The time is cubic in their number.
        tolerance: How far rounded weights may differ. By default 1e-9, or more for a coarse type.

    Raises:
        ValueError: Names each axiom that fails, with the first values it fails on.

    >>> from semiring import LOG, check_laws
    >>> check_laws(LOG, [0.5, 2.0, -1.0])
    """
    weights = checked_weights(traits_of(semiring), list(samples), lambda i: f"sample {i}").tolist()
    ring = traits_of(semiring, weights)
    tolerance = checked_tolerance(tolerance, ring)
    weights = list(dict.fromkeys([*weights, semiring.zero, semiring.one]))
    failures = [
        f"{name}, {formula}, fails at {failure}"
        for name, formula, sides in _laws(ring)
        if (failure := _first_failure(ring, sides, weights, tolerance))
    ]
    if failures:
        raise ValueError("\n  ".join([f"{ring} breaks these laws:", *failures]))


def _laws(ring: Traits) -> Iterator[_Law]:
    """Each law's name, its formula, and its two sides (None where it does not apply)."""
    zero, one, plus, times = ring.zero, ring.one, ring.plus, ring.times

    def divided(x: Weight, y: Weight) -> tuple[Weight, Weight] | None:
        factor = ring.common_factor(x, y)
        return None if factor == zero else (times(factor, ring.divide(x, factor)), x)

    yield "identity of plus", "0 + x = x", lambda x: (plus(zero, x), x)
    yield "commutativity of plus", "x + y = y + x", lambda x, y: (plus(x, y), plus(y, x))
    yield "left identity of times", "1 * x = x", lambda x: (times(one, x), x)
    yield "right identity of times", "x * 1 = x", lambda x: (times(x, one), x)
    yield (
        "associativity of plus",
        "(x + y) + z = x + (y + z)",
        lambda x, y, z: (plus(plus(x, y), z), plus(x, plus(y, z))),
    )
    yield (
        "associativity of times",
        "(x * y) * z = x * (y * z)",
        lambda x, y, z: (times(times(x, y), z), times(x, times(y, z))),
    )
    yield (
        "left distributivity",
        "x * (y + z) = x * y + x * z",
        lambda x, y, z: (times(x, plus(y, z)), plus(times(x, y), times(x, z))),
    )
    yield (
        "right distributivity",
        "(x + y) * z = x * z + y * z",
        lambda x, y, z: (times(plus(x, y), z), plus(times(x, z), times(y, z))),
    )
    if ring.is_commutative:
        yield "commutativity of times", "x * y = y * x", lambda x, y: (times(x, y), times(y, x))
    if ring.is_semifield:
        yield (
            "inverse",
            "x * inverse(x) = 1",
            lambda x: None if x == zero else (times(x, ring.inverse(x)), one),
        )
    elif ring.can_divide:
        yield "division", "(x + y) * divide(x, x + y) = x", divided
    if ring.subtracts:
        yield "negation", "x + negate(x) = 0", lambda x: (plus(x, ring.negate(x)), zero)
    if "star" in ring.abilities:
        yield (
            "star",
            "star(x) = 1 + x * star(x)",
            lambda x: (ring.star(x), plus(one, times(x, ring.star(x)))),
        )


def _first_failure(
    ring: Traits, sides: Callable[..., Any], weights: list[Weight], tolerance: float
) -> str | None:
    for values in itertools.product(weights, repeat=sides.__code__.co_argcount):
        try:
            pair = sides(*values)
            if pair is None or _equal(ring, pair[0], pair[1], values, tolerance):
                continue
            outcome = f"{pair[0]!r} is not {pair[1]!r}"
        except DivergentSum:
            continue
        except (ArithmeticError, TypeError, ValueError) as error:
            outcome = f"it raises {error!r}"
        names = ", ".join(f"{name} = {value!r}" for name, value in zip("xyz", values, strict=False))
        return f"{names}: {outcome}"
    return None


def _equal(
    ring: Traits, x: Weight, y: Weight, inputs: tuple[Weight, ...], tolerance: float
) -> bool:
    if alike(ring, x, y, tolerance):
        return True
    if ring.is_exact:
        return False
    # A sum that cancels keeps the rounding error of its largest term.
    found = [leaf for value in inputs for leaf in leaves(value) if is_number(leaf)]
    finite = [z for z in map(complex, found) if abs(z) < math.inf]
    may_cancel = ring.is_additive or ring.subtracts or any(z.real < 0 or z.imag for z in finite)
    largest = max(map(abs, finite), default=0.0) if may_cancel else 0.0
    noise = ring.noise / 4 * largest * (1.0 if ring.is_additive else max(1.0, largest))
    return shape(x) == shape(y) and all(
        p == q or (is_number(p) and is_number(q) and float(abs(p - q)) <= noise)
        for p, q in zip(leaves(x), leaves(y), strict=True)
    )


def commute(ring: Traits, left: Iterable[Array], right: Iterable[Array], limits: Limits) -> bool:
    """Whether every weight of some arrays commutes with every weight of some others."""
    return bool(ring.is_commutative) or _misfit(ring, left, right, limits) is None


def require_commuting(
    ring: Traits, purpose: str, left: Iterable[Array], right: Iterable[Array], limits: Limits
) -> None:
    """Raise a `TypeError` that names two weights, unless they all `commute`."""
    if not ring.is_commutative and (pair := _misfit(ring, left, right, limits)) is not None:
        raise TypeError(
            f"{purpose} needs a commutative `times`, and in {ring} the weights "
            f"{pair[0]!r:.60} and {pair[1]!r:.60} do not commute."
        )


def _misfit(
    ring: Traits, left: Iterable[Array], right: Iterable[Array], limits: Limits
) -> tuple[Weight, Weight] | None:
    tolerance, (xs, ys) = max(TOLERANCE, ring.noise), (_distinct(ring, s) for s in (left, right))
    for left_ones, right_ones in _pairs(ring, xs, ys, limits):
        forth = products_of(ring, left_ones, right_ones, limits)
        back = products_of(ring, right_ones, left_ones, limits)
        for i in np.flatnonzero(forth != back).tolist():
            limits.check()
            if not alike(ring, forth.item(i), back.item(i), tolerance):
                return left_ones.item(i), right_ones.item(i)
    return None


def _distinct(ring: Traits, arrays: Iterable[Array]) -> Array:
    weights = dict.fromkeys(itertools.chain.from_iterable(array.tolist() for array in arrays))
    return weight_array(ring, [w for w in weights if w != ring.zero and w != ring.one])


def _pairs(ring: Traits, xs: Array, ys: Array, limits: Limits) -> Iterator[tuple[Array, Array]]:
    """Pairs to try, in batches. What commutes with each of some weights does with their sum."""
    sides = [(xs, ys)]
    if len(xs) * len(ys) > _ALL_PAIRS and ring.is_commutative is not False:
        sides = [(xs, _sample(ring, ys, limits)), (_sample(ring, xs, limits), ys)]
    for ours, theirs in sides:
        step = 1 + _BATCH // max(1, len(theirs))
        for start in range(0, len(ours), step):
            limits.check()
            some = ours[start : start + step]
            yield np.repeat(some, len(theirs)), np.tile(theirs, len(some))


def _sample(ring: Traits, weights: Array, limits: Limits) -> Array:
    total = filled(ring, 1, sum_of(ring, weights, limits))
    return np.concatenate([total, weights[:: 1 + len(weights) // _FEW]])
