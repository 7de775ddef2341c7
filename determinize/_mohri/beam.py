"""The pruned order: expand states best first, and leave out what lies beyond a beam.

The input is pushed first, so from every state the best way to finish weighs one. Then the weight of
the best path to a state is also that of the best word through it: states can be expanded in that
order, once each. Likewise an entry of a reached vector weighs as much as the best word through it,
and is dropped if that leaves the beam. So residuals stay within the beam, even on free cycles.

`kernels/orders.py` has the compiled form.
"""

import functools
import heapq
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits, WorkingForm, as_fractions, better, forgiving
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.prune import widened
from wfsa._algorithms.push import reweighted
from wfsa._algorithms.shortest_distance import BestPaths, best_tree
from wfsa._algorithms.shortest_path import sort_key
from wfsa._core import Machine

from .._guard import Termination, residual_error
from .factoring import is_spoiled, large_gain


class Beam(NamedTuple):
    """How far a run goes. Both weights are relative to the initial weight of the result."""

    start: Weight  # of the empty path
    worst: Weight  # of a word that must be kept


def within_beam(
    a: Machine, width: Weight, given: Traits, tolerance: float, limits: Limits
) -> tuple[Machine, Beam]:
    """The automaton to explore, and how far. `a` may have fractions for the floats of `given`."""
    b, ring = pushed(a, "A beam", tolerance, limits)[0], a.ring
    width = width if ring is given else as_fractions(np.array([width])).item()
    best = functools.reduce(ring.plus, b.start.values())
    return b, Beam(ring.one, widened(ring, width, best))


def pushed(a: Machine, purpose: str, tolerance: float, limits: Limits) -> tuple[Machine, BestPaths]:
    """The automaton in which the best way to finish weighs one everywhere, and those ways."""
    ring, tree = a.ring, best_tree(a, purpose, reverse=True, limits=limits)
    if ring.noise and ring.is_additive and (gain := large_gain(ring, tree.distance)) is not None:
        for weight in {*a.arcs.weights.tolist(), *a.start.values(), *a.ends.values()}:
            if is_spoiled(weight + gain - gain - weight, weight, tolerance):
                raise residual_error(ring)
    return reweighted(a, tree.distance), tree


class Agenda:
    """The states that wait, each with the best path to it so far."""

    def __init__(self, form: WorkingForm, beam: Beam, tolerance: float) -> None:
        ring = self._ring = form.ring
        is_widened = ring.is_exact or ring.is_float  # else rounding must be forgiven at the edge
        self._judge = ring if is_widened else forgiving(ring, max(tolerance, ring.noise))
        self._current, self._worst = form.lower(beam.start), form.lower(beam.worst)
        self._key = sort_key(ring)
        self._forward = {0: self._current}
        self._heap: list[tuple[Any, int]] = [(self._key(self._current), 0)]
        self._rows: dict[int, int] = {}

    def next_state(self) -> int:
        """The best waiting state. The other methods are about that one."""
        while (state := heapq.heappop(self._heap)[1]) in self._rows:
            pass
        self._rows[state], self._current = len(self._rows), self._forward[state]
        return state

    def is_beyond_beam(self, weight: Weight) -> bool:
        """Whether a weight, after the path to the state, is worse than the beam allows."""
        return better(self._judge, self._worst, self._ring.times(self._current, weight))

    def within_beam(self, reached: dict[Any, Weight]) -> Vector:
        """The entries of a vector that are not."""
        return {member: w for member, w in reached.items() if not self.is_beyond_beam(w)}

    def offer(self, target: int, weight: Weight) -> None:
        """Note an arc of the state."""
        forward, key = self._ring.times(self._current, weight), self._key
        if target not in self._forward or key(forward) < key(self._forward[target]):
            self._forward[target] = forward
            heapq.heappush(self._heap, (key(forward), target))

    def rows(self) -> list[int]:
        """When each state was expanded."""
        return [self._rows[state] for state in range(len(self._rows))]


class BeamTermination(Termination):
    """The states within a beam are no orbit, so they tell nothing of the monoid."""

    advice = "Give a larger `budget`, a narrower `beam`, or use `best_words`."

    def inference(self, states: int) -> str:
        return ""

    def monoid_size(self) -> int:
        raise ValueError('budget="monoid" does not cap a run with a `beam`: give a number')
