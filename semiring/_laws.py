"""Test a semiring's axioms on sample weights."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ._abilities import check_semiring, name_of
from ._errors import DivergentSum
from ._protocols import Ring, Semiring, Weight
from ._tolerance import TOLERANCE, agree, checked_tolerance
from ._weights import checked_weights

_Law = tuple[str, str, Callable[..., tuple[Weight, Weight] | None]]


def check_laws(
    semiring: Semiring[Any], samples: Iterable[Any], *, tolerance: float = TOLERANCE
) -> None:
    """Try every axiom on all pairs and triples of the samples, zero and one.

    The axioms of `inverse`, `negate` and `star` are tried where the semiring has them.

    Raises:
        ValueError: Names each axiom that fails, with the first values it fails on.
    """
    check_semiring(semiring)
    tolerance = checked_tolerance(tolerance)
    weights = checked_weights(semiring, list(samples), lambda i: f"sample {i}").tolist()
    weights = list(dict.fromkeys([*weights, semiring.zero, semiring.one]))
    failures = [
        f"{name}, {formula}, fails at {failure}"
        for name, formula, sides in _laws(semiring)
        if (failure := _first_failure(semiring, sides, weights, tolerance))
    ]
    if failures:
        raise ValueError("\n  ".join([f"{name_of(semiring)} breaks these laws:", *failures]))


def _laws(ring: Ring) -> Iterator[_Law]:
    """Each law's name, its formula, and its two sides (None where it does not apply)."""
    zero, one, plus, times = ring.zero, ring.one, ring.plus, ring.times
    yield "identity of plus", "0 + x = x", lambda x: (plus(zero, x), x)
    yield "commutativity of plus", "x + y = y + x", lambda x, y: (plus(x, y), plus(y, x))
    yield "left identity of times", "1 * x = x", lambda x: (times(one, x), x)
    yield "right identity of times", "x * 1 = x", lambda x: (times(x, one), x)
    yield "left annihilation by zero", "0 * x = 0", lambda x: (times(zero, x), zero)
    yield "right annihilation by zero", "x * 0 = 0", lambda x: (times(x, zero), zero)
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
    if hasattr(ring, "inverse"):
        yield "commutativity of times", "x * y = y * x", lambda x, y: (times(x, y), times(y, x))
        yield (
            "inverse",
            "x * inverse(x) = 1",
            lambda x: None if x == zero else (times(x, ring.inverse(x)), one),
        )
    if hasattr(ring, "negate"):
        yield "negation", "x + negate(x) = 0", lambda x: (plus(x, ring.negate(x)), zero)
    if hasattr(ring, "star"):
        yield (
            "star",
            "star(x) = 1 + x * star(x)",
            lambda x: (ring.star(x), plus(one, times(x, ring.star(x)))),
        )


def _first_failure(
    ring: Ring, sides: Callable[..., Any], weights: list[Weight], tolerance: float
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


def _equal(ring: Ring, x: Weight, y: Weight, inputs: tuple[Weight, ...], tolerance: float) -> bool:
    if hasattr(ring, "quantize"):
        return bool(ring.quantize(x, tolerance) == ring.quantize(y, tolerance))
    if isinstance(x, tuple) and isinstance(y, tuple) and len(x) == len(y):
        return all(_equal(ring, p, q, (), tolerance) for p, q in zip(x, y, strict=True))
    if not (isinstance(x, float) and isinstance(y, float)):
        return bool(x == y)
    # A sum that cancels keeps the rounding error of its largest term.
    largest = max((abs(value) for value in inputs if value != ring.zero), default=0.0)
    cancels = any(value < 0 for value in inputs) or ring.one == 0
    noise = 1e-15 * largest * max(1.0, largest if ring.one else 1.0) if cancels else 0.0
    return agree(ring, x, y, tolerance) or abs(x - y) <= noise
