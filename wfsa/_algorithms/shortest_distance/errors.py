"""Errors about sums over paths, in the user's own names."""

import functools
from collections.abc import Sequence

import numpy as np

from semiring import DivergentSum
from semiring._runtime import Weight, watched

from ..._core import Label, Machine, State, picked


class NegativeCycle(DivergentSum):
    """A cycle improves a path each time around, so there is no best path.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, NegativeCycle, shortest_path
    >>> try:
    ...     shortest_path(WFSA(TROPICAL, [(0, "a", 1, 1), (1, "b", 0, -3)], [0], [1]))
    ... except NegativeCycle as error:
    ...     print(error.cycle, error.weight)
    ((0, 'a', 1, 1.0), (1, 'b', 0, -3.0)) -2.0

    Attributes:
        cycle: Its arcs in order, each as `(source, label, target, weight)`.
        weight: The product of their weights.
    """

    __module__ = "wfsa"

    def __init__(self, cycle: Sequence[tuple[State, Label, State, Weight]], weight: Weight) -> None:
        self.cycle = tuple(cycle)
        self.weight = weight
        shown = cycle if len(cycle) <= 12 else [*cycle[:6], *cycle[-6:]]
        steps = [f" -{label}/{w}-> {target!r}" for _, label, target, w in shown]
        if len(cycle) > 12:
            steps.insert(6, f" ...({len(cycle) - 12:,} more arcs)...")
        super().__init__(
            f"the cycle {cycle[0][0]!r}{''.join(steps)} weighs {weight} and improves a path each "
            "time around, so there is no best path. Remove or reweight one of its arcs."
        )


def negative_cycle(a: Machine, arcs: Sequence[int]) -> NegativeCycle:
    """The error for a cycle, given as arc numbers in order. It is shown from its first state."""
    first, labels, targets, weights = a.arcs
    ordered = np.roll(arcs, -int(np.argmin(arcs)))
    sources = picked(a.states, first.searchsorted(ordered, "right") - 1)
    columns = picked(a.labels, labels[ordered]), picked(a.states, targets[ordered])
    factors = weights[ordered].tolist()
    cycle = list(zip(sources, *columns, factors, strict=True))
    return NegativeCycle(cycle, watched(None, functools.reduce, a.ring.times, factors))


def divergent_sum(a: Machine, states: Sequence[int], cause: DivergentSum) -> DivergentSum:
    """The error for a component whose cycles have no sum."""
    names = ", ".join(repr(a.states[state]) for state in states[:8])
    more = f" and {len(states) - 8:,} more" if len(states) > 8 else ""
    return DivergentSum(
        f"the sum over the cycles through state{'s' * (len(states) > 1)} {names}{more} diverges: "
        f"{cause}. Make those cycles lighter, or remove them."
    )
