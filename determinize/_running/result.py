"""The result of determinization, which remembers what its states stand for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from semiring._algebra import is_nonzero
from semiring._orbits import Vector, checked_form
from semiring._runtime import Array, Weight
from wfsa import WFSA
from wfsa._core import Machine, State, search_tree, source_of
from wfsa._stepping import read_letter


class Determinized(WFSA):
    """A deterministic `WFSA` with states numbered from 0, its start."""

    __module__ = "determinize"

    def __init__(self, machine: Machine, source: Machine, tolerance: float) -> None:
        """`source` is the ε-free automaton that was determinized."""
        self._machine, self._source, self._tolerance = machine, source, tolerance

    def residuals(self, state: int) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes.

        A word's weight up to this state, times a residual, is the sum of the input's paths that
        read the word and end in that state. Residuals are not kept: they are found by reading a
        word again, so they cost no memory until they are asked for.
        """
        number, path = self._machine.state_number(state), []
        while number not in self._vectors:
            path.append(arc := self._arrival.item(number))
            number = source_of(self._machine.arcs.first, arc)
        source, vector = self._source, self._vectors[number]
        for arc in reversed(path):
            reached = read_letter(
                self._checked, source.arcs, vector, self._machine.arcs.labels.item(arc)
            )
            vector = self._divided(reached, self._machine.arcs.weights.item(arc))
            self._vectors[self._machine.arcs.targets.item(arc)] = vector
        return {source.states[q]: vector[q] for q in sorted(vector)}

    @cached_property
    def _checked(self) -> Any:
        return checked_form(self._machine.ring, self._tolerance)

    @cached_property
    def _vectors(self) -> dict[int, Vector]:
        return {0: self._divided(self._source.start, self._machine.initial.item(0))}

    @cached_property
    def _arrival(self) -> Array:
        roots = is_nonzero(self._machine.ring, self._machine.initial)
        return search_tree(self._machine.arcs.first, self._machine.arcs.targets, roots).arrival

    def _divided(self, vector: Vector, factor: Weight) -> Vector:
        ring, scale = self._machine.ring, self._machine.ring.inverse(factor)
        entries = ((state, weight) for state, weight in vector.items() if weight != ring.zero)
        return {q: ring.one if w == factor else ring.times(scale, w) for q, w in entries}

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_source": self._source, "_tolerance": self._tolerance}
