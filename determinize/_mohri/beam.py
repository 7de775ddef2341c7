"""The pruned order: expand states best first, and leave out what lies beyond a beam.

The input is pushed first, so from every state the best way to finish weighs one. Then the weight of
the best path to a state is also that of the best word through it: states can be expanded in that
order, once each. Likewise an entry of a reached vector weighs as much as the best word through it,
and is dropped if that leaves the beam. So residuals stay within the beam, even on free cycles.

Over probabilities, paths are judged by their own weights and what is kept is summed. A sum does
not tell how good its best term is, so that run carries both, in the semifield `_BestAndSum`.

`kernels/orders.py` has the compiled form.
"""

import functools
import heapq
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring import LOG
from semiring._algebra import Traits, WorkingForm, as_fractions, better, forgiving, traits_of
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.convert import converted, converted_weights
from wfsa._algorithms.epsilon import with_cycles_summed
from wfsa._algorithms.prune import beam_weight, by_best_path, widened
from wfsa._algorithms.push import reweighted
from wfsa._algorithms.shortest_distance import PathTree, shortest_path_tree
from wfsa._algorithms.shortest_path import sort_key
from wfsa._core import Machine, precise, rounded

from .._guard import Termination, residual_error
from .factoring import is_spoiled, large_gain

_Pair: TypeAlias = tuple[float, float]


class Beam(NamedTuple):
    """How far a run goes. Both weights are relative to the initial weight of the result."""

    start: Weight  # of the empty path
    worst: Weight  # of a path that must be kept
    is_widened: bool  # whether that allows for rounding already


class _BestAndSum:
    """The cost of the best of some paths, and that of their sum.

    With an infinite sum, such pairs stay so, and are ordered by their best path.
    """

    name, dtype, commutative = "LOG", (float, float), True
    zero, one = (math.inf, math.inf), (0.0, 0.0)

    def plus(self, x: _Pair, y: _Pair) -> _Pair:
        low, high = (x[1], y[1]) if x[1] < y[1] else (y[1], x[1])
        total = low if high == math.inf else low - math.log1p(math.exp(low - high))
        return min(x[0], y[0]), total

    def times(self, x: _Pair, y: _Pair) -> _Pair:
        return x[0] + y[0], x[1] + y[1]

    def inverse(self, x: _Pair) -> _Pair:
        return 0.0 - x[0], 0.0 - x[1]

    def star(self, x: _Pair) -> _Pair:
        return 0.0, LOG.star(x[1])


BEST_AND_SUM = _BestAndSum()


@functools.cache
def _pair_traits() -> Traits:
    """Without the checks around a user's operations, which take ten times as long as these."""
    own = BEST_AND_SUM
    return traits_of(own).replace(plus=own.plus, times=own.times, inverse=own.inverse)


def is_unlimited(a: Machine, beam: Weight) -> bool:
    """Whether a user's beam keeps everything."""
    ring = by_best_path(a, "A beam").ring
    return bool(beam_weight(ring, beam) == ring.zero)


def within_beam(
    a: Machine,
    beam: Weight,
    prepare: Callable[[Machine], Machine],
    tolerance: float,
    limits: Limits,
) -> tuple[Machine, Beam]:
    """The automaton to explore in place of a trim one, and how far. It may need `restored`."""
    width = beam_weight((judged := by_best_path(a, "A beam")).ring, beam)
    if judged is not a:
        return _with_best_paths(a, width, tolerance, limits)
    b = pushed(prepare(precise(a, subtracts=True)), "A beam", tolerance, limits)[0]
    ring, best = b.ring, functools.reduce(b.ring.plus, b.start.values())
    width = width if ring is a.ring else as_fractions(np.array([width])).item()
    if ring.is_selective and ring.parts and ring.parts[0].is_float and width[0] != ring.one[0]:
        return b, Beam(ring.one, (widened(ring.parts[0], width[0], best[0]), *width[1:]), True)
    return b, Beam(ring.one, widened(ring, width, best), ring.is_exact or ring.is_float)


def _with_best_paths(
    a: Machine, width: Weight, tolerance: float, limits: Limits
) -> tuple[Machine, Beam]:
    """The pushed automaton over `_BestAndSum`. Its ε-arcs are followed on demand."""
    log, ring = traits_of(LOG), _pair_traits()
    costs = by_best_path(converted(a, log, None, limits), "A beam")
    if precise(costs, subtracts=True) is not costs:
        raise residual_error(log)
    costs = pushed(costs, "A beam", tolerance, limits)[0]
    width = converted_weights(a.ring, log, np.array([width]), lambda _: "beam").item()
    width = widened(costs.ring, width, min(costs.start.values()))
    limits.claim(ring.dtype.itemsize * 2 * a.size)
    columns = costs.arcs.weights, costs.initial, costs.final
    weights, initial, final = (np.repeat(column, 2).view(ring.dtype) for column in columns)
    arcs = costs.arcs._replace(weights=weights)
    b = costs.replace(ring=ring, arcs=arcs, initial=initial, final=final)
    return with_cycles_summed(b, limits), Beam((0.0, math.inf), (width, math.inf), True)


def restored(d: Machine, ring: Traits, what: str, limits: Limits) -> Machine:
    """A result over the semiring that the user gave, after a run on fractions or on pairs."""
    if d.ring.given is not BEST_AND_SUM:
        return rounded(d, ring, what)
    weights, initial, final = (x["f1"].copy() for x in (d.arcs.weights, d.initial, d.final))
    arcs = d.arcs._replace(weights=weights)
    sums = d.replace(ring=traits_of(LOG), arcs=arcs, initial=initial, final=final)
    return converted(sums, ring, None, limits)


def pushed(a: Machine, purpose: str, tolerance: float, limits: Limits) -> tuple[Machine, PathTree]:
    """The automaton in which the best way to finish weighs one everywhere, and those ways."""
    ring, tree = a.ring, shortest_path_tree(a, purpose, reverse=True, limits=limits)
    if ring.noise and ring.is_additive and (gain := large_gain(ring, tree.distance)) is not None:
        for weight in {*a.arcs.weights.tolist(), *a.start.values(), *a.ends.values()}:
            if is_spoiled(weight + gain - gain - weight, weight, tolerance):
                raise residual_error(ring)
    return reweighted(a, tree.distance), tree


class Agenda:
    """The states that wait, each with the best path to it so far."""

    def __init__(self, form: WorkingForm, beam: Beam, tolerance: float) -> None:
        ring = self._ring = form.ring
        self._judge = ring if beam.is_widened else forgiving(ring, max(tolerance, ring.noise))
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

    @property
    def advice(self) -> str:
        return "Give a larger `budget`, a narrower `beam`, or use `best_words`."

    def inference(self, states: int) -> str:
        return ""

    def monoid_size(self) -> int:
        raise ValueError('budget="monoid" does not cap a run with a `beam`: give a number')
