"""`determinize`: its options, and the advice that its errors give."""

from typing import Any, Literal, overload

from semiring import BudgetExceeded
from semiring._algebra import Traits
from wfsa import WFSA, WFST
from wfsa._algorithms.prune import beam_weight, pruned
from wfsa._core import Size, opened

from ..._guard import NonTerminating
from ..transducers import DeterminizedTransducer, determinized_transducer
from .preparation import require_semifield
from .progress import progress_bar
from .result import Determinized
from .runs import determinized


@overload
def determinize(
    a: WFSA,
    *,
    keep: Literal["all", "best"] = ...,
    budget: float | Literal["monoid"] | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
    tolerance: float | None = ...,
    beam: Any = ...,
    trim: bool = ...,
    complete: bool = ...,
    progress: bool = ...,
) -> Determinized: ...
@overload
def determinize(
    a: WFST,
    *,
    keep: Literal["all", "best"] = ...,
    budget: float | Literal["monoid"] | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
    tolerance: float | None = ...,
    progress: bool = ...,
) -> DeterminizedTransducer: ...
def determinize(
    a: WFSA | WFST,
    *,
    keep: Literal["all", "best"] = "all",
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    beam: Any = None,
    trim: bool = True,
    complete: bool = False,
    progress: bool = False,
) -> Determinized | DeterminizedTransducer:
    """An equivalent deterministic automaton or transducer, by Mohri's on-the-fly algorithm.

    The result's `residuals(state)` tells what a state stands for. A transducer becomes
    deterministic on its input, and takes no `beam`, `trim` or `complete`.

    Args:
        a: An automaton or a transducer over a semifield.
        keep: For a transducer, "best" keeps only the best output of each input.
        budget: The most states to allow, or "monoid" for the size of the projective transition
            monoid. By default a run that is known to end has no budget, and any other stops at
            2,000,000 states (250,000 if the semifield does not compile).
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Float residuals that agree within it are equal: absolutely for costs,
            relatively for probabilities.
        beam: Explore best first, and only what lies within this of the best word, as in
            `wfsa.prune`. Those words keep their weights; others may get worse or be rejected.
        trim: Ignore the input's dead states, which could only add states or prevent the end.
        complete: Give every state an arc for every letter, if need be to the empty subset.
        progress: Show a progress bar on standard error.

    Raises:
        NonTerminating: The run provably never ends. The error holds the proof.
        BudgetExceeded: A limit fired. No partial automaton is returned.
        NotFunctional: A transducer gives some input two outputs, and `keep` is "all".
        DivergentSum: Some ε-cycles have no sum.
        FloatingPointError: A residual underflowed, overflowed, or was lost beside a vast cost.
    """
    if keep not in ("all", "best"):
        raise ValueError(f'keep must be "all" or "best", not {keep!r}')
    opening = opened(a, "determinize", "Determinization", max_memory, timeout, transducers=True)
    with opening as (machine, limits), progress_bar(progress) as report:
        require_semifield(machine, "determinize")
        ring, tolerance = machine.ring, machine.checked_tolerance(tolerance)
        if machine.is_transducer:
            _refuse_for_transducers(beam=beam is not None, trim=not trim, complete=complete)
            return determinized_transducer(machine, keep, budget, tolerance, limits, report)
        if beam is not None:
            machine = pruned(machine, beam, limits)
            beam = None if beam_weight(ring, beam) == ring.zero else beam
        options = {"beam": beam, "trim": trim, "complete": complete}
        try:
            d = determinized(machine, budget, tolerance, limits, report=report, **options)
        except BudgetExceeded as error:
            if beam is None and (hint := _hint_at_minimal(ring, error)):
                error.args = (f"{error} {hint}",)
            raise
        return Determinized(d, machine, tolerance, trim)


def _refuse_for_transducers(**is_given: bool) -> None:
    for option in filter(is_given.get, is_given):
        raise TypeError(
            f"determinize takes `{option}` for a WFSA only. For a WFST leave it out"
            f"{', and `prune` the transducer first' * (option == 'beam')}."
        )


def _hint_at_minimal(ring: Traits, error: BudgetExceeded) -> str | None:
    """Point to `minimal` where it has other ways than this run."""
    if ring.is_boolean:
        return "`minimal` often finds the smallest equivalent without building this one."
    if error.limit != "budget" or not (ring.is_idempotent or (ring.is_field and ring.is_exact)):
        return None
    if isinstance(error, NonTerminating):
        return "A deterministic equivalent may still exist: `minimal` looks for one."
    return "If there is a smaller deterministic equivalent, `minimal` may find it."
