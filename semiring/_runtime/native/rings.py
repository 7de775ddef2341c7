"""Describe a semiring to the compiler."""

import weakref
from typing import Any, NamedTuple

import numpy as np

from ..types import Ring
from .recipes import Method, Object, Reader, digest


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
    given = reader.object(ring.given, [*ring.operations, "quotient"], fields)
    members = given.members if ring.is_builtin else {}
    members |= {name: reader.read(value) for name, value in ring.constants.items()}
    for name in "zero", "one":
        weight = np.array(getattr(ring, name), ring.dtype).item()
        members[name] = given.members[name] = reader.read(weight)
    if not ring.is_builtin:
        members |= {name: Method(reader.read(f)) for name, f in ring.operations.items()}
    recipe = RingRecipe(Object(members), None if ring.is_builtin else given)
    return Description(recipe, digest(recipe), tuple(fields), reader)
