"""What a lazy determinization has found so far, and who finds the rest.

It begins on objects, and never waits for the compiler. Once the machine code is at hand, and unless
the automaton is tiny, it moves its states there.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from semiring import BudgetExceeded
from semiring._orbits import exploring_form
from semiring._runtime import TINY, Limits, Weight
from wfsa._algorithms.epsilon import ANY, Stepper
from wfsa._core import Machine

from ..._stores import VisitedStore, runs_compiled, visit_state
from .visitors import Arc, NumberVisitor, ObjectVisitor, Residuals, Visitor

R = TypeVar("R")

_UNKNOWN = ...  # None may be a weight
_LEAST_CAPACITY = 100  # states, below which arrays would be set up too often
_ARRAY_BYTES = 200  # for each state and letter of the input, so that those leave room for states
_MOVING = 50  # steps that take as long as moving one state
_FEW = 1000  # states that are moved in no time


@dataclass
class _Row:
    """What has been asked about a state."""

    arcs: dict[int, Arc | None] = field(default_factory=dict)  # by letter
    has_all_arcs: bool = False
    final: Weight = _UNKNOWN


class Cache:
    """It forgets all states when there are `capacity` of them, or when they fill the `ledger`."""

    def __init__(self, a: Machine, capacity: int, tolerance: float, ledger: Limits) -> None:
        self._a, self._capacity, self._tolerance, self._ledger = a, capacity, tolerance, ledger
        self.stepper = Stepper(a, exploring_form(a.ring, tolerance))
        self._rows: dict[Residuals, _Row] = {}
        self._objects = ObjectVisitor(self.stepper, tolerance, self._book)
        self._numbers: NumberVisitor | None = None
        self._lock = threading.Lock()  # machine code releases the GIL
        has_room = ledger.spare > _ARRAY_BYTES * (a.num_states + len(a.labels) + _FEW)
        self._may_compile = runs_compiled(a.ring) and capacity >= _LEAST_CAPACITY and has_room
        self._is_ordered = False
        self.initial = dict([self._objects.arc_to(self.stepper.start)] if a.start else [])

    def __len__(self) -> int:
        return len(self._rows)

    def arcs(self, state: Residuals, clock: Limits) -> list[Arc]:
        """All arcs of a state, in the order of their letters."""
        row = self._row(state)
        if not row.has_all_arcs:
            arcs = self._ask(lambda visitor: visitor.arcs(state, ANY, clock), clock)
            row.arcs, row.has_all_arcs = {arc[0]: arc for arc in arcs}, True
        return list(filter(None, row.arcs.values()))

    def arc(self, state: Residuals, letter: int, clock: Limits) -> Arc | None:
        """A state's arc for a letter. There is none for 0."""
        row = self._row(state)
        if letter and not (letter in row.arcs or row.has_all_arcs):
            arcs = self._ask(lambda visitor: visitor.arcs(state, letter, clock), clock)
            row.arcs[letter] = arcs[0] if arcs else None
        return row.arcs.get(letter)

    def final_weight(self, state: Residuals, clock: Limits) -> Weight:
        """The weight with which a word ends at a state."""
        row = self._row(state)
        if row.final is _UNKNOWN:
            row.final = self._ask(lambda visitor: visitor.final_weight(state, clock), clock)
        return row.final

    def _row(self, state: Residuals) -> _Row:
        if not isinstance(state, frozenset):
            raise TypeError(f"{state!r} is not a state of this automaton; begin with its `start`")
        if (row := self._rows.get(state)) is None:
            if max(len(self._numbers or self._objects), len(self._rows)) >= self._capacity:
                self._forget()
            if self._numbers is None:
                self._objects.meet(state)
            row = self._rows[state] = _Row()
        return row

    def _ask(self, question: Callable[[Visitor], R], clock: Limits) -> R:
        """The objects have the last word on what fits the memory, and the range of a number."""
        with self._lock:
            try:
                if (visitor := self._compiled(clock)) is not None:
                    return question(visitor)
            except BaseException as error:
                self._forget()
                if not isinstance(error, ArithmeticError | BudgetExceeded | MemoryError):
                    raise
        clock.check()
        before = self.stepper.work
        answer = question(self._objects)
        if self._may_compile and visit_state.record(self._a.ring, self.stepper.work - before):
            self._order()
        return answer

    def _compiled(self, clock: Limits) -> NumberVisitor | None:
        if self._numbers is None and self._may_compile and self._is_worth_moving(clock):
            states = self._objects.states()
            self._objects.forget()
            self._ledger.release(self._ledger.memory)
            self._numbers = NumberVisitor(self._a, self.stepper, self._tolerance, self._ledger)
            for state in states:
                self._numbers.meet(state, clock)
        return self._numbers

    def _is_worth_moving(self, clock: Limits) -> bool:
        """Many states are moved only after long work, and never at the risk of a timeout."""
        patience, work = visit_state.patience(self._a.ring), self._a.size + self.stepper.work
        most = _FEW + (0 if clock.can_end else work // _MOVING)
        return patience <= 0 or (patience <= TINY < work and len(self._objects) <= most)

    def _order(self) -> None:
        if not self._is_ordered:
            self._is_ordered = True
            with visit_state.rehearsing(wait=False):
                VisitedStore(self._a, self._tolerance, Limits()).advance(0)

    def _book(self, size: int) -> None:
        try:
            self._ledger.claim(size)
        except BudgetExceeded:
            self._forget()
            self._ledger.claim(size)

    def _forget(self) -> None:
        self._rows, self._numbers = {}, None
        self._objects.forget()
        self._ledger.release(self._ledger.memory)
