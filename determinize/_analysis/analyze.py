"""`analyze`: run the checks, each for a limited time, and report the conclusion."""

import dataclasses
import html
import importlib
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from semiring import BudgetExceeded
from semiring._runtime import Limits, share_of
from wfsa import WFSA
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._core import Machine, Size, opened, precise, trimmed

from .._guard import NonTerminating, check_twins
from .._minimal import is_determinizable
from .._mohri import determinized, prepared
from .bounds import MAX_PRODUCT, Bound, checks_for, dense_estimate, readable

_TRIAL_STATES = 5_000  # about a tenth of a second, interpreted
_ANSWERS = {
    True: ("yes", "`minimal` finds a deterministic equivalent"),
    False: ("no", "no deterministic equivalent exists, and `minimal` gives the proof"),
    None: ("unknown", "a short search did not settle it; `minimal` searches longer"),
}


def analyze(a: WFSA[Any], *, max_memory: Size = None, timeout: float = 1.0) -> "Report":
    """Predict whether `determinize(a)` ends, and bound its number of states.

    >>> from determinize import analyze
    >>> from wfsa import families
    >>> report = analyze(families.kth_from_end(30))
    >>> report.verdict, report.bound
    ('terminates', 2147483648)

    Args:
        max_memory: Bytes, or a size like "2G". A check that needs more is given up.
        timeout: About how many seconds the checks share. The report says which were given up.
            The ε-arcs are dealt with first, however long that takes.

    Raises:
        BudgetExceeded: Dealing with the ε-arcs needs more than `max_memory`.
    """
    with opened(a, "analyze", "The analysis", max_memory, None) as (machine, limits):
        tolerance = determinizing_tolerance(machine, machine.checked_tolerance(None), limits)
        b = trimmed(prepared(precise(machine), limits), limits)
        if b.ring.is_boolean:
            importlib.import_module("scipy.sparse.csgraph")  # so that no check pays for it
        clock = Limits(timeout=timeout)

        def share() -> Limits:
            """Time for the next check: half of what is left."""
            return share_of(limits, seconds=max(timeout - clock.seconds, timeout / 10) / 2)

        report = _report(b, tolerance, share)
        if report.verdict == "terminates":
            return report
        states, proof = is_determinizable(machine, tolerance, share())
        exists = None if states is None and proof is None else proof is None
        return dataclasses.replace(report, determinizable=exists)


def _report(a: Machine, tolerance: float, share: Callable[[], Limits]) -> "Report":
    if not a.num_states:
        empty = Bound("deterministic", 0, "no word is accepted")
        return Report("terminates", empty.reason, (empty,), None, None, {})
    bounds: list[Bound] = []
    skipped: dict[str, str] = {}
    checks = checks_for(a)
    monoid = checks.pop("monoid")  # it is the dearest, and the least likely to end
    checks |= {"trial run": partial(_trial_run, tolerance), "monoid": monoid}
    for name, check in checks.items():
        try:
            bounds += filter(None, [check(a, share())])
        except NonTerminating as proof:
            return Report("diverges", str(proof), (), proof, None, skipped)
        except BudgetExceeded as error:
            skipped[name] = _short_reason(error)
        except FloatingPointError:
            skipped[name] = "its weights leave the range of a float"
    bounds.sort(key=lambda bound: bound.value)
    if bounds:
        verdict, reason = "terminates", bounds[0].reason
    elif a.ring.is_locally_finite:
        verdict, reason = "terminates", "its weights have only finitely many sums and products"
    elif not a.ring.is_semifield:
        verdict, reason = "unknown", "no bound applies, and the other tests need an `inverse`"
    elif (twins := check_twins(a, tolerance, share(), MAX_PRODUCT)).terminates:
        verdict, reason = "terminates", f"the twins property holds: {twins.reason}"
    else:
        verdict, reason = "unknown", "no bound applies, and no proof of divergence was found"
        if twins.verdict == "undecided":
            skipped["twins"] = twins.reason
    return Report(verdict, reason, tuple(bounds), None, dense_estimate(a), skipped)


def _trial_run(tolerance: float, a: Machine, limits: Limits) -> Bound | None:
    """Determinize briefly. Unlike the paper's bounds, this sees where the automaton starts."""
    if a.is_deterministic and a.ring.is_semifield:
        return None
    try:
        size = determinized(a, _TRIAL_STATES, tolerance, limits).num_states
    except NonTerminating:
        raise
    except BudgetExceeded:
        return None
    return Bound("trial run", size, "a short trial run has ended")


def _short_reason(error: BudgetExceeded) -> str:
    if error.limit == "timeout":
        return "its share of the timeout has passed"
    return str(error).partition(": ")[2].partition(". ")[0].removesuffix(".")


@dataclasses.dataclass(frozen=True, repr=False)
class Report:
    """A prediction for `determinize(a)` with default options.

    Attributes:
        verdict: "terminates", "diverges" or "unknown".
        reason: The verdict's reason in a sentence.
        bounds: Every guarantee that applies, least first.
        certificate: The proof, if the verdict is "diverges".
        estimate: A size that dense random automata stay below with high probability. It is no
            guarantee for this automaton, and plays no part in `bound`.
        skipped: Why each check that was not completed was given up, by name.
        determinizable: Whether any deterministic equivalent exists, which `minimal` would then
            find even if `determinize` diverges. None if that is not quickly known.
    """

    __module__ = "determinize"

    verdict: str
    reason: str
    bounds: tuple[Bound, ...]
    certificate: NonTerminating | None
    estimate: Bound | None
    skipped: Mapping[str, str]
    determinizable: bool | None = True

    @property
    def bound(self) -> int | None:
        """The least bound, which the number of states never exceeds; None if there is none."""
        return self.bounds[0].value if self.bounds else None

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max((len(row[column]) for row in rows), default=0) for column in range(2)]
        lines = textwrap.wrap(self._headline(), 100)
        for name, value, reason in rows:
            start = f"  {name:<{widths[0]}}  {value:>{widths[1]}}  "
            lines += textwrap.wrap(
                reason, 100, initial_indent=start, subsequent_indent=" " * len(start)
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'
        rows = ("".join(cell.format(html.escape(text)) for text in row) for row in self._rows())
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<p>{html.escape(self._headline())}</p><table>{table}</table>"

    def _headline(self) -> str:
        size = "" if self.bound is None else f", with at most {readable(self.bound)} states"
        return f"{self.verdict}{size}: {self.reason}"

    def _rows(self) -> list[tuple[str, str, str]]:
        known = [*self.bounds, *filter(None, [self.estimate])]
        rows = [(name, readable(value), reason) for name, value, reason in known]
        if self.verdict != "terminates":
            rows.append(("determinizable", *_ANSWERS[self.determinizable]))
        return rows + [(name, "skipped", reason) for name, reason in self.skipped.items()]
