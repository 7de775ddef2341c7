"""The result of determinizing a transducer, which remembers what its states stand for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import as_fractions, is_nonzero
from semiring._runtime import Array, Limits, Weight, cached_property
from wfsa import WFST
from wfsa._core import Machine, State, Word, search_tree, source_of

from .problem import Problem
from .stepper import Residuals, Stepper, String, factored, plain_stepper


class _Owed(NamedTuple):
    """What a state of the result stands for."""

    chain: String  # what it writes before it reads on
    vector: Residuals


class DeterminizedTransducer(WFST):
    """A deterministic `WFST` with states numbered from 0, its start."""

    __module__ = "determinize"

    def __init__(self, machine: Machine, problem: Problem) -> None:
        self._machine, self._problem = machine, problem

    def residuals(self, state: int) -> Mapping[State, tuple[Word, Weight]]:
        """The input's states that a state stands for, each with the output and weight it owes.

        States that a word only passes through on ε-input arcs are left out. Residuals are not
        kept: they are found by reading a word again.
        """
        d, number, path = self._machine, self._machine.state_number(state), []
        while number not in self._known:
            path.append(arc := self._arrival.item(number))
            number = source_of(d.arcs.first, arc)
        owed = self._known[number]
        for arc in reversed(path):
            owed = self._known[d.arcs.targets.item(arc)] = self._after(owed, arc)
        t, letters = self._stepper.transducer, d.sides[1].letters
        residuals = {}
        for state, pending in sorted(owed.vector):
            if state != self._stepper.source.end:
                output, weight = owed.chain + pending, owed.vector[state, pending]
                weight = weight if t.ring is self._problem.transducer.ring else float(weight)
                residuals[t.states[state]] = tuple(letters[y] for y in output), weight
        return residuals

    def _after(self, owed: _Owed, arc: int) -> _Owed:
        d = self._machine
        if owed.chain:
            return owed._replace(chain=owed.chain[1:])
        letter = d.sides[0].column.item(d.arcs.labels[arc])
        written, vector = factored(self._stepper.read(owed.vector, letter))
        return _Owed(written[1:], self._divided(vector, d.arcs.weights.item(arc)))

    @cached_property
    def _stepper(self) -> Stepper:
        return plain_stepper(*self._problem.prepared(Limits()), Limits(), patient=True)

    @cached_property
    def _known(self) -> dict[int, _Owed]:
        return {0: _Owed((), self._divided(self._stepper.start(), self._machine.initial.item(0)))}

    @cached_property
    def _arrival(self) -> Array:
        roots = is_nonzero(self._machine.ring, self._machine.initial)
        return search_tree(self._machine.arcs.first, self._machine.arcs.targets, roots).arrival

    def _divided(self, vector: Residuals, factor: Weight) -> Residuals:
        ring = self._stepper.transducer.ring
        if ring is not self._problem.transducer.ring:  # the run was on exact fractions
            factor = as_fractions(np.array([factor])).item()
        scale = ring.inverse(factor)
        return {m: ring.one if w == factor else ring.times(scale, w) for m, w in vector.items()}

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_problem": self._problem}
