"""Derive a semiring's `Traits`. Nothing else in this room, or above it, looks at a user's object.

A trait is declared, or follows from the axioms, or shows in the weights. What only selects a short
cut (`nats`, `is_arithmetic`) is tried on a few numbers, and never claimed if one of them disagrees.
"""

import copyreg
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._runtime import Weight
from .anatomy import attributes, is_number, leaves, rounding, shape, smallest
from .errors import DivergentSum
from .ranges import range_checked
from .requirements import lacking
from .storage import converter, storage_type, stored
from .traits import Binary, Traits, Unary

NOISE = 2.0**-47
"""A few dozen rounding errors of 64-bit floats."""
_ROUNDINGS = 64
_ABILITIES = "inverse", "negate", "star", "cost"
_PROBES = (0.5, 0.125), (3.0, 0.25), (2.0**-20, 40.0)


def traits_of(semiring: Any, weights: Iterable[Weight] = ()) -> Traits:
    """The traits of a semiring, or of its traits, when it is used with these weights."""
    if isinstance(semiring, Traits):
        if semiring.is_builtin or semiring.compiles:
            return semiring
        weights = list(weights)
        if semiring.divides and {type(w) for w in weights if w != semiring.zero} == {int}:
            weights = [semiring.inverse(semiring.one)]  # the quotients of ints may be floats
        examples = _examples([*semiring.examples, *weights])
        is_news = len(examples) > len(semiring.examples)
        return _derive(semiring.given, examples) if is_news else semiring
    if _is_builtin(semiring):
        return _builtin_traits(semiring)
    _check(semiring)
    return traits_of(_derive(semiring, ()), weights)


def same_semiring(first: Traits, second: Traits) -> bool:
    """Whether two traits are of one semiring: of one class, and equal or with equal attributes."""
    x, y = first.given, second.given
    if x is y or type(x) is not type(y):
        return x is y
    if any("__eq__" in vars(base) for base in type(x).__mro__[:-1]):
        return bool(x == y)
    ours, theirs = attributes(x), attributes(y)
    return ours.keys() == theirs.keys() and all(_equal(ours[key], theirs[key]) for key in ours)


def _equal(x: Any, y: Any) -> bool:
    return x is y or bool(np.array_equal(x, y) if isinstance(x, np.ndarray) else x == y)


def _is_builtin(semiring: Any) -> bool:
    return type(semiring).__module__.startswith("semiring.")


@functools.cache
def _builtin_traits(semiring: Any) -> Traits:
    return _derive(semiring, ())


def _restored(semiring: Any, examples: tuple[Any, ...]) -> Traits:
    return traits_of(semiring, examples)


copyreg.pickle(Traits, lambda ring: (_restored, (ring.given, ring.examples)))


def _check(semiring: Any) -> None:
    if isinstance(semiring, type):
        raise TypeError(f"a semiring is an object, not a class: pass {semiring.__name__}()")
    required = "zero", "one", "plus", "times"
    if missing := [name for name in required if not hasattr(semiring, name)]:
        raise TypeError(f"{semiring!r:.60} is not a semiring: it has no {', '.join(missing)}")
    if callable(getattr(semiring.zero, "__func__", None)):
        raise TypeError(f"zero and one of {_name(semiring)} must be values, not methods")


def _name(semiring: Any) -> str:
    text = repr(semiring)
    return type(semiring).__name__ if text == object.__repr__(semiring) else text


def _derive(given: Any, examples: tuple[Any, ...]) -> Traits:
    def member(name: str) -> Any:
        return getattr(given, name, None)

    name, zero, one, is_builtin = _name(given), given.zero, given.one, _is_builtin(given)
    dtype = storage_type(member("dtype"), name, one)
    if dtype.names:
        zero, one = map(converter(dtype), (zero, one))

    def on_arrays(operation: Any) -> Any:
        return operation if is_builtin else stored(operation, dtype, name)

    two, abilities = given.plus(one, one), frozenset(filter(member, _ABILITIES))
    examples = _examples([*examples, one, two] if dtype.hasobject else np.ones(1, dtype).tolist())
    noise = _ROUNDINGS * max(map(rounding, examples), default=0.0)
    is_exact = member("exact") if member("exact") is not None else not (noise or member("quantize"))
    is_scalar = is_number(one) and shape(two) is None
    is_float = is_scalar and bool(examples) and all(isinstance(x, float) for x in examples)
    times = given.times if is_builtin else _guarded(given.times, zero)
    if not (is_float or is_builtin) and any(map(smallest, examples)):
        times = range_checked(times, name, max(map(smallest, examples)))
    adds, multiplies = (is_float and _acts_as(times, op) for op in (float.__add__, float.__mul__))
    return Traits(
        given=given,
        name=name,
        dtype=dtype,
        examples=examples,
        zero=zero,
        one=one,
        plus=on_arrays(given.plus),
        times=on_arrays(times),
        inverse=on_arrays(_operation(given, "inverse", keeps_zero=not is_builtin)),
        negate=on_arrays(_operation(given, "negate")),
        star=on_arrays(member("star") or _derived_star(given)),
        cost=_operation(given, "cost"),
        abilities=abilities,
        is_builtin=is_builtin,
        is_idempotent=bool(two == one),
        is_commutative=True if is_builtin else member("commutative"),
        size=member("size"),
        noise=0.0 if is_exact else noise or NOISE,
        is_float=is_float,
        is_additive=is_scalar and bool(one == 0),
        adds=adds,
        multiplies=multiplies,
        watches_range=is_float and ("inverse" in abilities or adds or multiplies),
        nats=_nats(given.plus, two) if adds else None,
        is_arithmetic=is_scalar and not member("size") and _is_arithmetic(given, two),
        coerce=member("coerce"),
        parse=member("parse"),
        format=member("format") or str,
        quantize=member("quantize") and (lambda x, t: zero if x == zero else given.quantize(x, t)),
        admits=member("admits") if is_builtin else None,
        to_rational=member("to_rational") if is_builtin else None,
    )


def _examples(weights: Iterable[Weight]) -> tuple[Any, ...]:
    found: dict[type, Any] = {}
    for weight in weights:
        for leaf in leaves(weight):
            if type(leaf) not in found and rounding(leaf):
                found[type(leaf)] = leaf
    return tuple(found.values())


def _guarded(times: Binary, zero: Weight) -> Binary:
    return lambda x, y: zero if x == zero or y == zero else times(x, y)


def _operation(given: Any, ability: str, *, keeps_zero: bool = False) -> Unary:
    operation: Unary | None = getattr(given, ability, None)
    if operation is not None:
        return (lambda x: x if x == given.zero else operation(x)) if keeps_zero else operation

    def refuse(_: Weight) -> Weight:
        raise lacking(_name(given), ability, "This operation")

    return refuse


def _derived_star(given: Any) -> Unary:
    def star(x: Weight) -> Weight:
        one, is_idempotent = given.one, given.plus(given.one, given.one) == given.one
        if x == given.zero or (is_idempotent and given.plus(one, x) == one):
            return one
        if is_idempotent and hasattr(given, "inverse"):
            raise DivergentSum(f"the powers of {x} have no sum in {_name(given)}")
        raise lacking(_name(given), "star", "Summing around a cycle")

    return star


def _acts_as(operation: Binary, model: Callable[[Any, Any], Any], probes: Any = _PROBES) -> bool:
    try:
        return all(math.isclose(operation(x, y), model(x, y), rel_tol=1e-12) for x, y in probes)
    except Exception:  # the probes need not be weights at all
        return False


def _nats(plus: Binary, two: Any) -> float | None:
    if not 0 < abs(two) < math.inf:
        return None
    unit = -math.log(2) / float(two)
    is_sum = _acts_as(plus, lambda x, y: -np.logaddexp(-unit * x, -unit * y) / unit)
    return unit if is_sum else None


def _is_arithmetic(given: Any, two: Any) -> bool:
    """Its own large numbers are the probes, so that no modulus or saturation passes."""
    try:
        large = two**100 if rounding(two) < NOISE else two**7
        probes = [(two, two + 1), (large, large * 3), (large, two)]
        return bool(given.zero == 0 and given.one == 1 and two == 2) and all(
            given.plus(x, y) == x + y and given.times(x, y) == x * y for x, y in probes
        )
    except Exception:
        return False
