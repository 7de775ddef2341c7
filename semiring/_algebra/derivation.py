"""Derive a semiring's `Traits`. No other module looks at a user's object.

A trait is declared, or is proved from the user's code by `tracing`, or follows from the axioms.
Sample weights can refute a trait, but never establish one.
"""

import contextlib
import copyreg
import functools
import math
import operator
import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._runtime import Weight, watched
from .anatomy import attributes, is_number, leaves, rounding, shape, smallest, weight_bytes
from .precision import range_checked
from .protocols import DivergentSum
from .tolerance import NOISE
from .tracing import computes, picks
from .traits import Binary, Traits, Unary, lacking
from .weights import converter

MAX_WEIGHT_BYTES = 16_384
"""Where exact weights that keep growing are given up on: 35,000 digits or 75 terms."""
MOST_PARTS = 16
"""The most numbers in a tuple that is compiled."""
_ROUNDINGS = 64
_DOUBLINGS = 64  # a series that has not settled after 2⁶⁴ terms is given up on
_ABILITIES = "inverse", "divide", "quotient", "negate", "star", "cost"
_NUMBERS = np.dtype(np.float64), np.dtype(np.int64), np.dtype(bool)


class Declared:
    """A semiring of this library, which may declare more than a user's can.

    `common_factor(x, y)` and `quotient(x, factor)` stand in for plus and `divide` where a term
    cannot be divided by a sum. `arithmetic`, `direct`, `selective` and `locally_finite` give the
    `Traits` of those names.
    """

    is_builtin = True  # its operations take zero, and are compiled without checks
    is_fixed = True  # no part of it is a user's, so its traits never change
    parts: tuple[Traits, ...] = ()
    terms: Sequence[Sequence[tuple[int, int]]] = ()


def traits_of(semiring: Any, weights: Iterable[Weight] = ()) -> Traits:
    """The traits of a semiring, or of its traits, when it is used with these weights."""
    if isinstance(semiring, Traits):
        is_settled = semiring.compiles or _is_fixed(semiring.given)
        return semiring if is_settled else watched(None, _examined, semiring, list(weights))
    if _is_fixed(semiring):
        return _fixed_traits(semiring)
    _check(semiring)
    return traits_of(_derive(semiring), weights)


def _examined(ring: Traits, weights: list[Weight]) -> Traits:
    """The traits again, if the weights hold a kind of rounded number that is new to them."""
    tuples = [w for w in weights if type(w) is tuple and len(w) == len(ring.parts)]
    parts = tuple(traits_of(part, (w[i] for w in tuples)) for i, part in enumerate(ring.parts))
    if ring.is_semifield and {type(w) for w in weights if w != ring.zero} == {int}:
        weights = [ring.inverse(ring.one)]  # the quotients of ints may be floats
    return _updated(ring, weights, parts)


def joined_traits(first: Traits, second: Traits) -> Traits:
    """The traits of one semiring, for the weights that either of these was derived from."""
    parts = tuple(map(joined_traits, first.parts, second.parts))
    return _updated(first, second.examples, parts)


def _updated(ring: Traits, weights: Iterable[Weight], parts: tuple[Traits, ...]) -> Traits:
    examples = _examples([*ring.examples, *weights])
    is_news = len(examples) > len(ring.examples) or parts != ring.parts
    return _derive(ring.given, examples, parts) if is_news else ring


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


def _is_ours(semiring: Any) -> bool:
    """A user's subclass may have changed the operations that the declarations are about."""
    return isinstance(semiring, Declared) and type(semiring).__module__.startswith("semiring.")


def _is_fixed(semiring: Any) -> bool:
    return _is_ours(semiring) and bool(semiring.is_fixed)


@functools.cache
def _fixed_traits(semiring: Any) -> Traits:
    return _derive(semiring)


def _restored(semiring: Any, examples: tuple[Any, ...], parts: tuple[Traits, ...] = ()) -> Traits:
    return traits_of(semiring) if _is_fixed(semiring) else _derive(semiring, examples, parts)


copyreg.pickle(Traits, lambda ring: (_restored, (ring.given, ring.examples, ring.parts)))


def _check(semiring: Any) -> None:
    if isinstance(semiring, type):
        raise TypeError(f"a semiring is an object, not a class: pass {semiring.__name__}()")
    required = "zero", "one", "plus", "times"
    if missing := [name for name in required if not hasattr(semiring, name)]:
        raise TypeError(f"{semiring!r:.60} is not a semiring: it has no {', '.join(missing)}")
    if callable(getattr(semiring.zero, "__func__", None)):
        raise TypeError(f"zero and one of {_name(semiring)} must be values, not methods")
    if any(type(x).__hash__ is None for x in (semiring.zero, semiring.one)):
        raise TypeError(
            f"weights must be hashable, and those of {_name(semiring)} are not: "
            f"use tuples in place of its {type(semiring.one).__name__}"
        )


def _name(semiring: Any) -> str:
    text = repr(semiring)
    return type(semiring).__name__ if text == object.__repr__(semiring) else text


def _derive(given: Any, examples: tuple[Any, ...] = (), parts: tuple[Traits, ...] = ()) -> Traits:
    def member(name: str) -> Any:
        return getattr(given, name, None)

    def declared(name: str) -> Any:
        return member(name) if _is_ours(given) else None

    name, zero, one, is_builtin = _name(given), given.zero, given.one, bool(declared("is_builtin"))
    parts = parts or declared("parts") or ()
    dtype = _storage_type(member("dtype"), name, one)
    if dtype.names:
        zero, one = map(converter(dtype), (zero, one))

    def on_arrays(operation: Any) -> Any:
        return operation if is_builtin else _stored(operation, dtype, name)

    two = given.plus(one, one)
    abilities = frozenset(x for x in _ABILITIES if (declared if x == "quotient" else member)(x))
    examples = _examples([*examples, one, two] if dtype.hasobject else np.ones(1, dtype).tolist())
    noise = _ROUNDINGS * max(map(rounding, examples), default=0.0)
    is_exact = member("exact") if member("exact") is not None else not (noise or member("quantize"))
    if parts:
        is_exact = not (noise := max(part.noise for part in parts))
    is_scalar, is_idempotent = is_number(one) and shape(two) is None, bool(two == one)
    is_float = is_scalar and bool(examples) and all(isinstance(x, float) for x in examples)

    def proved(operation: Binary, model: Binary) -> bool:
        return is_scalar and computes(operation, model, zero, one)

    adds = is_float and bool(one == 0) and proved(given.times, operator.add)
    scales = is_scalar and bool(one == 1) and proved(given.times, operator.mul)
    watches_range = is_float and ("inverse" in abilities or adds or scales)
    is_selective = is_idempotent and bool(declared("selective") or picks(given.plus, zero, one))
    times = given.times if is_builtin else _guarded(given.times, zero)
    if not (watches_range or _is_fixed(given)) and any(map(smallest, examples)):
        times = range_checked(times, name, max(map(smallest, examples)))
    inverse = _operation(given, "inverse", keeps_zero=not is_builtin)
    return Traits(
        given=given,
        name=name,
        dtype=dtype,
        examples=examples,
        parts=parts,
        is_direct_product=bool(declared("direct")),
        terms=declared("terms") or (),
        zero=zero,
        one=one,
        plus=on_arrays(given.plus),
        times=on_arrays(times),
        inverse=on_arrays(inverse),
        common_factor=on_arrays(given.common_factor if "quotient" in abilities else given.plus),
        divide=on_arrays(_division(given, abilities, times, inverse)),
        negate=on_arrays(_operation(given, "negate")),
        star=on_arrays(member("star") or functools.partial(_settled_powers, given, times)),
        cost=_operation(given, "cost"),
        abilities=abilities,
        is_builtin=is_builtin,
        is_idempotent=is_idempotent,
        is_selective=is_selective,
        is_commutative=True if is_builtin else member("commutative"),
        is_locally_finite=bool(member("size") or declared("locally_finite"))
        or (is_selective and picks(given.times, zero, one)),
        size=member("size"),
        noise=0.0 if is_exact else noise or NOISE,
        is_float=is_float,
        is_additive=is_scalar and bool(one == 0),
        adds=adds,
        multiplies=is_float and scales,
        watches_range=watches_range,
        nats=_nats(given.plus, two) if adds else None,
        is_arithmetic=bool(declared("arithmetic"))
        or (scales and bool(zero == 0) and proved(given.plus, operator.add)),
        may_be_probabilities=dtype.kind == "b" or (is_scalar and _may_be_probabilities(given)),
        coerce=member("coerce"),
        parse=member("parse"),
        format=member("format") or str,
        quantize=member("quantize") and (lambda x, t: zero if x == zero else given.quantize(x, t)),
        admits=declared("admits"),
        to_rational=declared("to_rational"),
    )


def _examples(weights: Iterable[Weight]) -> tuple[Any, ...]:
    found: dict[type, Any] = {}
    for weight in weights:
        for leaf in leaves(weight):
            if type(leaf) not in found and rounding(leaf):
                found[type(leaf)] = leaf
    return tuple(found.values())


# Operations


def _guarded(times: Binary, zero: Weight) -> Binary:
    return lambda x, y: zero if x == zero or y == zero else times(x, y)


def _operation(given: Any, ability: str, *, keeps_zero: bool = False) -> Unary:
    operation: Unary | None = getattr(given, ability, None)
    if operation is not None:
        return (lambda x: x if x == given.zero else operation(x)) if keeps_zero else operation

    def refuse(_: Weight) -> Weight:
        raise lacking(_name(given), ability, "This operation")

    return refuse


def _division(given: Any, abilities: frozenset[str], times: Binary, inverse: Unary) -> Binary:
    if "inverse" in abilities:
        return lambda x, y: times(inverse(y), x)

    def divide(x: Weight, y: Weight) -> Weight:
        if not abilities & {"quotient", "divide"}:
            raise lacking(_name(given), "divide", "This operation")
        operation = given.quotient if "quotient" in abilities else given.divide
        return x if x == given.zero else operation(x, y)

    return divide


def _settled_powers(given: Any, times: Binary, x: Weight) -> Weight:
    """The sum of the powers of x, by doubling their number until the rest adds nothing."""
    plus, total, power = given.plus, given.one, x
    if hasattr(given, "inverse") and plus(total, total) == total != plus(total, x):
        raise DivergentSum(f"the powers of {x} have no sum in {_name(given)}")
    most_bytes = max(MAX_WEIGHT_BYTES, 4 * weight_bytes(x))
    with contextlib.suppress(FloatingPointError, OverflowError), np.errstate(all="ignore"):
        for _ in range(_DOUBLINGS):
            longer = plus(total, times(power, total))
            if _has_overflowed(longer, (given.zero, given.one, x)):
                break
            if longer == total == plus(total, power):
                return total
            if max(weight_bytes(longer), weight_bytes(power)) > most_bytes:
                break
            total, power = longer, times(power, power)
    hint = f"The powers of {reprlib.repr(x)} do not settle by themselves."
    raise lacking(_name(given), "star", "Summing around a cycle", hint)


def _has_overflowed(x: Weight, known: Weight) -> bool:
    return any(is_number(n) and not abs(n) < math.inf and n not in leaves(known) for n in leaves(x))


def _nats(plus: Binary, two: Any) -> float | None:
    """Where times is +, the axioms leave plus no choice but a base for its logarithms.

    That is Bohnenblust's theorem, and one plus one gives the base. A plus that breaks the axioms
    by cutting corners is refuted here.
    """
    if not 0 < abs(two) < math.inf:
        return None
    unit = -math.log(2) / float(two)
    pairs = [(x / unit, (x + gap) / unit) for x in (-600, 0.5, 600) for gap in range(0, 40, 3)]
    is_sum = _seems(plus, lambda x, y: -np.logaddexp(-unit * x, -unit * y) / unit, pairs)
    return unit if is_sum else None


def _may_be_probabilities(given: Any) -> bool:
    """Whether nothing refutes that weights are numbers that multiply, or their logarithms."""
    if hasattr(given, "size"):
        return False
    one, two = given.one, given.one + given.one
    if given.zero == 0 and one == 1:
        pairs = [(two, two + one), (two**7, two**7 + one)]
        is_idempotent = given.plus(one, one) == one
        return _seems(given.times, operator.mul, pairs) and (
            is_idempotent or _seems(given.plus, operator.add, pairs)
        )
    is_cost = one == 0 and given.zero in (math.inf, -math.inf)
    return is_cost and (given.plus(one, one) == one or _seems(given.times, operator.add, [(1, 2)]))


def _seems(operation: Binary, model: Binary, pairs: list[tuple[Any, Any]]) -> bool:
    try:
        return all(abs(operation(x, y) / model(x, y) - 1) < 1e-12 for x, y in pairs)
    except Exception:  # the samples need not be weights at all
        return False


# Storage


def _storage_type(declared: Any, semiring: str, one: Weight) -> np.dtype[Any]:
    """The dtype of arrays of weights, given the `dtype` that a semiring declares or None."""
    kinds = [_plain_type(kind) for kind in _flattened(declared)]
    if not isinstance(declared, tuple) and kinds[0] in (*_NUMBERS, object):
        return kinds[0]
    if not (0 < len(kinds) <= MOST_PARTS and all(kind in _NUMBERS for kind in kinds)):
        raise TypeError(
            f"the dtype of {semiring} must be float, int or a tuple of up to {MOST_PARTS} of "
            f"those, not {declared!r}"
        )
    if type(one) is not tuple or len(one) != len(declared):
        raise TypeError(
            f"by its dtype, the weights of {semiring} are plain tuples of {len(declared)} "
            f"numbers, but its one is {one!r}"
        )
    fields = [("", _storage_type(kind, semiring, x)) for kind, x in zip(declared, one, strict=True)]
    return np.dtype(fields, align=True)  # as machine code lays out a tuple


def _flattened(declared: Any) -> list[Any]:
    is_tuple = isinstance(declared, tuple)
    return [kind for part in declared for kind in _flattened(part)] if is_tuple else [declared]


def _plain_type(declared: Any) -> np.dtype[Any]:
    try:
        return np.dtype(object if declared is None else declared)
    except TypeError:
        return np.dtype(str)


def _stored(operation: Callable[..., Weight], dtype: np.dtype[Any], semiring: str) -> Any:
    """An operation that is given Python's numbers, not NumPy's, and whose results can be stored.

    So it neither wraps around nor is cut short, whichever loop calls it.
    """
    if dtype.hasobject:
        return operation
    convert = converter(dtype)

    def on_stored(*weights: Weight) -> Weight:
        result = operation(*[w.item() if isinstance(w, np.generic) else w for w in weights])
        try:
            return convert(result)
        except (TypeError, ValueError, OverflowError) as error:
            raise type(error)(
                f"{semiring} has computed {reprlib.repr(result)} from "
                f"{' and '.join(map(str, weights))}, which is no weight of its dtype: {error}. "
                "Without `dtype`, weights may be any Python values."
            ) from None

    return on_stored
