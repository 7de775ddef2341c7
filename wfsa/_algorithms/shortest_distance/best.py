"""A tree of best paths, as the searches for one build it."""

from typing import NamedTuple

from semiring._algebra import Traits, is_nonzero
from semiring._runtime import Array, Weight

from ..._core import UNREACHED, arrivals_at


class BestPaths(NamedTuple):
    """A tree of best paths."""

    distance: Array
    arrival: Array  # the last arc of each state's path, or ROOT, or UNREACHED


class ImprovingCycle(Exception):
    """Carries the arc numbers of a cycle that is better than one."""


class Unordered(Exception):
    """The sum of two weights was neither of them, so there is no single best path."""


def roots_of(ring: Traits, start: Array) -> BestPaths:
    """The tree of the paths that have no arc."""
    return BestPaths(start.copy(), arrivals_at(is_nonzero(ring, start)))


def relax(ring: Traits, tree: BestPaths, arc: int, target: int, weight: Weight) -> int:
    """Offer a path to a state: 1 if it is better, 0 if not, -1 if the two cannot be compared."""
    known = tree.distance[target]
    total = ring.plus(weight, known)
    if total == known and not (ring.watches_range and tree.arrival[target] == UNREACHED):
        return 0  # but a first float that has become zero is recorded, and later reported
    tree.distance[target], tree.arrival[target] = total, arc
    return 1 if total == weight else -1
