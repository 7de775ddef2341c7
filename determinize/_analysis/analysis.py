"""Run the checks, each for a limited time, and draw the conclusion."""

import importlib

from semiring import BudgetExceeded
from semiring._runtime import Limits
from wfsa import WFSA
from wfsa._core import trimmed
from wfsa._faces import machine_of
from wfsa._paths import without_epsilon

from .._guard import NonTerminating, check_twins
from .._running import determinize, require_semifield
from .bounds import MAX_PRODUCT, checks_for, dense_estimate
from .report import Bound, Report

_TRIAL_STATES = 5_000


def analyze(a: WFSA, *, timeout: float = 1.0) -> Report:
    """Predict whether `determinize(a)` ends, and bound its number of states.

    The expensive checks share about `timeout` seconds, and have size limits of their own. The
    report says which were given up. ε-removal comes first and is not limited.
    """
    require_semifield(machine := machine_of(a, "analyze"), "analyze")
    b = trimmed(without_epsilon(machine, Limits()), Limits())
    if not b.num_states:
        empty = Bound("deterministic", 0, "no word is accepted")
        return Report("terminates", empty.reason, (empty,), None, None, {})
    if b.ring.is_boolean:
        importlib.import_module("scipy.sparse.csgraph")  # so that no check pays for it
    clock = Limits(timeout=timeout)

    def share() -> Limits:
        """Time for the next check: half of what is left."""
        return Limits(timeout=max(timeout - clock.seconds, timeout / 10) / 2, stage="The check")

    bounds: list[Bound] = []
    skipped: dict[str, str] = {}
    for name, check in checks_for(b).items():
        if name == "monoid" and not bounds and (proof := _try_running(a, bounds, share())):
            return Report("diverges", str(proof), (), proof, None, skipped)
        try:
            bounds += filter(None, [check(b, share())])
        except BudgetExceeded as error:
            skipped[name] = _short_reason(error)
    bounds.sort(key=lambda bound: bound.value)
    if bounds:
        verdict, reason = "terminates", bounds[0].reason
    elif (twins := check_twins(b, b.checked_tolerance(None), share(), MAX_PRODUCT)).terminates:
        verdict, reason = "terminates", f"the twins property holds: {twins.reason}"
    else:
        verdict, reason = "unknown", "no bound applies, and no proof of divergence was found"
        if twins.verdict == "undecided":
            skipped["twins"] = twins.reason
    return Report(verdict, reason, tuple(bounds), None, dense_estimate(b), skipped)


def _try_running(a: WFSA, bounds: list[Bound], limits: Limits) -> NonTerminating | None:
    """Determinize briefly. That gives a certificate, or the exact size as a bound, or nothing."""
    try:
        size = determinize(a, budget=_TRIAL_STATES, timeout=limits.timeout).num_states
    except NonTerminating as proof:
        return proof
    except (BudgetExceeded, FloatingPointError):
        return None
    bounds.append(Bound("trial run", size, "a short trial run has ended"))
    return None


def _short_reason(error: BudgetExceeded) -> str:
    if error.limit == "timeout":
        return "its share of the timeout has passed"
    return str(error).partition(": ")[2].partition(". ")[0].removesuffix(".")
