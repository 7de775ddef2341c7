"""A machine for code on objects: dicts stand in for the arrays that kernels work in."""

from collections import defaultdict
from typing import Any

from semiring._algebra import Traits, WorkingForm
from semiring._orbits import Vector
from semiring._runtime import Array, Weight

from ..._core import Arcs, Machine
from .closure import Closure, backoff_number, enter, spread


class _Lowered(dict[int, Weight]):
    """An array of weights in a working form, each converted when it is first asked for.

    Every zero becomes the very object `form.ring.zero`.
    """

    def __init__(self, ring: Traits, form: WorkingForm, weights: Array) -> None:
        self._ring, self._form, self._weights = ring, form, weights

    def __missing__(self, index: int) -> Weight:
        self[index] = weight = self._lowered(self._weights.item(index))
        return weight

    def load(self, low: int, high: int) -> None:
        """Convert some weights at once."""
        weights, zero, lowered = self._weights[low:high].tolist(), self._ring.zero, self._form.ring
        self.update(
            enumerate([lowered.zero if w is zero else self._lowered(w) for w in weights], low)
        )

    def _lowered(self, weight: Weight) -> Weight:
        if weight is self._ring.zero or weight == self._ring.zero:
            return self._form.ring.zero
        return self._form.ring.one if weight is self._ring.one else self._form.lower(weight)


class ObjectView:
    """A machine's arrays, from which indexing gives plain ints, and weights of a working form."""

    def __init__(self, a: Machine, form: WorkingForm) -> None:
        self._a, self._form, self.backoff = a, form, backoff_number(a)
        columns: Any = *(c.data for c in a.arcs[:3]), _Lowered(a.ring, form, a.arcs.weights)
        self.arcs = Arcs(*columns)
        self.final: Any = _Lowered(a.ring, form, a.final)

    def __reduce__(self) -> tuple[Any, ...]:
        return ObjectView, (self._a, self._form)

    def closed(self, vector: Vector, *letter: int) -> Vector:
        """The closure of a vector, with the states whose weights have cancelled."""
        room: Any = {}, {}, {}, {}, defaultdict(bool), defaultdict(bool), {}, {}
        closure, count = Closure(self.arcs, self.final, self.backoff, 0.0, *room), 0
        for state, weight in vector.items():
            count = enter(self._form.ring, closure, count, state, weight, *letter)
        spread(self._form.ring, closure, count)
        return {state: closure.weights[state] for state in room[0].values()}
