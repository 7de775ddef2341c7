"""Prove that a transducer's run never ends: a loop makes two members drift apart.

Their weights drift as in an acceptor. Their outputs drift if each has a cycle for the loop, and
one turn changes the delay between the two: then no later turn restores it (Choffrut; Béal, Carton,
Prieur and Sakarovitch, "Squaring transducers").
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import Traits, alike, filled, weight_array
from semiring._orbits import DiscoveryTree, Vector
from semiring._runtime import Limits, Weight, cached_property
from wfsa._algorithms.pumping import cannot_cancel
from wfsa._core import (
    EPSILON,
    Machine,
    Word,
    is_acyclic,
    is_sequential,
    numbering,
    sorted_arcs,
    spell,
)

from .certificate import NonTerminating, briefly, find_drift, loops_of_run
from .guard import Termination, about_divide
from .run import StateTable

String: TypeAlias = tuple[int, ...]
Residuals: TypeAlias = dict[tuple[int, String], Weight]  # by state and pending output

_MAX_DELAY = 4096  # letters, and one for each state, where the default budget gives up


class Stepper(Protocol):
    """Reads letters in a transducer. It raises `ValueError` where a state gets two outputs."""

    ring: Traits
    has_added: bool  # whether two paths have met

    def walk(self, word: list[int]) -> tuple[list[int], Residuals]:
        """What can be written after a word, and the vector that is left, up to a factor."""

    def read(self, vector: Residuals, letter: int) -> Residuals:
        """The vector that one letter leads to."""


class Settings(Protocol):
    """How a transducer is determinized."""

    @property
    def end(self) -> int:
        """The further state that only the end of a word leads to."""

    @property
    def keeps_best(self) -> bool: ...

    @property
    def tolerance(self) -> float: ...


class Transducer(Protocol):
    """A trim transducer that is ready for the step."""

    @property
    def machine(self) -> Machine: ...

    @property
    def source(self) -> Settings: ...

    def stepper(self, limits: Limits) -> Stepper: ...


Preparation: TypeAlias = Callable[[Limits], Transducer]
"""Makes that from the user's input, which is all that a proof needs to keep."""


class _Turn(NamedTuple):
    """The paths that read the loop from one state to another."""

    output: String
    weight: Weight


_Matrix: TypeAlias = dict[int, dict[int, _Turn]]  # by target, then by source


class _Drift(NamedTuple):
    pair: tuple[int, int]
    rates: tuple[Weight, Weight]
    of_outputs: bool


class TransducerTermination(Termination):
    """What the guard can know about a transducer. Finite weights and twins do not end its run."""

    def __init__(self, t: Transducer, prepare: Preparation | None, limits: Limits) -> None:
        """Without `prepare`, no proof is sought."""
        super().__init__(t.machine, t.source.tolerance, limits)
        self._t, self._prepare = t, prepare
        self._tried: set[tuple[frozenset[tuple[int, String]], String]] = set()

    @property
    def advice(self) -> str:
        advice = "Give a larger `budget`, or compose it with the inputs at hand first."
        return advice + about_divide(self._t.machine.ring)

    @cached_property
    def may_diverge(self) -> bool:
        t = self._t.machine
        is_done = t.ring.is_semifield and is_sequential(t)
        return not (is_done or is_acyclic(t.arcs.first, t.arcs.targets, self._limits))

    @cached_property
    def _is_plain(self) -> bool:
        return cannot_cancel(self._t.machine)

    def ends(self, max_arcs: float) -> bool:
        return False

    def proof(self, table: StateTable, limits: Limits) -> NonTerminating | None:
        if self._prepare is None:
            return None
        t, is_plain = self._t, self._is_plain
        with contextlib.suppress(BudgetExceeded):
            for spell_prefix, entries, loop in loops_of_run(table, limits):
                vector = {(state, pending): w for state, (pending, w) in entries.items()}
                if len(vector) < 2 or (key := (frozenset(vector), tuple(loop))) in self._tried:
                    continue
                if _drift_at(t, t.stepper(limits), vector, loop, is_plain, limits) and (
                    drift := _drift_after(t, prefix := spell_prefix(), loop, is_plain, limits)
                ):
                    return _error(self._prepare, t.machine, prefix, loop, drift)
                self._tried.add(key)
        return None

    def overgrown(self, table: StateTable) -> str | None:
        if cast(Any, table).delay() > _MAX_DELAY + self._t.machine.num_states:
            return "its pending outputs keep growing"
        return super().overgrown(table)

    def place(self, table: StateTable) -> str:
        if self._prepare is None:
            return ""
        word = DiscoveryTree(*table.graph()).word(table.num_expanded)
        return f" after {spell(self._t.machine.sides[0].letters[x] for x in word)}"

    def monoid_size(self) -> int:
        raise ValueError('budget="monoid" is for a WFSA. For a WFST give a number of states.')

    def inference(self, states: int) -> str:
        return ""


def _error(
    prepare: Preparation, t: Machine, prefix: list[int], loop: list[int], drift: _Drift
) -> NonTerminating:
    inputs, outputs = (side.letters for side in t.sides)
    u, v = (tuple(inputs[x] for x in word) for word in (prefix, loop))
    (p, q), (x, y) = (t.states[state] for state in drift.pair), drift.rates
    if drift.of_outputs:
        x, y = (tuple(outputs[letter] for letter in output) for output in (x, y))
        finding = f"writes {spell(x)} at state {p!r} and {spell(y)} at state {q!r}"
        what, advice = "pending outputs", "Let the input tell those cycles apart before they begin"
    else:
        finding = f"weighs {briefly(x)} at state {p!r} but {briefly(y)} at state {q!r}"
        what, advice = "residuals", "Make those cycles weigh the same"
    return NonTerminating(
        f"Determinization never ends: after {spell(u)}, repeating {spell(v)} {finding}, so their "
        f"{what} drift apart and every repetition needs a new state. {advice}, or compose the "
        "transducer with the inputs at hand first.",
        prefix=u,
        loop=v,
        pair=(p, q),
        rates=(x, y),
        check=functools.partial(_check, prepare),
    )


def _check(prepare: Preparation, prefix: Word, loop: Word, limits: Limits) -> bool:
    t = prepare(limits)
    number = numbering(t.machine.sides[0].letters)
    u, v = ([number.get(letter, 0) for letter in word] for word in (prefix, loop))
    if not (v and all(u + v)):
        return False
    return _drift_after(t, u, v, cannot_cancel(t.machine), limits) is not None


def _drift_after(
    t: Transducer, prefix: list[int], loop: list[int], is_plain: bool, limits: Limits
) -> _Drift | None:
    stepper = t.stepper(limits)
    try:
        vector = stepper.walk(prefix)[1]
    except (ValueError, FloatingPointError):
        return None
    return _drift_at(t, stepper, vector, loop, is_plain, limits)


def _drift_at(
    prepared: Transducer,
    stepper: Stepper,
    vector: Residuals,
    loop: list[int],
    is_plain: bool,
    limits: Limits,
) -> _Drift | None:
    """Two members that drift apart, if the loop provably never repeats the vector.

    `is_plain` says that the weights cannot cancel.
    """
    t, source = prepared.machine, prepared.source
    pending = {state: output for state, output in vector if state != source.end}
    weights = {state: vector[state, pending[state]] for state in pending}
    try:
        matrix = _loop_matrix(stepper, list(weights), loop, source.end)
        if len(weights) < 2 or matrix.keys() != weights.keys():
            return None
        turns = (
            _best_turns(t.ring, matrix, weights, source.tolerance) if source.keeps_best else matrix
        )
        # A cycle's output lasts unless another way into its state could beat or cancel it.
        cycles = {
            state: ways[state].output
            for state, ways in sorted(turns.items())
            if state in ways and (len(ways) == 1 or (is_plain and not source.keeps_best))
        }
        drift = _drift_of_outputs(pending, cycles)
        if drift is None and (is_plain or t.ring.is_exact or not stepper.has_added):
            return _drift_of_weights(t, matrix, weights, source.tolerance, limits)
    except (ValueError, FloatingPointError):
        return None
    return drift


def _loop_matrix(stepper: Stepper, states: list[int], loop: list[int], end: int) -> _Matrix:
    matrix = _Matrix()
    for state in states:
        vector: Residuals = {(state, ()): stepper.ring.one}
        for letter in loop:
            vector = stepper.read(vector, letter)
        for (target, output), weight in vector.items():
            if target != end:
                matrix.setdefault(target, {})[state] = _Turn(output, weight)
    return matrix


def _best_turns(ring: Traits, matrix: _Matrix, weights: Vector, tolerance: float) -> _Matrix:
    """The turns that are best into each state, if the weights repeat so that they stay the best."""
    best, gains = _Matrix(), []
    for state, turns in matrix.items():
        offers = {p: ring.times(weights[p], turn.weight) for p, turn in turns.items()}
        total = functools.reduce(ring.plus, offers.values())
        best[state] = {p: turns[p] for p in turns if alike(ring, offers[p], total, tolerance)}
        gains.append(ring.times(total, ring.inverse(weights[state])))
    return best if all(alike(ring, gain, gains[0], tolerance) for gain in gains) else {}


def _drift_of_outputs(pending: dict[int, String], cycles: dict[int, String]) -> _Drift | None:
    """Two states whose cycles change their delay. If any two do, one does against the first."""
    p = min(cycles, default=0)
    for q in cycles:
        if _delay(pending[p], pending[q]) != _delay(pending[p] + cycles[p], pending[q] + cycles[q]):
            return _Drift((p, q), (cycles[p], cycles[q]), of_outputs=True)
    return None


def _delay(x: String, y: String) -> tuple[String, String]:
    """Two strings without their longest common prefix."""
    size = min(len(x), len(y))
    common = next((i for i in range(size) if x[i] != y[i]), size)
    return x[common:], y[common:]


def _drift_of_weights(
    t: Machine, matrix: _Matrix, weights: Vector, tolerance: float, limits: Limits
) -> _Drift | None:
    """What the acceptors' test finds, on an acceptor that has the loop as its only letter."""
    ring, states = t.ring, sorted(weights)
    number, nowhere = numbering(states), filled(ring, len(states), ring.zero)
    turns = [(number[p], number[q], matrix[q][p].weight) for q in states for p in matrix[q]]
    sources, targets, entries = zip(*turns, strict=True)
    columns = np.array(sources), np.ones(len(turns)), np.array(targets), weight_array(ring, entries)
    arcs = sorted_arcs(ring, len(states), *columns)
    a = Machine(ring, arcs, nowhere, nowhere, (EPSILON, "loop"), states)
    residuals = {number[state]: weight for state, weight in weights.items()}
    if (drift := find_drift(a, residuals, [1], tolerance, limits)) is None:
        return None
    return _Drift((states[drift.pair[0]], states[drift.pair[1]]), drift.rates, of_outputs=False)
