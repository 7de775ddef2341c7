"""What a semiring can do and what it is like, as one record that algorithms read."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._runtime import Weight, cached_property, floats_of
from .anatomy import is_number, leaves, weight_bytes

Unary = Callable[[Weight], Weight]
Binary = Callable[[Weight, Weight], Weight]

EXACT, COST, FACTOR = -3, -2, -1
"""The roles of a number in a weight: it is compared exactly, absolutely or relatively."""
SMALLEST = sys.float_info.min
_MEANINGS = {
    "inverse": "division by a non-zero weight",
    "divide": "division of a term by a sum",
    "negate": "subtraction",
    "star": "the sum of all powers of a weight",
    "cost": "a number that ranks weights",
}


class WorkingForm(NamedTuple):
    """An isomorphic semiring with faster values, for inner loops on objects."""

    ring: Traits
    lower: Unary
    lift: Unary  # for non-zero weights
    size: Callable[[Weight], int]  # of a lowered weight, in bytes


@dataclass(frozen=True, eq=False, repr=False)
class Traits:
    """A semiring as the library computes in it. `traits_of` derives them.

    `times`, `inverse`, `divide` and `quantize` take zero, and never pass it on to a user's code.
    An operation that the semiring lacks raises a `TypeError` that names it.

    Kernels may use `zero`, `one` and the `operations`, and read the `constants`. A branch that a
    constant rules out is not compiled.
    """

    given: Any  # the user's object
    name: str
    dtype: np.dtype[Any]  # of arrays of weights
    examples: tuple[Any, ...]  # a number of each rounded type that was found in the weights
    parts: tuple[Traits, ...]  # of a direct or lexicographic product
    is_direct_product: bool
    # Of expectations: the x[i]·y[j] that entry k of a product has beside x[k]·y[0]. All have i < k.
    terms: Sequence[Sequence[tuple[int, int]]]

    zero: Weight
    one: Weight
    plus: Binary
    times: Binary
    inverse: Unary
    common_factor: Binary  # what `divide` can take out of two weights: usually their sum
    divide: Binary  # x and a common factor y give a z with times(y, z) == x
    negate: Unary
    star: Unary  # the user's own, or else the sum of the powers if that settles
    cost: Unary  # in the user's own unit
    abilities: frozenset[str]  # the optional members that `given` has

    is_builtin: bool
    is_idempotent: bool
    is_selective: bool  # plus is known to pick one of its arguments
    is_commutative: bool | None  # None if nobody has said: see `commute`
    is_locally_finite: bool  # finitely many weights are known to generate finitely many
    size: int | None  # the number of weights, if it is finite

    noise: float  # the relative error of a few dozen operations; 0 if weights are exact
    is_float: bool  # weights are plain 64-bit floats
    is_additive: bool  # one is the number 0, so weights are compared absolutely
    adds: bool  # weights are plain floats, and times is +
    multiplies: bool  # weights are plain floats, and times is ×
    watches_range: (
        bool  # callers test a float product for `in_range`; other products test themselves
    )
    nats: float | None  # the u for which x ↦ e^(-u·x) turns plus and times into + and ×
    is_arithmetic: bool  # weights are numbers, and plus and times are their own + and ×
    may_be_probabilities: bool  # or costs. This only refuses others, and selects no method

    coerce: Callable[[Any], Weight] | None
    parse: Callable[[str], Weight] | None
    format: Callable[[Weight], str]
    quantize: Callable[[Weight, float], Any] | None
    admits: Callable[[Any], Any] | None  # of built-in floats: which of an array are weights
    to_rational: Unary | None  # a homomorphism, where divergence can be decided exactly
    is_opposite: bool = False

    def __repr__(self) -> str:
        return self.name

    @property
    def is_semifield(self) -> bool:
        """Whether every non-zero weight has an inverse."""
        return "inverse" in self.abilities

    @property
    def can_divide(self) -> bool:
        """Whether `divide` can take a `common_factor` out of some weights."""
        return self.is_semifield or "divide" in self.abilities or "quotient" in self.abilities

    @property
    def subtracts(self) -> bool:
        """Whether weights have negatives."""
        return "negate" in self.abilities

    @property
    def has_cost(self) -> bool:
        """Whether `cost` ranks weights."""
        return "cost" in self.abilities

    @property
    def is_field(self) -> bool:
        """Whether weights can be subtracted and divided. They need not commute."""
        return self.is_semifield and self.subtracts

    @property
    def is_exact(self) -> bool:
        """Whether weights are free of rounding, so that they need no tolerance."""
        return not self.noise

    @cached_property
    def can_vanish(self) -> bool:
        """Whether a sum whose largest number is only a rounding error counts as zero."""
        return not (self.is_idempotent or self.parts) and max(self.roles) >= FACTOR

    @cached_property
    def is_boolean(self) -> bool:
        """Whether one is the only non-zero weight, and one plus one is one."""
        return self.dtype.kind == "b" and self.is_idempotent

    @cached_property
    def compiles(self) -> bool:
        """Whether weights are stored as numbers, so that kernels can be machine code."""
        return not self.dtype.hasobject

    @cached_property
    def has_parts(self) -> bool:
        """Whether weights are tuples that are stored as numbers. Take them out with `item`."""
        return self.dtype.names is not None

    @cached_property
    def roles(self) -> tuple[int, ...]:
        """How each leaf of a weight is compared. Zero and one tell.

        A leaf that is 0 in one, but not in zero, is a `COST`. Independent factors, as in (1, 1),
        are each a `FACTOR`. Where one has a 0 that is no cost, as (1, 0) or a matrix has, products
        mix the leaves and can cancel them. Such leaves share a role from 0 up, and are compared
        relative to the largest of them.
        """
        if self.parts:
            roles: list[int] = []
            for part in self.parts:
                roles += [role if role < 0 else role + len(roles) for role in part.roles]
            return tuple(roles)
        ones, zeros = leaves(self.one), leaves(self.zero)
        if self.is_exact or all(leaf == 0 for leaf in ones if is_number(leaf)):
            return (EXACT if self.is_exact else COST,) * max(len(ones), 1)
        pairs = list(zip(ones, zeros if len(zeros) == len(ones) else [0] * len(ones), strict=True))
        factor = 0 if (0, 0) in pairs else FACTOR
        return tuple(COST if one == 0 and zero != 0 else factor for one, zero in pairs)

    @cached_property
    def opposite(self) -> Traits:
        """The semiring with its products the other way around, for walking arcs backwards."""
        if self.is_commutative:
            return self
        times, parts = self.times, tuple(part.opposite for part in self.parts)
        return self.replace(
            times=lambda x, y: times(y, x), parts=parts, is_opposite=not self.is_opposite
        )

    @cached_property
    def working_form(self) -> WorkingForm:
        """The semiring's faster form, or the semiring itself."""
        form = getattr(self.given, "working_form", None) if self.is_builtin else None
        return form or WorkingForm(self, _unchanged, _unchanged, weight_bytes)

    @property
    def constants(self) -> dict[str, Any]:
        """The traits that kernels may read."""
        names = (
            *("can_divide", "can_vanish", "has_parts", "is_additive", "is_boolean", "is_exact"),
            *("is_float", "is_idempotent", "is_semifield", "roles", "watches_range"),
        )
        return {name: getattr(self, name) for name in names}

    @property
    def operations(self) -> dict[str, Callable[..., Weight]]:
        """What the compiler makes of a user's operations: functions of `given` and of weights.

        Where one raises, the interpreter does it again by the field of the same name.
        """
        has_quotient = "quotient" in self.abilities
        quotient = _quotient if has_quotient else _divide
        return {
            "plus": _plus,
            "times": _opposite_times if self.is_opposite else _times,
            "inverse": _inverse,
            "negate": _negate,
            "common_factor": _common_factor if has_quotient else _plus,
            "divide": _times_inverse if self.is_semifield else quotient,
        }

    def replace(self, **changes: Any) -> Traits:
        """A copy with some fields changed. Machine code still runs the operations of `given`."""
        return dataclasses.replace(self, **changes)


def better(ring: Traits, x: Weight, y: Weight) -> bool:
    """Whether `x` is strictly preferred to `y` in an idempotent semiring. Kernels may call this."""
    return bool(x != y and ring.plus(x, y) == x)


def lacking(semiring: str, ability: str, purpose: str, hint: str = "") -> TypeError:
    """The error for a missing ability."""
    return TypeError(
        f"{purpose} needs {_MEANINGS[ability]}, and {semiring} has no `{ability}`. {hint}".strip()
    )


def require(ring: Traits, ability: str, purpose: str, hint: str = "") -> None:
    """Raise a `TypeError` that names the ability, unless the semiring has it."""
    if ability not in ring.abilities:
        raise lacking(ring.name, ability, purpose, hint)


def require_order(ring: Traits, purpose: str) -> None:
    """Refuse a semiring whose `plus` does not choose the better of two weights."""
    if not ring.is_idempotent:
        raise TypeError(
            f"{purpose} needs an idempotent semiring, whose plus picks the better weight, and "
            f"{ring} is not one. Convert the automaton to TROPICAL or VITERBI first."
        )


def _unchanged(x: Weight) -> Weight:
    return x


def _plus(given: Any, x: Weight, y: Weight) -> Weight:
    return given.plus(x, y)


def _times(given: Any, x: Weight, y: Weight) -> Weight:
    if x == given.zero or y == given.zero:
        return given.zero
    product = given.times(x, y)
    is_tiny = _norm(product) < SMALLEST
    if is_tiny and _norm(x) > 0 and _norm(y) > 0 and _norm(x) * _norm(y) < SMALLEST:
        raise FloatingPointError
    return product


def _norm(x: Weight) -> float:
    largest = 0.0
    for part in floats_of(x):
        largest = max(largest, abs(part))
    return largest


def _opposite_times(given: Any, x: Weight, y: Weight) -> Weight:
    return _times(given, y, x)


def _inverse(given: Any, x: Weight) -> Weight:
    return x if x == given.zero else given.inverse(x)


def _negate(given: Any, x: Weight) -> Weight:
    return given.negate(x)


def _common_factor(given: Any, x: Weight, y: Weight) -> Weight:
    return given.common_factor(x, y)


def _times_inverse(given: Any, x: Weight, y: Weight) -> Weight:
    return _times(given, _inverse(given, y), x)


def _divide(given: Any, x: Weight, y: Weight) -> Weight:
    return x if x == given.zero else given.divide(x, y)


def _quotient(given: Any, x: Weight, y: Weight) -> Weight:
    return x if x == given.zero else given.quotient(x, y)
