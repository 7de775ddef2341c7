"""Run the checks, each for a limited time, and draw the conclusion."""

import importlib

from semiring import BudgetExceeded
from semiring._runtime import Limits
from wfsa import WFSA
from wfsa._core import Machine, Size, opened, trimmed, without_cancellation

from .._guard import Guard, NonTerminating, check_twins, share_of
from .._mohri import explore, normalized_start, prepared, require_semifield
from .bounds import MAX_PRODUCT, checks_for, dense_estimate
from .report import Bound, Report

_TRIAL_STATES = 5_000


def analyze(a: WFSA, *, max_memory: Size = None, timeout: float = 1.0) -> Report:
    """Predict whether `determinize(a)` ends, and bound its number of states.

    The expensive checks share about `timeout` seconds, and have size limits of their own. The
    report says which were given up. The ε-arcs are dealt with first, however long that takes.

    Raises:
        BudgetExceeded: Dealing with the ε-arcs needs more than `max_memory`.
    """
    with opened(a, "analyze", "The analysis", max_memory, None) as (machine, limits):
        require_semifield(machine, "analyze")
        b = trimmed(prepared(without_cancellation(machine), limits), limits)
        if b.ring.is_boolean:
            importlib.import_module("scipy.sparse.csgraph")  # so that no check pays for it
        return _report(b, timeout, limits)


def _report(a: Machine, timeout: float, limits: Limits) -> Report:
    clock = Limits(timeout=timeout)
    if not a.num_states:
        empty = Bound("deterministic", 0, "no word is accepted")
        return Report("terminates", empty.reason, (empty,), None, None, {})

    def share() -> Limits:
        """Time for the next check: half of what is left."""
        return share_of(limits, seconds=max(timeout - clock.seconds, timeout / 10) / 2)

    bounds: list[Bound] = []
    skipped: dict[str, str] = {}
    for name, check in checks_for(a).items():
        if name == "monoid" and not bounds and (proof := _try_running(a, bounds, share())):
            return Report("diverges", str(proof), (), proof, None, skipped)
        try:
            bounds += filter(None, [check(a, share())])
        except BudgetExceeded as error:
            skipped[name] = _short_reason(error)
        except FloatingPointError:
            skipped[name] = "its weights leave the range of a float"
    bounds.sort(key=lambda bound: bound.value)
    if bounds:
        verdict, reason = "terminates", bounds[0].reason
    elif (twins := check_twins(a, a.checked_tolerance(None), share(), MAX_PRODUCT)).terminates:
        verdict, reason = "terminates", f"the twins property holds: {twins.reason}"
    else:
        verdict, reason = "unknown", "no bound applies, and no proof of divergence was found"
        if twins.verdict == "undecided":
            skipped["twins"] = twins.reason
    return Report(verdict, reason, tuple(bounds), None, dense_estimate(a), skipped)


def _try_running(a: Machine, bounds: list[Bound], limits: Limits) -> NonTerminating | None:
    """Determinize briefly. That gives a certificate, or the exact size as a bound, or nothing."""
    try:
        guard = Guard(a, _TRIAL_STATES, a.checked_tolerance(None), limits, certify=True)
        *_, store = explore(a, normalized_start(a, guard.tolerance)[1], guard)
    except NonTerminating as proof:
        return proof
    except (BudgetExceeded, FloatingPointError):
        return None
    bounds.append(Bound("trial run", store.num_states, "a short trial run has ended"))
    return None


def _short_reason(error: BudgetExceeded) -> str:
    if error.limit == "timeout":
        return "its share of the timeout has passed"
    return str(error).partition(": ")[2].partition(". ")[0].removesuffix(".")
