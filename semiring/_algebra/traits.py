"""What a semiring can do and what it is like, as one record that algorithms read."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._runtime import Weight
from .anatomy import is_number, leaves, weight_bytes

Unary = Callable[[Weight], Weight]
Binary = Callable[[Weight, Weight], Weight]


class WorkingForm(NamedTuple):
    """An isomorphic semiring with faster values, for inner loops on objects."""

    ring: Traits
    lower: Unary
    lift: Unary  # for non-zero weights
    size: Callable[[Weight], int]  # of a lowered weight, in bytes


@dataclass(frozen=True, eq=False, repr=False)
class Traits:
    """A semiring as the library computes in it. `traits_of` derives them.

    `times`, `inverse` and `quantize` take zero, and never pass it on to a user's code. An
    operation that the semiring lacks raises a `TypeError` that names it.

    Kernels may use `zero`, `one`, `plus`, `times`, `inverse` and `negate`, and read
    `is_additive`, `is_boolean`, `is_exact`, `is_float`, `is_idempotent`, `watches_range` and the
    three about parts. A branch that such a flag rules out is not compiled.
    """

    given: Any  # the user's object
    name: str
    dtype: np.dtype[Any]  # of arrays of weights
    examples: tuple[Any, ...]  # a number of each rounded type that was found in the weights

    zero: Weight
    one: Weight
    plus: Binary
    times: Binary
    inverse: Unary
    negate: Unary
    star: Unary  # the user's own, or else what idempotence gives
    cost: Unary  # in the user's own unit
    abilities: frozenset[str]  # the optional members that `given` has

    is_builtin: bool
    is_idempotent: bool
    is_commutative: bool | None  # None if nobody has said: see `commute`
    size: int | None  # the number of weights, if it is finite

    noise: float  # the relative error of a few dozen operations; 0 if weights are exact
    is_float: bool  # weights are plain 64-bit floats
    is_additive: bool  # one is the number 0, so weights are compared absolutely
    adds: bool  # weights are plain floats, and times is +
    multiplies: bool  # weights are plain floats, and times is ×
    watches_range: bool  # a float product that is not `in_range` is an error
    nats: float | None  # the u for which x ↦ e^(-u·x) turns plus and times into + and ×
    is_arithmetic: bool  # weights are numbers, and plus and times are their own + and ×

    coerce: Callable[[Any], Weight] | None
    parse: Callable[[str], Weight] | None
    format: Callable[[Weight], str]
    quantize: Callable[[Weight, float], Any] | None
    admits: Callable[[Any], Any] | None  # of built-in floats, whose operations take arrays too
    to_rational: Unary | None  # a homomorphism, where divergence can be decided exactly
    is_opposite: bool = False

    def __repr__(self) -> str:
        return self.name

    @property
    def divides(self) -> bool:
        """Whether this is a semifield."""
        return "inverse" in self.abilities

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
        return self.divides and self.subtracts

    @property
    def is_exact(self) -> bool:
        """Whether weights are free of rounding, so that they need no tolerance."""
        return not self.noise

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
    def cost_parts(self) -> tuple[bool, ...]:
        """Which leaves of a weight are costs: 0 in one, but not in zero."""
        ones, zeros = leaves(self.one), leaves(self.zero)
        if all(leaf == 0 for leaf in ones if is_number(leaf)):
            return (True,) * max(len(ones), 1)
        zeros = zeros if len(zeros) == len(ones) else [0] * len(ones)
        return tuple(bool(one == 0 and zero != 0) for one, zero in zip(ones, zeros, strict=True))

    @cached_property
    def mixes_parts(self) -> bool:
        """Whether one has a 0 that is no cost, so that products mix the leaves."""
        roles = zip(leaves(self.one), self.cost_parts, strict=False)
        return any(one == 0 and not is_cost for one, is_cost in roles)

    @cached_property
    def opposite(self) -> Traits:
        """The semiring with its products the other way around, for walking arcs backwards."""
        if self.is_commutative:
            return self
        times = self.times
        return self.replace(times=lambda x, y: times(y, x), is_opposite=not self.is_opposite)

    @cached_property
    def working_form(self) -> WorkingForm:
        """The semiring's faster form, or the semiring itself."""
        form = getattr(self.given, "working_form", None) if self.is_builtin else None
        return form or WorkingForm(self, _unchanged, _unchanged, weight_bytes)

    def replace(self, **changes: Any) -> Traits:
        """A copy with some fields changed. Machine code still runs the operations of `given`."""
        return dataclasses.replace(self, **changes)


def _unchanged(x: Weight) -> Weight:
    return x


def better(ring: Traits, x: Weight, y: Weight) -> bool:
    """Whether `x` is strictly preferred to `y` in an idempotent semiring. Kernels may call this."""
    return bool(x != y and ring.plus(x, y) == x)
