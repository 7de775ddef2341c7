"""The result of determinization, which remembers what its states stand for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from semiring._orbits.vectors import Vector, exploring_form
from semiring._protocols import Array, Weight
from semiring._weights import is_nonzero
from wfsa import WFSA
from wfsa._graph import search_tree, source_of
from wfsa._names import State
from wfsa._weighing import read_letter


class Determinized(WFSA):
    """A deterministic `WFSA` with states numbered from 0, its start."""

    _source: WFSA  # the ε-free automaton that was determinized
    _tolerance: float

    def residuals(self, state: int) -> Mapping[State, Weight]:
        """The input's states that a state stands for, each with the weight it still owes.

        A word's weight up to this state, times a residual, is the sum of the input's paths that
        read the word and end in that state. Residuals are not kept: they are found by reading a
        word again, so they cost no memory until they are asked for.
        """
        number, path = self._state_number(state), []
        while number not in self._vectors:
            path.append(arc := self._arrival.item(number))
            number = source_of(self._arcs.first, arc)
        source, vector = self._source, self._vectors[number]
        for arc in reversed(path):
            reached = read_letter(self._checked, source._arcs, vector, self._arcs.labels.item(arc))
            vector = self._divided(reached, self._arcs.weights.item(arc))
            self._vectors[self._arcs.targets.item(arc)] = vector
        return {source._states[q]: vector[q] for q in sorted(vector)}

    @cached_property
    def _checked(self) -> Any:
        form = exploring_form(self._ring, self._tolerance)
        return self._ring if hasattr(self._ring, "working_form") else form.ring

    @cached_property
    def _vectors(self) -> dict[int, Vector]:
        return {0: self._divided(self._source._start, self._initial.item(0))}

    @cached_property
    def _arrival(self) -> Array:
        roots = is_nonzero(self._ring, self._initial)
        return search_tree(self._arcs.first, self._arcs.targets, roots).arrival

    def _divided(self, vector: Vector, factor: Weight) -> Vector:
        ring, scale = self._ring, self._ring.inverse(factor)
        entries = ((state, weight) for state, weight in vector.items() if weight != ring.zero)
        return {q: ring.one if w == factor else ring.times(w, scale) for q, w in entries}

    def __getstate__(self) -> Any:
        return super().__getstate__(), self._source, self._tolerance

    def __setstate__(self, state: Any) -> None:
        parts, self._source, self._tolerance = state
        super().__setstate__(parts)
