"""The smallest deterministic equivalent: `minimal`, and which method suits which weights."""

import contextlib
import copy
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import is_nonzero
from semiring._runtime import (
    Limits,
    Steps,
    Strategy,
    attempt,
    checked_budget,
    finish,
    race,
    with_restarts,
)
from wfsa._algorithms.convert import converted
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.minimize import minimized
from wfsa._algorithms.reduce import reduced
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._core import (
    Arcs,
    Either,
    Machine,
    Size,
    is_acyclic,
    like,
    opened,
    precise,
    rounded,
    search_tree,
    trimmed,
)

from .._guard import Guard, NonTerminating, StateTable, building_a_part, default_budget
from .._mohri import determinized, explore, prepared, progress_bar
from .._unweighted import is_unweighted, language_of, minimal_dfa
from .domination import without_dominated
from .gaps import by_bounded_gaps, guessing_budget, in_steps, within_range
from .impossibility import NotDeterminizable, can_prove, find_proof, proof_over_field
from .outputs import with_early_output

_TRIAL, _TRIAL_GROWTH = 1_000, 4  # states and arcs of a plain run: at least, and for the input's
_WORK_PER_STATE, _WORK_PER_ARC = 2_000, 100  # of the search for a proof, by budget and by input
_SEARCHED = 10_000  # its default budget
_QUICK_BUDGET = 2_000


def minimal(
    a: Either,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> Either:
    """The smallest deterministic equivalent, or a proof that there is none.

    It is `minimize(determinize(a))` wherever that ends. Over `BOOLEAN`, exact fields, and where
    plus picks the better weight, it mostly settles the question even where that does not.

    Args:
        a: An automaton, or a functional transducer. A transducer's output moves toward the start
            where that saves states. If weights have no inverse, a smaller result may exist.
        budget: The most states that each method may find on the way.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Float weights that agree within it for each letter are equal.
        progress: Show a progress bar on standard error.

    Raises:
        NotDeterminizable: No deterministic equivalent exists. The error holds the proof.
        NonTerminating: Mohri's algorithm never ends, and these weights have no other method.
        NotFunctional: A transducer gives some input two outputs.
        BudgetExceeded: A limit fired, and the question stays open.

    >>> from determinize import minimal
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> a = WFSA(TROPICAL, [("p", "a", "p", 1), ("q", "a", "q", 2)], ["p", "q"], ["p", "q"])
    >>> list(minimal(a).arcs())
    [(0, 'a', 0, 1.0)]
    """
    stage = "The search for a minimal automaton"
    with (
        opened(a, "minimal", stage, max_memory, timeout, transducers=True) as (machine, limits),
        progress_bar("minimal", progress) as show,
    ):
        budget = None if budget is None else checked_budget(budget)
        call = _Call(budget, machine.checked_tolerance(tolerance), limits, lambda n: show(n, n))
        return like(a, _smallest(machine, call))


class Verdict(NamedTuple):
    """The size of the smallest deterministic equivalent, or the proof that there is none."""

    states: int | None = None
    proof: NotDeterminizable | None = None


def is_determinizable(a: Machine, tolerance: float, limits: Limits) -> Verdict:
    """What `minimal` finds out within a small budget and the limits: perhaps nothing."""
    try:
        with limits, limits.temporarily():
            call = _Call(_QUICK_BUDGET + a.num_states, tolerance, limits)
            return Verdict(states=_smallest(a, call).num_states)
    except NotDeterminizable as proof:
        return Verdict(proof=proof)
    except (BudgetExceeded, FloatingPointError):
        return Verdict()


class _Call(NamedTuple):
    """The options that all methods share."""

    budget: float | None
    tolerance: float
    limits: Limits
    report: Callable[[int], None] = lambda states: None

    def determinized(self, a: Machine, most: float | None = None) -> Machine:
        """Mohri's algorithm, within the budget and at most so many states."""
        budget = min(most, self.budget or math.inf) if most else self.budget
        return determinized(a, budget, self.tolerance, self.limits, report=self._watch)

    def _watch(self, table: StateTable) -> None:
        self.report(table.num_states)


def _smallest(a: Machine, call: _Call) -> Machine:
    ring, (_, tolerance, limits, _) = a.ring, call
    call = call._replace(tolerance=determinizing_tolerance(a, tolerance, limits))
    if a.is_transducer:
        return _with_moved_output(_sequential(a, call), tolerance, limits)
    if a.is_deterministic:
        d = _breadth_first(a, limits)
    elif ring.is_idempotent and is_unweighted(a):
        d = minimal_dfa(language_of(a, "minimal"), call.budget or math.inf, limits, call.report)
        return converted(d, ring, None, limits)
    elif ring.is_field and ring.is_exact:
        d = _over_field(trimmed(a, limits), call)
    elif ring.is_idempotent and ring.is_semifield:
        d = _over_costs(a, call)
    else:
        d = call.determinized(a)
    return minimized(d, tolerance, limits)


def _sequential(t: Machine, call: _Call) -> Machine:
    """Mohri's algorithm on a transducer. If costs drift, its label pairs may be decided first."""
    try:
        return call.determinized(t)
    except NonTerminating:
        if t.ring.is_idempotent and t.ring.is_semifield:
            quick = call._replace(budget=call.budget or _QUICK_BUDGET + t.num_states)
            with contextlib.suppress(NonTerminating, FloatingPointError), attempt(call.limits):
                pairs = _over_costs(t.replace(labels=range(len(t.labels))), quick)
                return call.determinized(pairs.replace(labels=t.labels))
        raise


def _with_moved_output(d: Machine, tolerance: float, limits: Limits) -> Machine:
    """The smaller of the minimal automata over label pairs, with and without moving the output."""
    candidates = [d := minimized(d, tolerance, limits)]
    with attempt(limits):
        candidates.insert(0, minimized(with_early_output(d, limits), tolerance, limits))
    return min(candidates, key=lambda machine: machine.num_states)


def _breadth_first(d: Machine, limits: Limits) -> Machine:
    """A deterministic machine with its states in the order that determinizing would give them."""
    first, labels, targets, weights = d.arcs
    order = search_tree(first, targets, is_nonzero(d.ring, d.initial), limits).order
    number, degrees = np.empty(d.num_states, np.int32), np.diff(first)[order]
    number[order] = np.arange(len(order))
    new_first = np.append(0, degrees.cumsum())
    limits.claim(40 * d.num_arcs)
    moved = np.arange(new_first[-1]) + (first[order] - new_first[:-1]).repeat(degrees)
    arcs = Arcs(new_first, labels[moved], number[targets[moved]], weights[moved])
    ends = {"initial": d.initial[order], "final": d.final[order]}
    return d.replace(arcs=arcs, states=range(len(order)), **ends)


def _over_field(a: Machine, call: _Call) -> Machine:
    """Mohri's algorithm on the reduced form, which ends just when there is an equivalent.

    Reducing takes cubic time, so a plain run may first try a quadratic number of states.
    """
    with attempt(call.limits):
        trial = 1 + max(a.num_states, min(a.num_states**2, default_budget(a.ring)))
        return call.determinized(a, trial)
    try:
        return call.determinized(reduced(a, call.limits))
    except NonTerminating as divergence:
        raise proof_over_field(divergence, a, call.tolerance) from None


def _over_costs(a: Machine, call: _Call) -> Machine:
    """Where plus picks the better weight: a short plain run, and then strategies in turns."""
    b = prepared(precise(a, subtracts=True), call.limits)
    if not b.start:
        return a.emptied()
    return rounded(_trial(b, call) or _decided(a, b, call), a.ring, "The minimal automaton")


def _trial(a: Machine, call: _Call) -> Machine | None:
    """The plain run, unless it grows much larger than the prepared machine."""
    budget, tolerance, limits, report = call
    most = _TRIAL + _TRIAL_GROWTH * a.size
    with attempt(limits), contextlib.suppress(FloatingPointError):
        guard = Guard(a, min(most, budget or math.inf), tolerance, limits)
        for table in explore(a, guard):
            report(table.num_states)
            if table.num_states > guard.max_states:
                break
            if table.is_finished:
                return table.result()
            if table.num_arcs > most:
                break
    return None


def _decided(a: Machine, b: Machine, call: _Call) -> Machine:
    """Let the searches for an equivalent and for a proof take turns. `b` is `a`, prepared."""
    budget, tolerance, limits, report = call
    failures: list[Exception] = []  # of the plain run, whose divergence may lead to a proof

    def plainly(limits: Limits) -> Steps[Machine]:
        try:
            return (yield from in_steps(b, Guard(b, budget, tolerance, limits, certify=True)))
        except (NonTerminating, FloatingPointError) as error:
            failures.append(copy.copy(error))  # without the traceback, which holds its states
            raise

    guessed = guessing_budget(b, budget)
    strategies: list[tuple[Strategy[Machine | NotDeterminizable], float]] = [(plainly, 4)]
    if not is_acyclic(b.arcs.first, b.arcs.targets, limits):
        strategies.append((partial(by_bounded_gaps, b, guessed, tolerance), 2))
        if can_prove(b):
            work = _WORK_PER_STATE * (budget or _SEARCHED) + _WORK_PER_ARC * b.size
            c = b if b.ring is a.ring else prepared(a, limits)  # fractions would know no tolerance
            strategies.append((partial(find_proof, a, c, failures, work, tolerance), 3))
    strategies.append((partial(_by_domination, b, guessed, tolerance), 1))
    try:
        in_range = [(within_range(strategy), share) for strategy, share in strategies]
        answer = race(in_range, b.num_arcs, limits, report)
    except BudgetExceeded as error:
        if error.limit != "budget":
            raise
        if failures and isinstance(failures[0], FloatingPointError):
            raise failures[0] from None
        raise limits.exceeded(
            "budget",
            "no deterministic equivalent was found within the budget, nor a proof that there is "
            f"none. Give a larger `budget`, or {building_a_part(b)}.",
        ) from None
    if isinstance(answer, NotDeterminizable):
        answer.states, answer.seconds = limits.states, limits.seconds
        raise answer
    if not b.ring.is_exact and b.size <= _TRIAL:  # each strategy rounds in its own way: prefer one
        with contextlib.suppress(BudgetExceeded, FloatingPointError), limits.temporarily():
            return finish(by_bounded_gaps(b, min(guessed, _TRIAL), tolerance, limits))
    return answer


def _by_domination(a: Machine, budget: float, tolerance: float, limits: Limits) -> Steps[Machine]:
    """Bounded gaps without dominated residuals, which ends even where weights share no grid."""
    a = yield from with_restarts(partial(without_epsilon, a), limits)
    prune = yield from without_dominated(a, budget, tolerance, limits)
    return (yield from by_bounded_gaps(a, budget, tolerance, limits, prune))
