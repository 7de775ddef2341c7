"""`determinize`: prepare the input, explore it under the guard, and assemble the result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from semiring._algebra import filled, require
from semiring._runtime import Limits, Weight
from wfsa import WFSA
from wfsa._core import Arcs, Machine, arc_sources
from wfsa._faces import Size, opened
from wfsa._operations import reweighted
from wfsa._paths import beam_weight, best_tree, pruned, widened, without_epsilon

from .._guard import Guard
from .._stores import PrunedNumberStore, PrunedObjectStore, Store
from .exploration import explore, normalized_start
from .result import Determinized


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

    ε-arcs are removed first. The result's `residuals(state)` tells what a state stands for.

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
        FloatingPointError: A residual underflowed or overflowed.
    """
    with (
        opened(a, "determinize", "Determinization", max_memory, timeout) as (machine, limits),
        progress_bar(progress) as report,
    ):
        require_semifield(machine, "determinize")
        tolerance = machine.checked_tolerance(tolerance)
        source = machine if beam is None else pruned(machine, beam, limits)
        source = without_epsilon(source, limits, trim=trim)
        explored = source if beam is None else _pushed(source, limits)
        certified = machine if beam is None else None
        guard = Guard(explored, budget, tolerance, limits, original=certified, trim=trim)
        d = _run(explored, guard, beam, report)
        return Determinized(_completed(d, guard) if complete else d, source, tolerance)


def require_semifield(a: Machine, function: str) -> None:
    """Refuse an automaton whose weights cannot be divided."""
    hint = "Residuals are quotients: convert the automaton to a semifield such as RATIONAL."
    require(a.ring, "inverse", function, hint)


def _pushed(a: Machine, limits: Limits) -> Machine:
    return reweighted(a, best_tree(a, "A beam", reverse=True, limits=limits).distance)


def _run(a: Machine, guard: Guard, beam: Any, report: Callable[[Store], None]) -> Machine:
    ring = a.ring
    if not a.start:
        return a.emptied()
    factor, start = normalized_start(a, guard.tolerance)
    worst: Weight = None if beam is None else widened(ring, beam_weight(ring, beam), factor)
    for store in explore(a, start, guard, None if worst == ring.zero else worst):
        report(store)
    first, labels, targets = store.graph()
    if isinstance(store, PrunedNumberStore | PrunedObjectStore):
        targets = store.rows()[targets]
    weights, final = store.weights()
    guard.limits.claim(final.nbytes)
    initial = filled(ring, len(final), ring.zero)
    initial[0] = factor
    arcs = Arcs(first, labels, targets, weights)
    return a.replace(arcs=arcs, initial=initial, final=final, states=range(len(final)))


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
def progress_bar(shown: bool) -> Iterator[Callable[[Store], None]]:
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
