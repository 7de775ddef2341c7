"""Mohri's algorithm on dicts, for any semifield.

A state of the result is a vector of residual weights: what each state of the input still owes for
the letters read so far. Reading a letter multiplies the vector by the letter's matrix. The sum of
the new entries goes on the arc, and what remains after dividing by it is the next state.
"""

import time
from array import array
from collections.abc import Callable
from typing import Self

import numpy as np

from semiring._algebra import is_sound, weight_array
from semiring._orbits import Vector, VectorIndex, exploring_form, normalize, vector_bytes
from semiring._runtime import Array, Limits, Weight, watched
from wfsa._algorithms.epsilon import Stepper
from wfsa._core import Machine

from .factoring import residual_error, split

_SLICE_SECONDS = 0.005
_SAMPLE = 7  # one in so many vectors and weights is measured


class ObjectStore:
    """Residual vectors as dicts from states to weights."""

    def __init__(self, a: Machine, start: Vector, tolerance: float, limits: Limits) -> None:
        self._a, self._tolerance, self._limits = a, tolerance, limits
        self.form = exploring_form(a.ring, tolerance)
        self.stepper = Stepper(a, self.form)
        self.index = VectorIndex(self.form.ring, tolerance, normalized=True)
        self.index.number({state: self.form.lower(weight) for state, weight in start.items()})
        self._first, self._labels, self._targets = array("q", [0]), array("i"), array("i")
        self._weights: list[Weight] = []
        self._final: list[Weight] = []
        self.num_states, self.num_expanded = 1, 0
        self._claimed = 0, 0
        self.max_work = np.inf  # arcs of the input to visit before `advance` returns early
        self.prune: Callable[[Vector], Vector] | None = None  # thins out each reached vector

    def within(self, work: float) -> Self:
        """The store, told to return early from `advance` after so much work."""
        self.max_work = work
        return self

    def expand(self, state: int) -> None:
        """Give a state its arcs and its final weight."""
        ring, residuals, tolerance = self.form.ring, self.index.vectors[state], self._tolerance
        for label, reached in self.stepper.successors(residuals):
            if self.prune is None or (reached := self.prune(reached)):
                weight, following = (
                    split(ring, reached, tolerance) if ring.noise else normalize(ring, reached)
                )
                self._labels.append(label)
                self._weights.append(weight)
                self._targets.append(self.index.number(following))
        final = self.stepper.final_weight(residuals)
        if ring.noise and final != ring.zero and not is_sound(ring, final):
            raise residual_error(ring)
        self._final.append(final)
        self._first.append(len(self._targets))
        self.num_states, self.num_expanded = len(self.index.vectors), self.num_expanded + 1

    def advance(self, max_states: int) -> None:
        watched(self._limits, self._expand_for_a_while, max_states)  # one step may be slow
        self._claim_memory()

    def _expand_for_a_while(self, max_states: int) -> None:
        deadline, is_trial = time.monotonic() + _SLICE_SECONDS, self.max_work < np.inf
        while not self.is_finished and self.num_states <= max_states:
            self.expand_next()
            if time.monotonic() > deadline or (is_trial and self.work > self.max_work):
                break

    def expand_next(self) -> None:
        """Expand the state that has waited longest."""
        self.expand(self.num_expanded)

    def _claim_memory(self) -> None:
        """Book what has been built since the last call, judging by a sample of it."""
        states, arcs = self._claimed
        vectors = self.index.vectors[states + -states % _SAMPLE :: _SAMPLE]
        weights = self._weights[arcs + -arcs % _SAMPLE :: _SAMPLE]
        size = sum(vector_bytes(self.form, vector) for vector in vectors)
        size += sum(2 * self.form.size(weight) + 32 for weight in weights)  # each is lifted too
        self._claimed = self.num_states, self.num_arcs
        self._limits.claim(_SAMPLE * size)

    @property
    def is_finished(self) -> bool:
        return self.num_expanded == self.num_states

    @property
    def work(self) -> int:
        return self.stepper.work

    @property
    def num_arcs(self) -> int:
        return self._first[-1]

    def graph(self) -> tuple[Array, Array, Array]:
        labels, targets = (np.array(column, np.int32) for column in (self._labels, self._targets))
        return np.array(self._first, np.int64), labels[: self.num_arcs], targets[: self.num_arcs]

    def weights(self) -> tuple[Array, Array]:
        return self._lifted(self._weights[: self.num_arcs]), self._lifted(self._final)

    def vector(self, number: int) -> Vector:
        return {state: self.form.lift(w) for state, w in self.index.vectors[number].items()}

    def _lifted(self, weights: list[Weight]) -> Array:
        ring, lift = self._a.ring, self.form.lift
        zero, one = self.form.ring.zero, self.form.ring.one
        lifted: list[Weight] = []
        for start in range(0, len(weights), 4096):
            self._limits.check()
            lifted += [
                ring.zero if w == zero else ring.one if w == one else lift(w)
                for w in weights[start : start + 4096]
            ]
        return weight_array(ring, lifted)
