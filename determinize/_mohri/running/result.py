"""The result of determinization, which remembers what its states stand for."""

from collections.abc import Mapping
from typing import Any

from semiring._algebra import is_nonzero, weight_bytes
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa import WFSA
from wfsa._core import Machine, Size, State, opened, search_tree, source_of

from ..._stores import plain_stepper
from .preparation import prepared


class Determinized(WFSA):
    """A deterministic `WFSA` with states numbered from 0, its start."""

    __module__ = "determinize"

    def __init__(self, machine: Machine, source: Machine, tolerance: float, trim: bool) -> None:
        """`source` is the automaton that was determinized, with these options."""
        self._machine, self._origin = machine, (source, tolerance, trim)

    def residuals(
        self, state: int, *, max_memory: Size = None, timeout: float | None = None
    ) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes.

        A word's weight up to this state, times a residual, is the sum of the input's paths that
        read the word and end in that state; ε-arcs from there on are still owed. Residuals are
        found by reading a word again, so they cost no memory until they are asked for.
        """
        with opened(self, "residuals", "Finding residuals", max_memory, timeout) as (d, limits):
            number = d.state_number(state)
            if "_reader" not in vars(self):
                self._reader = _Reader(d, *self._origin, limits)
            return self._reader.residuals(number, limits)

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_origin": self._origin}


class _Reader:
    """Follows the paths of a result through its source, and keeps the vectors along them."""

    def __init__(
        self, d: Machine, source: Machine, tolerance: float, trim: bool, limits: Limits
    ) -> None:
        source = prepared(source, limits, trim=trim, share=False)
        self._d, self._names, self._stepper = d, source.states, plain_stepper(source, tolerance)
        roots = is_nonzero(d.ring, d.initial)
        self._arrival = search_tree(d.arcs.first, d.arcs.targets, roots, limits).arrival
        self._vectors = {0: self._divided(source.start, d.initial.item(0))}

    def residuals(self, state: int, limits: Limits) -> Mapping[State, Weight]:
        arcs, path = self._d.arcs, []
        while state not in self._vectors:
            limits.check()
            path.append(arc := self._arrival.item(state))
            state = source_of(arcs.first, arc)
        vector = self._vectors[state]
        for arc in reversed(path):
            limits.check()
            reached = self._stepper.step(vector, arcs.labels.item(arc))
            vector = self._divided(reached, arcs.weights.item(arc))
            limits.claim(sum(100 + weight_bytes(weight) for weight in vector.values()))
            self._vectors[arcs.targets.item(arc)] = vector
        return {self._names[q]: vector[q] for q in sorted(vector)}

    def _divided(self, vector: Vector, factor: Weight) -> Vector:
        ring = self._stepper.ring
        scale = ring.inverse(factor)
        return {q: ring.one if w == factor else ring.times(scale, w) for q, w in vector.items()}
