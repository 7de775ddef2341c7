"""Add up weights by key, at the cost of the keys that occur."""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import Array, Limits, Weight, allocate


class Tally(NamedTuple):
    """The sums of some keys. Its user keeps their count, and clears `has_sum` after them."""

    keys: Array  # a list, with one entry to spare
    has_sum: Array  # by key
    sums: Array  # by key


def empty_tally(ring: Traits, size: int, limits: Limits) -> Tally:
    """Claim and allocate a tally for the keys below `size`."""
    columns = (size + 1, np.int32), (size, bool), (size, ring.dtype)
    return Tally(*(allocate(length, dtype, limits, zeros=True) for length, dtype in columns))


def add_to(ring: Traits, tally: Tally, count: int, key: int, term: Weight) -> int:
    """Add a term to a tally of `count` keys, and return the new count. Kernels may call this."""
    if tally.has_sum[key]:
        tally.sums[key] = ring.plus(tally.sums[key], term)
        return count
    tally.keys[count], tally.has_sum[key], tally.sums[key] = key, True, term
    return count + 1
