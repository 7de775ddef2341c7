"""Test a semiring's axioms on sample weights."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._runtime import Weight
from .anatomy import is_number, leaves, shape
from .derivation import traits_of
from .errors import DivergentSum
from .likeness import alike
from .protocols import Semiring
from .tolerance import checked_tolerance
from .traits import Traits
from .weights import checked_weights

_Law = tuple[str, str, Callable[..., tuple[Weight, Weight] | None]]


def check_laws(
    semiring: Semiring[Any], samples: Iterable[Any], *, tolerance: float | None = None
) -> None:
    """Try every axiom on all pairs and triples of the samples, zero and one.

    The axioms of `inverse`, `negate` and `star` are tried where the semiring has them, and that
    `times` commutes where it declares `commutative = True`.

    Raises:
        ValueError: Names each axiom that fails, with the first values it fails on.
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

    def annihilates(x: Weight, y: Weight) -> tuple[Weight, Weight] | None:
        try:
            return ring.given.times(x, y), zero
        except Exception:  # it may refuse zero, which no algorithm passes to it
            return None

    yield "identity of plus", "0 + x = x", lambda x: (plus(zero, x), x)
    yield "commutativity of plus", "x + y = y + x", lambda x, y: (plus(x, y), plus(y, x))
    yield "left identity of times", "1 * x = x", lambda x: (times(one, x), x)
    yield "right identity of times", "x * 1 = x", lambda x: (times(x, one), x)
    yield "left annihilation by zero", "0 * x = 0", lambda x: annihilates(zero, x)
    yield "right annihilation by zero", "x * 0 = 0", lambda x: annihilates(x, zero)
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
    if ring.divides:
        yield (
            "inverse",
            "x * inverse(x) = 1",
            lambda x: None if x == zero else (times(x, ring.inverse(x)), one),
        )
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
