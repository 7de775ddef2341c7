"""The state tables of compiled runs: flat arrays of residuals, and packed bits for subsets."""

import itertools
from collections.abc import Iterable

import numpy as np

from semiring._algebra import Traits, weight_array
from semiring._orbits import MAX_ROWS_BYTES, BitOrbit, Vector, column_steps, rows_bytes, words_for
from semiring._runtime import (
    SLICE,
    Array,
    Limits,
    Weight,
    fitted,
    watched,
)
from wfsa._algorithms.epsilon import ANY
from wfsa._core import MAX_STATES, Machine, arc_sources, unweighted

from ..._guard import StateTable, plain_stepper, residual_error
from ..algorithm import NO_PRUNING, Pruning, Row, Start, automaton
from .orders import OUT_OF_RANGE, PAUSED, Task, Visit, visit
from .two_cores import TwoCores
from .workspace import Cutoffs, Shape, empty_workspace, grown_workspace, most_vectors

_WORDS_PER_ARC = 48  # ORing so many words costs about as much as following one arc
_STEPS_PER_ARC = 2  # columns must beat following each member's arcs even if that took no more
_CROWD = 128  # members, below which rows and lists are quick enough
_FRONTIER = 256  # waiting states, so that batches are full
_SAMPLE = 4  # of those


def runs_compiled(ring: Traits, *, ranks: bool = False) -> bool:
    """Whether the compiled step is right for a semiring, in a run that `ranks` weights or not.

    It cannot ask a user's `quantize`, and would not notice two tuples of which neither is better.
    """
    may_be_unordered = ranks and ring.has_parts and not ring.is_selective
    return ring.compiles and ring.quantize is None and not may_be_unordered


class ArrayTable:
    """What a `DictTable` does, in arrays. It grows them between the slices of a kernel."""

    def __init__(
        self,
        a: Machine,
        start: Start,
        tolerance: float,
        limits: Limits,
        pruning: Pruning = NO_PRUNING,
        shape: Shape | None = None,
    ) -> None:
        ring, (_, gaps, beam) = a.ring, pruning
        shape = shape or Shape(a.num_states, len(a.labels), len(start.residuals), closes=True)
        cutoffs = Cutoffs(
            np.empty(0, ring.dtype) if gaps is None else np.ascontiguousarray(gaps, ring.dtype),
            weight_array(ring, [beam.start, beam.worst] if beam else []),
        )
        self._a, self._limits, self.initial_weight = a, limits, start.weight
        self._space = empty_workspace(
            a, 0.0 if ring.is_exact else tolerance, cutoffs, shape, limits
        )
        self._two_cores = TwoCores(a, limits)
        self.num_states, self.num_expanded, self._indexed, self._status = 0, 0, 0, PAUSED
        self._append([start.residuals] if start.residuals else [])

    def advance(self, max_states: int) -> None:
        if self._status >= 0:
            self._grow(self._status)
        task = Task(self.num_expanded, self.num_states, max_states, SLICE)
        self.num_states, self.num_expanded, self._status = self._run(task)
        if self._status == OUT_OF_RANGE:
            raise residual_error(self._a.ring)

    def _run(self, task: Task) -> tuple[int, int, int]:
        return self._two_cores.expand_states(self._space, task)

    def _grow(self, arcs: int, vectors: int = 0) -> None:
        """Make space for steps with this fan-out, and for at least so many new states."""
        used = self.num_states, self.num_expanded, self.num_arcs
        more = max(vectors, most_vectors(self._space, arcs)), arcs
        self._space = grown_workspace(self._a.ring, self._space, used, more, self._limits)

    def _append(self, vectors: list[Vector]) -> None:
        """Write the residuals of more states, which the next kernel enters in the index."""
        start, members, weights = self._space.states
        for vector in vectors:
            begin = start.item(self.num_states)
            end = start[self.num_states + 1] = begin + len(vector)
            members[begin:end], weights[begin:end] = [*vector], [*vector.values()]
            self.num_states += 1

    # One state at a time, for `lazy` and `best_words`.

    def visit(self, state: int, letter: int, clock: Limits) -> Row:
        """A state's row for a letter, or for `ANY`, `END` or `ALL`. The next call overwrites it."""
        self._sort(state)
        is_backing_off = letter == ANY and self._a.has_backoff
        letters = self._letters(state, clock) if is_backing_off else np.array([letter], np.int32)
        self.num_expanded = 0
        while self.num_expanded < len(letters):
            clock.check()
            task = Task(self.num_expanded, self.num_states, MAX_STATES, SLICE)
            arguments = self._a.ring, self._space, Visit(state, letters, self._indexed), task
            self.num_states, self.num_expanded, status = visit.compiled(*arguments, limits=clock)
            self._indexed = self.num_states
            if status == OUT_OF_RANGE:
                raise residual_error(self._a.ring)
            if status != PAUSED:
                self._grow(status)
        rows, arcs = self._space.rows, self.num_arcs
        return Row(rows.labels[:arcs], rows.targets[:arcs], rows.weights[:arcs], rows.final.item(0))

    def _sort(self, state: int) -> None:
        """So that floats are added in one order, whichever way led to the state."""
        start, members, weights = self._space.states
        low, high = start.item(state), start.item(state + 1)
        if high - low > 1:
            order = low + members[low:high].argsort()
            members[low:high], weights[low:high] = members[order], weights[order]

    def _letters(self, state: int, clock: Limits) -> Array:
        """Those that a state may have or back off to. Each needs a closure of its own."""
        (first, labels, _, _), is_found = self._a.arcs, np.zeros(len(self._a.labels), bool)
        for member in watched(clock, plain_stepper(self._a, 0.0).fallbacks, self.vector(state)):
            is_found[labels[first[member] : first[member + 1]]] = True
        return np.flatnonzero(is_found[1:-1]).astype(np.int32) + 1  # without ε and BACKOFF

    def add(self, vectors: Iterable[Vector]) -> list[int]:
        """Enter normalized vectors as states, and give their numbers."""
        vectors, known = list(vectors), self.num_states
        self._grow(sum(map(len, vectors)), len(vectors) + known - self._indexed)
        self._append(vectors)
        return list(range(known, self.num_states))

    def entries(self, start: int, stop: int) -> list[Iterable[tuple[int, Weight]]]:
        """The members and residuals of some states."""
        bounds, members, weights = self._space.states
        span = slice(bounds[start], bounds[stop])
        entries = list(zip(members[span].tolist(), weights[span].tolist(), strict=True))
        offsets = (bounds[start : stop + 1] - span.start).tolist()
        return [entries[low:high] for low, high in itertools.pairwise(offsets)]

    # What the guard and the driver read.

    @property
    def is_finished(self) -> bool:
        return self.num_expanded == self.num_states

    @property
    def num_arcs(self) -> int:
        return int(self._space.rows.first[self.num_expanded])

    def graph(self) -> tuple[Array, Array, Array]:
        rows, arcs = self._space.rows, self.num_arcs
        first = fitted(rows.first, self.num_expanded + 1)
        return first, fitted(rows.labels, arcs), fitted(rows.targets, arcs)

    def weights(self) -> tuple[Array, Array]:
        rows = self._space.rows
        return fitted(rows.weights, self.num_arcs), fitted(rows.final, self.num_expanded)

    def vector(self, number: int) -> Vector:
        start, members, weights = self._space.states
        span = slice(start[number], start[number + 1])
        return dict(zip(members[span].tolist(), weights[span].tolist(), strict=True))

    def largest_weight(self) -> int:
        return 0

    def leaders(self) -> Array:
        """One member of each state."""
        start, members, _ = self._space.states
        return members[start[: self.num_states]]

    def result(self) -> Machine:
        """The automaton of a finished table."""
        rows = self._space.agenda.row if len(self._space.agenda.row) else None
        return automaton(self._a, self.initial_weight, self.graph(), self.weights(), rows)


class BitTable(BitOrbit):
    """Subsets as packed bits, for Boolean automata that are small, or have crowded subsets."""

    initial_weight = True

    def __init__(self, a: Machine, limits: Limits, *, by_columns: bool = False) -> None:
        entries = arc_sources(a.arcs.first), a.arcs.labels, a.arcs.targets
        super().__init__(a.initial, entries, len(a.labels) - 1, limits, by_columns=by_columns)
        self._a = a

    def weights(self) -> tuple[Array, Array]:
        return unweighted(self.num_arcs), self.meets(self._a.final)[: self.num_expanded]

    def largest_weight(self) -> int:
        return 0

    def leaders(self) -> Array:
        """One member of each state."""
        return np.array([next(iter(self.vector(state))) for state in range(self.num_states)])

    def result(self) -> Machine:
        """The automaton of a finished table."""
        return automaton(self._a, True, self.graph(), self.weights())


def suits_bits(a: Machine) -> bool:
    """Whether packed rows beat lists of members, which `ArrayTable` keeps for the others."""
    if not a.ring.is_boolean or a.has_epsilon:
        return False
    size = rows_bytes(a.num_states, len(a.labels) - 1)
    return size <= min(MAX_ROWS_BYTES, 8 * _WORDS_PER_ARC * a.num_arcs)


def suits_columns(a: Machine, table: StateTable) -> bool:
    """Whether a run's subsets have turned out so crowded that it had better begin again."""
    is_wide = a.ring.is_boolean and a.num_states > 4 * _CROWD and not a.has_epsilon
    if not is_wide or table.num_states - table.num_expanded < _FRONTIER:
        return False
    steps = column_steps(words_for(a.num_states), a.num_arcs, len(a.labels) - 1)
    needed = max(_CROWD, steps / _STEPS_PER_ARC / (1 + a.num_arcs / a.num_states))
    waiting = range(table.num_expanded, table.num_states)
    sample = waiting[:: len(waiting) // _SAMPLE]
    members = sum(len(table.vector(state)) for state in sample)
    return needed < a.num_states and needed * len(sample) < members
