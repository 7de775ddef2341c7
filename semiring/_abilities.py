"""Ask a semiring what it can do, and derive what it does not declare."""

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ._errors import DivergentSum
from ._protocols import Ring, Semiring, Weight

_STORAGE_TYPES = frozenset(map(np.dtype, (np.float64, np.int64, np.bool_, np.object_)))
_MEANINGS = {
    "inverse": "division by a non-zero weight",
    "negate": "subtraction",
    "star": "the sum of all powers of a weight",
    "cost": "a number that ranks weights",
    "parse": "weights read from text",
}


def name_of(ring: Ring) -> str:
    """What messages call a semiring."""
    return type(ring).__name__ if repr(ring) == object.__repr__(ring) else repr(ring)


def check_semiring(ring: Ring) -> None:
    """Refuse an object that lacks one of the four members of a semiring."""
    if isinstance(ring, type):
        raise TypeError(f"a semiring is an object, not a class: pass {ring.__name__}()")
    if missing := [name for name in ("zero", "one", "plus", "times") if not hasattr(ring, name)]:
        raise TypeError(f"{ring!r:.60} is not a semiring: it has no {', '.join(missing)}")
    if callable(getattr(ring.zero, "__func__", None)):
        raise TypeError(f"zero and one of {name_of(ring)} must be values, not methods")
    storage_type(ring)


def require(ring: Ring, ability: str, purpose: str, hint: str = "") -> None:
    """Raise a `TypeError` that names the ability, unless the semiring has it."""
    if not hasattr(ring, ability):
        raise TypeError(
            f"{purpose} needs {_MEANINGS[ability]}, and {name_of(ring)} has no `{ability}`. "
            f"{hint}".strip()
        )


def require_order(ring: Ring, purpose: str) -> None:
    """Refuse a semiring whose `plus` does not choose the better of two weights."""
    if not is_idempotent(ring):
        raise TypeError(
            f"{purpose} needs an idempotent semiring, whose plus picks the better weight, and "
            f"{name_of(ring)} is not one. Convert the automaton to TROPICAL or VITERBI first."
        )


def same_semiring(first: Ring, second: Ring) -> bool:
    """Whether two objects are one semiring: equal, or of one class with equal attributes."""
    first, second = as_given(first), as_given(second)
    if first == second:
        return True
    attributes = [getattr(ring, "__dict__", None) for ring in (first, second)]
    return type(first) is type(second) and attributes[0] == attributes[1]


class _WithFloats:
    """A user's semiring whose one is an int, but whose weights have turned out to be floats."""

    def __init__(self, ring: Ring) -> None:
        self.given, self.one = ring, float(ring.one)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.given, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _WithFloats, (self.given,)

    def __repr__(self) -> str:
        return name_of(self.given)


def as_used(ring: Ring, weights: Iterable[Weight]) -> Ring:
    """The semiring to compute in: floats need the tolerance, whatever the type of its one."""
    if hasattr(ring, "dtype") or hasattr(ring, "coerce") or type(ring.one) is not int:
        return ring
    kinds = {type(weight) for weight in weights if weight != ring.zero}
    divides = hasattr(ring, "inverse") and isinstance(ring.inverse(ring.one), float)
    if any(issubclass(kind, float) for kind in kinds) or (divides and kinds == {int}):
        return _WithFloats(ring)
    return ring


def as_given(ring: Ring) -> Semiring[Any]:
    """The semiring that `as_used` was given."""
    given: Semiring[Any] = ring.given if isinstance(ring, _WithFloats) else ring
    return given


def storage_type(ring: Ring) -> np.dtype[np.generic]:
    """The dtype of arrays of weights: float64, int64, bool or object."""
    dtype: np.dtype[np.generic] = np.dtype(getattr(ring, "dtype", object))
    if dtype not in _STORAGE_TYPES:
        raise TypeError(f"the dtype of {name_of(ring)} must be float or int, not {dtype}")
    return dtype


def is_numeric(ring: Ring) -> bool:
    """Whether the semiring's operations can be compiled."""
    return storage_type(ring).kind != "O"


def is_boolean(ring: Ring) -> bool:
    """Whether one is the only non-zero weight, and one plus one is one."""
    return storage_type(ring).kind == "b" and is_idempotent(ring)


def is_idempotent(ring: Ring) -> bool:
    """Whether x + x = x, which by distributivity follows from 1 + 1 = 1."""
    return bool(ring.plus(ring.one, ring.one) == ring.one)


def is_field(ring: Ring) -> bool:
    """Whether weights can be subtracted and divided."""
    return hasattr(ring, "negate") and hasattr(ring, "inverse")


def is_probabilistic(ring: Ring) -> bool:
    """Whether a weight is a real number of size e^-cost, and `plus` adds those numbers."""
    two = ring.plus(ring.one, ring.one)
    return hasattr(ring, "cost") and math.isclose(ring.cost(two), -math.log(2))


def better(ring: Ring, x: Weight, y: Weight) -> bool:
    """Whether `x` is strictly preferred to `y` in an idempotent semiring. Kernels may call this."""
    return bool(x != y and ring.plus(x, y) == x)


def star(ring: Ring, x: Weight) -> Weight:
    """The sum of all powers of `x`, by the semiring's `star` or, failing that, by idempotence."""
    if not hasattr(ring, "star"):
        if x == ring.zero or (is_idempotent(ring) and ring.plus(ring.one, x) == ring.one):
            return ring.one
        if is_idempotent(ring) and hasattr(ring, "inverse"):
            raise DivergentSum(f"the powers of {x} have no sum in {name_of(ring)}")
    require(ring, "star", "Summing around a cycle")
    return ring.star(x)


class WorkingForm(NamedTuple):
    """An isomorphic semiring with faster values, for inner loops on objects."""

    ring: Ring
    lower: Callable[[Weight], Weight]
    lift: Callable[[Weight], Weight]  # for non-zero weights
    size: Callable[[Weight], int]  # of a lowered weight, in bytes


def working_form(ring: Ring) -> WorkingForm:
    """The semiring's faster form, or the semiring itself."""
    form: WorkingForm | None = getattr(ring, "working_form", None)
    return form or WorkingForm(ring, _unchanged, _unchanged, weight_bytes)


def _unchanged(x: Weight) -> Weight:
    return x


def weight_bytes(x: Weight) -> int:
    """About how much memory a weight takes."""
    if type(x) is float:
        return 24
    if isinstance(x, tuple | frozenset):
        return sys.getsizeof(x) + sum(map(weight_bytes, x))
    parts = getattr(x, "numerator", 0), getattr(x, "denominator", 0)
    return sys.getsizeof(x) + sum(map(sys.getsizeof, parts))
