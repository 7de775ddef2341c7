"""What tells the machine code of one semiring from that of another."""

import itertools
from typing import Any

from .types import Ring

_ATTRIBUTE_LISTS = "__dict__", "__slots__", "_fields"


def code_key(ring: Ring) -> tuple[Any, ...]:
    """What decides a semiring's machine code: its class, and any functions the instance holds."""
    if ring is None or ring.is_builtin:
        return (type(ring and ring.given),)
    given = ring.given
    names = itertools.chain(*(getattr(given, listing, ()) for listing in _ATTRIBUTE_LISTS))
    functions = ((name, f) for name in names if callable(f := getattr(given, name, None)))
    return type(given), ring.is_opposite, ring.watches_range, *functions
