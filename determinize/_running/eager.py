"""`determinize`: prepare the input, explore it under the guard, and assemble the result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import Traits, filled
from semiring._runtime import Limits, Weight
from wfsa import WFSA
from wfsa._core import Arcs, Machine, arc_sources
from wfsa._faces import Size, opened
from wfsa._paths import beam_weight, pruned, widened

from .._guard import Guard, NonTerminating, Outlook
from .._stores import Store
from .exploration import Prune, explore, normalized_start, result_of
from .preparation import prepared, require_semifield
from .pushing import pushed
from .result import Determinized

Report = Callable[[Store], None]


def determinize(
    a: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    beam: Any = None,
    trim: bool = True,
    complete: bool = False,
    progress: bool = False,
) -> Determinized:
    """An equivalent deterministic automaton, by Mohri's on-the-fly algorithm.

    The result has no ε-arcs. Its `residuals(state)` tells what a state stands for.

    Args:
        a: An automaton over a semifield.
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
        DivergentSum: Some ε-cycles have no sum.
        FloatingPointError: A residual underflowed, overflowed, or was lost beside a vast cost.
    """
    with (
        opened(a, "determinize", "Determinization", max_memory, timeout) as (machine, limits),
        progress_bar(progress) as report,
    ):
        require_semifield(machine, "determinize")
        tolerance = machine.checked_tolerance(tolerance)
        if beam is not None and (width := beam_weight(machine.ring, beam)) != machine.ring.zero:
            machine = pruned(machine, beam, limits)
            source = pushed(prepared(machine, limits), "A beam", tolerance, limits)[0]
            outlook = _BeamOutlook(source, tolerance, limits)
            guard = Guard(source, budget, tolerance, limits, outlook=outlook)
            d = _run(source, guard, report, width=width)
        else:
            source = prepared(machine, limits, trim=trim)
            guard = Guard(source, budget, tolerance, limits, certify=True)
            with _suggesting_minimal(machine.ring):
                d = _run(source, guard, report)
        return Determinized(_completed(d, guard) if complete else d, machine, tolerance, trim)


def determinized(
    a: Machine,
    budget: float | str | None,
    tolerance: float,
    limits: Limits,
    *,
    report: Report | None = None,
    certify: bool = True,
    prune: Prune | None = None,
) -> Machine:
    """`determinize` under a caller's limits. With `prune`, `a` is tamed, and explored as it is."""
    a = prepared(a, limits) if prune is None else a
    guard = Guard(a, budget, tolerance, limits, certify=certify and prune is None)
    return _run(a, guard, report, prune=prune)


def _run(
    a: Machine,
    guard: Guard,
    report: Report | None,
    *,
    width: Weight = None,
    prune: Prune | None = None,
) -> Machine:
    if not a.start:
        return a.emptied()
    factor, start = normalized_start(a, guard.tolerance)
    beam = None if width is None else widened(a.ring, width, factor)
    for store in explore(a, start, guard, beam=beam, prune=prune):
        if report is not None:
            report(store)
    guard.limits.claim(store.num_states * a.final.itemsize)  # the initial weights
    return result_of(a, store, factor)


class _BeamOutlook(Outlook):
    """The states within a beam are no orbit, so they tell nothing of the monoid."""

    advice = "Give a larger `budget`, a narrower `beam`, or use `best_words`."

    def inference(self, states: int) -> str:
        return ""

    def monoid_size(self) -> int:
        raise ValueError('budget="monoid" does not cap a run with a `beam`: give a number')


@contextlib.contextmanager
def _suggesting_minimal(ring: Traits) -> Iterator[None]:
    """Point to `minimal` where it has other ways than this run."""
    try:
        yield
    except BudgetExceeded as error:
        has_other_ways = ring.is_idempotent or (ring.is_field and ring.is_exact)
        if ring.is_boolean:
            hint = "`minimal` often finds the smallest equivalent without building this one."
        elif has_other_ways and error.limit == "budget":
            hint = "If there is a smaller deterministic equivalent, `minimal` may find it."
            if isinstance(error, NonTerminating):
                hint = "A deterministic equivalent may still exist: `minimal` looks for one."
        else:
            raise
        error.args = (f"{error} {hint}",)
        raise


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


@contextlib.contextmanager
def progress_bar(shown: bool) -> Iterator[Report]:
    """A function that shows how far a store has got."""
    if not shown:
        yield lambda store: None
        return
    from tqdm import tqdm

    with tqdm(desc="determinize", unit=" states", unit_scale=True, leave=False) as bar:

        def report(store: Store) -> None:
            bar.total = store.num_states  # found so far; the bar shows the share expanded
            bar.update(store.num_expanded - bar.n)

        yield report
