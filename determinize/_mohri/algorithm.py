"""Mohri's algorithm on dicts. It serves every semiring, and specifies the compiled forms.

A state of the result is a vector of residual weights: what each state of the input still owes for
the letters read so far. Reading a letter multiplies the vector by the letter's matrix. The sum of
the new entries goes on the arc, and what remains after dividing by it is the next state.

`DictTable.expand` is that step, and `DictTable.advance` is the loop around it.
(Mohri, "Finite-state transducers in language and speech processing", 1997.)
"""

import functools
import math
import time
from array import array
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import better, filled, stays_in_range, weight_array
from semiring._orbits import Vector, VectorIndex, exploring_form, vector_bytes
from semiring._runtime import Array, Limits, Weight, watched
from wfsa._algorithms.epsilon import ANY, END, Stepper
from wfsa._core import Arcs, Machine

from .._guard import residual_error
from .beam import Agenda, Beam
from .factoring import split

ALL = -2
"""In place of a letter: both `ANY` letter and the `END` of the word."""

_SLICE_SECONDS = 0.005
_SAMPLE = 7  # one in so many vectors and weights is measured
_BLOCK = 4096  # weights that are converted between two looks at the clock


class Start(NamedTuple):
    """The initial weight of the result, and the residuals of its start, in the working form."""

    weight: Weight
    residuals: Vector


def normalized_start(a: Machine, tolerance: float) -> Start:
    """Factor the initial weights, of which some must be non-zero."""
    form = exploring_form(a.ring, tolerance)
    factor, vector = split(form.ring, {q: form.lower(w) for q, w in a.start.items()}, tolerance)
    return Start(form.lift(factor), vector)


class Pruning(NamedTuple):
    """What to leave out of each vector that a letter leads to. These apply in their order."""

    prune: Callable[[Vector], Vector] | None = None  # in the working form, and on dicts only
    gaps: Array | None = None  # by input state: the worst residual that it may have, or zero
    beam: Beam | None = None  # with one, states are expanded best first


NO_PRUNING = Pruning()


class Row(NamedTuple):
    """Some arcs of one state, in the order of their labels. Weights are in the working form."""

    labels: Array
    targets: Array
    weights: Array
    final: Weight  # zero unless it was asked for


class DictTable:
    """The states found so far, as dicts from input states to residuals, and their arcs."""

    def __init__(
        self,
        a: Machine,
        start: Start,
        tolerance: float,
        limits: Limits,
        pruning: Pruning = NO_PRUNING,
    ) -> None:
        self._a, self._tolerance, self._limits, self._pruning = a, tolerance, limits, pruning
        self.form = exploring_form(a.ring, tolerance)
        self.stepper = Stepper(a, self.form)
        self.initial_weight = start.weight
        self.max_work = math.inf  # arcs of the input to visit before `advance` returns early
        self._agenda = pruning.beam and Agenda(self.form, pruning.beam, tolerance)
        self._first, self._labels, self._targets = array("q", [0]), array("i"), array("i")
        self._weights: list[Weight] = []
        self._final: list[Weight] = []
        self.num_expanded = 0
        self.forget()
        self.add([start.residuals] if start.residuals else [])

    def expand(self, state: int) -> None:
        """The step: give a state an arc for each letter, and its final weight."""
        residuals = self._index.vectors[state]
        for label, reached in self.stepper.successors(residuals):
            if reached := self._pruned(reached):
                weight, following = split(self.form.ring, reached, self._tolerance)
                self._add_arc(label, weight, self._index.number(following))
        self._end_row(self._final_weight(residuals))

    def advance(self, max_states: int) -> None:
        """The loop: expand waiting states for a slice of time, or until there are too many."""

        def loop() -> None:
            deadline, agenda = time.monotonic() + _SLICE_SECONDS, self._agenda
            while not self.is_finished and self.num_states <= max_states:
                self.expand(agenda.next_state() if agenda else self.num_expanded)
                if time.monotonic() > deadline or self.work > self.max_work:
                    break

        watched(self._limits, loop)  # one step may be slow
        self._claim_memory()

    def _pruned(self, reached: dict[Any, Weight]) -> dict[Any, Weight]:
        prune, gaps, _ = self._pruning
        if prune is not None:
            reached = prune(reached)
        if gaps is not None and reached:
            ring, total = self.form.ring, functools.reduce(self.form.ring.plus, reached.values())
            reached = {
                q: weight
                for q, weight in reached.items()
                if (gap := gaps.item(q)) == self._a.ring.zero
                or not better(ring, ring.times(total, self.form.lower(gap)), weight)
            }
        return self._agenda.within_beam(reached) if self._agenda else reached

    def _final_weight(self, residuals: Vector) -> Weight:
        ring, final = self.form.ring, self.stepper.final_weight(residuals)
        if ring.noise and final != ring.zero and not stays_in_range(ring, final):
            raise residual_error(ring)
        return ring.zero if self._agenda and self._agenda.is_beyond_beam(final) else final

    def _add_arc(self, label: int, weight: Weight, target: int) -> None:
        self._labels.append(label)
        self._weights.append(weight)
        self._targets.append(target)
        if self._agenda:
            self._agenda.offer(target, weight)

    def _end_row(self, final: Weight) -> None:
        self._final.append(final)
        self._first.append(len(self._targets))
        self.num_states, self.num_expanded = len(self._index.vectors), self.num_expanded + 1

    # One state at a time, for `lazy` and `best_words`.

    def visit(self, state: int, letter: int, clock: Limits) -> Row:
        """A state's row for a letter, or for `ANY`, `END` or `ALL`. The table does not keep it."""
        row = watched(clock, self._row, dict(sorted(self._index.vectors[state].items())), letter)
        self._claim_states()
        return row

    def _row(self, residuals: Vector, letter: int) -> Row:
        ring, stepper = self.form.ring, self.stepper
        successors = stepper.successors(residuals) if letter in (ANY, ALL) else []
        if letter > END and (reached := stepper.step(residuals, letter)):
            successors = [(letter, reached)]
        arcs = [split(ring, reached, self._tolerance) for _, reached in successors]
        return Row(
            np.array([label for label, _ in successors], np.int32),
            np.array([self._index.number(following) for _, following in arcs], np.int32),
            weight_array(self._a.ring, [weight for weight, _ in arcs]),
            self._final_weight(residuals) if letter in (END, ALL) else ring.zero,
        )

    def add(self, vectors: Iterable[Vector]) -> list[int]:
        """Enter normalized vectors as states, and give their numbers."""
        numbers = [self._index.number(vector) for vector in vectors]
        self._claim_states()
        return numbers

    def entries(self, start: int, stop: int) -> list[Iterable[tuple[int, Weight]]]:
        """The members and residuals of some states, in the working form."""
        return [vector.items() for vector in self._index.vectors[start:stop]]

    def forget(self) -> None:
        """Begin again with no state. No row may have been kept."""
        self._index = VectorIndex(self.form.ring, self._tolerance, normalized=True)
        self.num_states = self._claimed_states = self._claimed_arcs = 0

    # What the guard and the driver read.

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
        return {state: self.form.lift(w) for state, w in self._index.vectors[number].items()}

    def largest_weight(self) -> int:
        return max(map(self.form.size, self._index.vectors[-1].values()))

    def leaders(self) -> Array:
        """One member of each state."""
        return np.array([next(iter(vector)) for vector in self._index.vectors])

    def result(self) -> Machine:
        """The automaton of a finished table."""
        rows = np.array(self._agenda.rows(), np.int32) if self._agenda else None
        return automaton(self._a, self.initial_weight, self.graph(), self.weights(), rows)

    def _lifted(self, weights: list[Weight]) -> Array:
        """Only the very object `one` is replaced: a weight that equals it may carry a gradient."""
        ring, (working, _, lift, _) = self._a.ring, self.form
        lifted: list[Weight] = []
        for start in range(0, len(weights), _BLOCK):
            self._limits.check()
            lifted += [
                ring.one if w is working.one else ring.zero if w == working.zero else lift(w)
                for w in weights[start : start + _BLOCK]
            ]
        return weight_array(ring, lifted)

    def _claim_memory(self) -> None:
        """Book what has been built since the last call, judging by a sample of it."""
        states, arcs = self._claimed_states, self._claimed_arcs
        vectors = self._index.vectors[states + -states % _SAMPLE :: _SAMPLE]
        weights = self._weights[arcs + -arcs % _SAMPLE :: _SAMPLE]
        size = sum(vector_bytes(self.form, vector) for vector in vectors)
        size += sum(2 * self.form.size(weight) + 32 for weight in weights)  # each is lifted too
        self._claimed_states, self._claimed_arcs = self.num_states, self.num_arcs
        self._limits.claim(_SAMPLE * size)

    def _claim_states(self) -> None:
        vectors = self._index.vectors[self._claimed_states :]
        self.num_states = self._claimed_states = len(self._index.vectors)
        self._limits.claim(sum([vector_bytes(self.form, vector) for vector in vectors]))


def automaton(
    a: Machine,
    initial_weight: Weight,
    graph: tuple[Array, Array, Array],
    weights: tuple[Array, Array],
    rows: Array | None = None,
) -> Machine:
    """The result of a run on `a`. `rows` tells when each state was expanded, if not in order."""
    (first, labels, targets), (arc_weights, final) = graph, weights
    initial = filled(a.ring, len(final), a.ring.zero)
    initial[0] = initial_weight
    arcs = Arcs(first, labels, targets if rows is None else rows[targets], arc_weights)
    return a.replace(arcs=arcs, initial=initial, final=final, states=range(len(final)))
