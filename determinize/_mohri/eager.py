"""`determinize`: prepare the input, explore it under the guard, and assemble the result."""

import functools
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import Traits, filled, require_order
from semiring._orbits import Vector
from semiring._runtime import Limits, W, Weight
from wfsa._algorithms.prune import pruned
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._core import WFSA, WFST, Arcs, Machine, Size, arc_sources, opened, precise

from .._guard import Guard, NonTerminating, Termination, TransducerTermination
from .beam import BeamTermination, is_unlimited, restored, within_beam
from .driver import Report, Table, explore, progress_bar
from .functional import refuse_clash
from .preparation import prepared, prepared_transducer
from .results import Determinized, DeterminizedTransducer
from .transducers import Clash, Transducer

Budget: TypeAlias = float | str | None


@overload
def determinize(
    a: WFSA[W],
    *,
    keep: Literal["all", "best"] = ...,
    budget: float | Literal["monoid"] | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
    tolerance: float | None = ...,
    beam: W | float | None = ...,
    trim: bool = ...,
    complete: bool = ...,
    progress: bool = ...,
) -> Determinized[W]: ...
@overload
def determinize(
    a: WFST[W],
    *,
    keep: Literal["all", "best"] = ...,
    budget: float | Literal["monoid"] | None = ...,
    max_memory: Size = ...,
    timeout: float | None = ...,
    tolerance: float | None = ...,
    progress: bool = ...,
) -> DeterminizedTransducer[W]: ...
def determinize(
    a: WFSA[W] | WFST[W],
    *,
    keep: Literal["all", "best"] = "all",
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    beam: W | float | None = None,
    trim: bool = True,
    complete: bool = False,
    progress: bool = False,
) -> Determinized[W] | DeterminizedTransducer[W]:
    """An equivalent deterministic automaton or transducer, by Mohri's on-the-fly algorithm.

    The result's `residuals(state)` tells what a state stands for. A transducer becomes
    deterministic on its input, and takes no `trim` or `complete`.

    Args:
        a: An automaton or a transducer over any semiring. Weights move to the front as far as
            its `inverse` or `divide` allows; with neither, they all end up in the final weights.
        keep: For a transducer, "best" keeps only the best output of each input.
        budget: The most states to allow, or "monoid" for the size of the projective transition
            monoid. By default a run that is known to end has no budget, and any other stops at
            2,000,000 states (250,000 if the semiring does not compile).
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Float residuals that agree within it are equal: absolutely for costs,
            relatively for probabilities.
        beam: Explore best first, and only what lies within this of the best word, as in
            `wfsa.prune`. Those words keep their weights; others may get worse or be rejected.
            Over LOG and REAL, every path within it of the best path counts in its word's sum.
        trim: Ignore the input's dead states, which could only add states or prevent the end.
        complete: Give every state an arc for every letter, if need be to the empty subset.
        progress: Show a progress bar on standard error.

    Raises:
        NonTerminating: The run provably never ends. The error holds the proof.
        BudgetExceeded: A limit fired. No partial automaton is returned.
        NotFunctional: A transducer gives some input two outputs, and `keep` is "all".
        DivergentSum: Some ε-cycles have no sum.
        FloatingPointError: A residual underflowed, overflowed, or was lost beside a large cost.

    >>> from determinize import determinize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> arcs = [(0, "a", 1, 1), (0, "a", 2, 2), (1, "b", 3, 5), (2, "b", 3, 3)]
    >>> list(determinize(WFSA(TROPICAL, arcs, initial=[0], final=[3])).arcs())
    [(0, 'a', 1, 1.0), (1, 'b', 2, 4.0)]
    """
    if keep not in ("all", "best"):
        raise ValueError(f'keep must be "all" or "best", not {keep!r}')
    opening = opened(a, "determinize", "Determinization", max_memory, timeout, transducers=True)
    with opening as (machine, limits), progress_bar("determinize", progress) as show:

        def report(table: Table) -> None:
            show(table.num_expanded, table.num_states)

        ring, tolerance = machine.ring, machine.checked_tolerance(tolerance)
        tolerance = determinizing_tolerance(machine, tolerance, limits)
        if machine.is_transducer:
            _refuse_for_transducers(trim=not trim, complete=complete)
        if keeps_best := keep == "best" and machine.is_transducer:
            require_order(ring, 'keep="best"')
        if beam is not None:
            machine = pruned(machine, beam, limits)
            beam = None if is_unlimited(machine, beam) else beam
        if machine.is_transducer:
            d, table = _of_transducer(machine, budget, tolerance, limits, report, keeps_best, beam)
            return DeterminizedTransducer(d, machine, keeps_best, tolerance, table.num_states)
        options: dict[str, Any] = {"beam": beam, "trim": trim, "complete": complete}
        try:
            d = determinized(machine, budget, tolerance, limits, report=report, **options)
        except BudgetExceeded as error:
            if beam is None and (hint := _hint(ring, error)):
                error.args = (f"{error} {hint}",)
            raise
        return Determinized(d, machine, tolerance, trim)


def determinized(
    a: Machine,
    budget: Budget,
    tolerance: float,
    limits: Limits,
    *,
    report: Report | None = None,
    certify: bool = True,
    prune: Callable[[Vector], Vector] | None = None,
    beam: Weight | None = None,
    trim: bool = True,
    complete: bool = False,
) -> Machine:
    """`determinize` under a caller's limits. With `prune`, `a` is explored as it is."""
    if a.is_transducer:
        return _of_transducer(a, budget, tolerance, limits, report)[0]
    prepare = functools.partial(prepared, limits=limits, trim=trim)
    if beam is not None and a.start:
        b, cutoff = within_beam(a, beam, prepare, tolerance, limits)
        termination: Termination = BeamTermination(b, tolerance, limits)
    else:
        b, cutoff = prepare(precise(a, subtracts=True)) if prune is None else a, None
        termination = Termination(b, tolerance, limits, certify and prune is None)
    guard = Guard(b, budget, tolerance, limits, termination=termination)
    d = _finished(b, guard, report, prune=prune, beam=cutoff).result() if b.start else b.emptied()
    d = restored(d, a.ring, "The determinized automaton", limits)
    return _completed(d, guard) if complete else d


def _of_transducer(
    a: Machine,
    budget: Budget,
    tolerance: float,
    limits: Limits,
    report: Report | None,
    keeps_best: bool = False,
    beam: Weight | None = None,
) -> tuple[Machine, Table]:
    """If two outputs clash that may yet cancel, a second run lets them wait for the word's end."""
    b, cutoff = a, None
    if beam is not None and a.start:
        b, cutoff = within_beam(a, beam, lambda t: t, tolerance, limits)
    prepare = functools.partial(prepared_transducer, b, keeps_best, tolerance)
    t = prepare(limits)
    termination = TransducerTermination(
        t, prepare if a.ring.is_semifield and not cutoff else None, limits
    )
    guard = Guard(t.machine, budget, tolerance, limits, termination=termination)
    for attempt in t, t._replace(defers_clashes=True):
        before = limits.memory
        try:
            table = _finished(attempt, guard, report, beam=cutoff)
        except Clash as clash:
            word = clash.prefix
        else:
            guard.check_size((d := table.result()).num_states)
            return restored(d, a.ring, "The determinized transducer", limits), table
        limits.release(limits.memory - before)
        if cutoff:  # a run without it finds the word
            return _of_transducer(a, budget, tolerance, limits, report, keeps_best)
        refuse_clash(attempt, word, limits)
    raise FloatingPointError(
        "Rounding leaves it unclear whether two outputs cancel. Use exact weights (RATIONAL)."
    )


def _finished(
    a: Machine | Transducer, guard: Guard, report: Report | None, **pruning: Any
) -> Table:
    for table in explore(a, guard, **pruning):
        if report is not None:
            report(table)
    guard.limits.claim(8 * table.num_states)  # the initial weights
    return table


def _completed(d: Machine, guard: Guard) -> Machine:
    """The automaton with a last state, the empty subset, if some arc or the start is missing."""
    ring, sink, letters = d.ring, d.num_states, len(d.labels) - 1
    if sink and d.num_arcs == sink * letters:
        return d
    guard.check_size(sink + 1)
    size = (sink + 1) * letters
    guard.limits.claim(16 * (size + d.num_arcs))
    places = arc_sources(d.arcs.first).astype(np.int64) * letters + d.arcs.labels - 1
    targets, weights = np.full(size, sink, np.int32), filled(ring, size, ring.one)
    targets[places], weights[places] = d.arcs.targets, d.arcs.weights
    labels = np.tile(np.arange(1, letters + 1, dtype=np.int32), sink + 1)
    return d.replace(
        arcs=Arcs(np.arange(sink + 2) * letters, labels, targets, weights),
        initial=np.append(d.initial, filled(ring, 1, ring.zero if sink else ring.one)),
        final=np.append(d.final, filled(ring, 1, ring.zero)),
        states=range(sink + 1),
    )


def _refuse_for_transducers(**is_given: bool) -> None:
    for option in filter(is_given.get, is_given):
        raise TypeError(f"determinize takes `{option}` for a WFSA only. For a WFST leave it out.")


def _hint(ring: Traits, error: BudgetExceeded) -> str | None:
    """Point to `minimal` where it has other ways than this run."""
    if not ring.is_semifield:
        return None
    if ring.is_boolean:
        return "`minimal` often finds the smallest equivalent without building this one."
    if error.limit != "budget" or not (ring.is_idempotent or (ring.is_field and ring.is_exact)):
        return None
    if isinstance(error, NonTerminating):
        return "A deterministic equivalent may still exist: `minimal` looks for one."
    return "If there is a smaller deterministic equivalent, `minimal` may find it."
