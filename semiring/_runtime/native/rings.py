"""Describe a semiring to the compiler."""

import sys
import weakref
from typing import Any, NamedTuple

import numpy as np

from ..primitives import floats_of
from ..types import Ring, Weight
from .recipes import Method, Object, Reader, digest

_OPERATIONS = "plus", "times", "inverse", "negate"
_CONSTANTS = (  # the traits that kernels may read
    *("is_additive", "is_boolean", "is_exact", "is_float", "is_idempotent", "watches_range"),
    *("has_parts", "cost_parts", "mixes_parts"),
)
_SMALLEST = sys.float_info.min


class RingRecipe(NamedTuple):
    """A semiring as kernels see it. The methods of a user's are called with what was `given`."""

    traits: Object
    given: Object | None


class Description(NamedTuple):
    """A recipe, with what is needed to use it and to keep it current."""

    recipe: RingRecipe
    digest: str
    fields: tuple[Any, ...]  # numeric attributes, so that Mod(5) and Mod(7) share their code
    reader: Reader


_descriptions: "weakref.WeakKeyDictionary[Any, Description]" = weakref.WeakKeyDictionary()


def described(ring: Ring) -> Description:
    """The description of a semiring as it is now."""
    known = _descriptions.get(ring)
    if known is None or not (ring.is_builtin or known.reader.is_current()):
        known = _descriptions[ring] = _describe(ring)
    return known


def stand_in(ring: Ring) -> tuple[Any, ...]:
    """What machine code takes in place of a semiring that has just been `described`."""
    return *_descriptions[ring].fields, ring


def _describe(ring: Ring) -> Description:
    reader = Reader("plain" if ring.is_builtin else "checked")
    fields: list[Any] = []
    given = reader.object(ring.given, _OPERATIONS, fields)
    members = given.members if ring.is_builtin else {}
    members |= {name: reader.read(getattr(ring, name)) for name in _CONSTANTS}
    for name in "zero", "one":
        weight = np.array(getattr(ring, name), ring.dtype).item()
        members[name] = given.members[name] = reader.read(weight)
    if not ring.is_builtin:
        guarded = _plus, _opposite_times if ring.is_opposite else _times, _inverse, _negate
        members |= {n: Method(reader.read(f)) for n, f in zip(_OPERATIONS, guarded, strict=True)}
    recipe = RingRecipe(Object(members), None if ring.is_builtin else given)
    return Description(recipe, digest(recipe), tuple(fields), reader)


def _plus(given: Any, x: Weight, y: Weight) -> Weight:
    return given.plus(x, y)


def _times(given: Any, x: Weight, y: Weight) -> Weight:
    if x == given.zero or y == given.zero:
        return given.zero
    product = given.times(x, y)
    is_tiny = len(floats_of(x)) > 1 and _norm(product) < _SMALLEST
    if is_tiny and _norm(x) > 0 and _norm(y) > 0 and _norm(x) * _norm(y) < _SMALLEST:
        raise FloatingPointError  # kernels watch the range of plain floats only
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
