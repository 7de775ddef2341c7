"""The smallest deterministic machine over a semifield: routes are tried with growing budgets.

Budgets count states, so which route wins never depends on timing.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import is_nonzero
from semiring._runtime import Limits, attempt
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.minimize import minimized
from wfsa._core import Arcs, Machine, machine_of, rounded, search_tree, trimmed

from .._guard import NonTerminating
from .._mohri import determinized_transducer
from .._stores import factorable
from .domination import without_dominated
from .impossibility import NotDeterminizable, decided
from .runs import Budget, Runs

Route = Callable[[Machine, Budget, Runs], Machine]

_FIRST_BUDGET, _GROWTH = 500, 30  # states beyond the input's; and from one round to the next
_LAST_BUDGET = 250_000  # of a run that is not compiled
_STATES_PER_RAISE, _PAIR_ARCS_PER_STATE = 16, 40  # the search for gaps grows with the budget


def smallest(a: Machine, budget: Budget, runs: Runs) -> Machine:
    """The smallest deterministic equivalent. `budget` holds for each route."""
    ring = a.ring
    if a.is_transducer:
        t = determinized_transducer(a, "all", budget, runs.tolerance, runs.limits, runs.watch)
        d = machine_of(t, "minimal", transducers=True)
    elif a.is_deterministic:
        d = _breadth_first(a, runs.limits)
    elif ring.is_field and ring.is_exact:
        d = _over_field(trimmed(a, runs.limits), budget, runs)
    elif ring.is_idempotent:
        d = _first_to_finish(trimmed(a, runs.limits), budget, runs)
    else:
        d = runs.determinized(a, budget)
    return minimized(d, runs.tolerance, runs.limits)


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


def _over_field(a: Machine, budget: Budget, runs: Runs) -> Machine:
    """Reducing takes cubic time, so the plain run may first try a quadratic number of states."""
    trial = 1 + max(a.num_states, min(a.num_states**2, _LAST_BUDGET))
    with attempt(runs.limits):
        return runs.determinized(a, min(trial, budget or math.inf))
    return decided(a, budget, runs)


def _first_to_finish(a: Machine, budget: Budget, runs: Runs) -> Machine:
    hopeless: dict[Route, Exception] = {}
    for route, share in _turns(a, budget):
        try:
            if route not in hopeless:
                with runs.limits.temporarily():
                    return route(a, share, runs)
        except (BudgetExceeded, FloatingPointError) as error:
            if isinstance(error, NotDeterminizable):
                raise
            runs.limits.check()
            if share == budget or isinstance(error, NonTerminating) or not is_over_budget(error):
                hopeless[route] = error.with_traceback(None)
    if not is_over_budget(plain := hopeless[_plain]):
        raise plain
    raise runs.limits.exceeded(
        "budget",
        "every route passed its budget or never ends. No deterministic equivalent was found, nor a "
        "proof that there is none. Give a larger `budget`, or build only a part with the `beam` of "
        "`determinize`, `lazy` or `best_words`.",
    ) from plain


def _turns(a: Machine, budget: Budget) -> Iterator[tuple[Route, Budget]]:
    """Each route with each budget. The plain one is compiled, so it stays a round ahead."""
    first = _FIRST_BUDGET + a.num_states
    for share in first, first * _GROWTH:
        for route, most in (_plain, share * _GROWTH), (_undominated, share), (decided, share):
            yield route, min(most, budget or math.inf)
    yield from ((route, budget) for route in (_plain, decided, _undominated))


def is_over_budget(error: Exception) -> bool:
    return isinstance(error, BudgetExceeded) and error.limit == "budget"


def _plain(a: Machine, budget: Budget, runs: Runs) -> Machine:
    return runs.determinized(a, budget)


def _undominated(a: Machine, budget: Budget, runs: Runs) -> Machine:
    b, budget = factorable(without_epsilon(a, runs.limits)), budget or _LAST_BUDGET
    effort = min(max(budget, _FIRST_BUDGET), _LAST_BUDGET)
    most = int(effort) // _STATES_PER_RAISE, effort * _PAIR_ARCS_PER_STATE
    prune = without_dominated(b, *most, runs.tolerance, runs.limits)
    return rounded(runs.determinized(b, budget, prune=prune), a.ring, "The minimal automaton")
