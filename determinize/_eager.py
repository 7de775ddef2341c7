"""`determinize`: prepare the input, explore it under the guard, and assemble the result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from semiring._abilities import require
from semiring._limits import Limits
from semiring._protocols import Weight
from semiring._tolerance import TOLERANCE, checked_tolerance
from semiring._weights import filled
from wfsa import WFSA
from wfsa._arcs import Arcs, arc_sources
from wfsa._automaton import check_automaton
from wfsa._operations.pushing import reweighted
from wfsa._paths.distance import best_tree
from wfsa._paths.epsilon import without_epsilon
from wfsa._paths.pruning import beam_weight, pruned, widened

from ._exploration import explore, normalized_start
from ._guard import Guard
from ._result import Determinized
from ._stores.protocol import Store
from ._stores.pruned import PrunedNumberStore, PrunedObjectStore


def determinize(
    a: WFSA,
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: int | str | None = None,
    timeout: float | None = None,
    tolerance: float = TOLERANCE,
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
    check_semifield(a, "determinize")
    tolerance, limits = checked_tolerance(tolerance), Limits(max_memory, timeout, "Determinization")
    with limits.catching_memory_errors(), _progress_bar(progress) as report:
        source = without_epsilon(a if beam is None else pruned(a, beam, limits), limits, trim=trim)
        explored = source if beam is None else _pushed(source, limits)
        certified = a if beam is None else None
        guard = Guard(explored, budget, tolerance, limits, original=certified, trim=trim)
        d = _run(explored, guard, beam, report)
        if complete:
            d = _completed(d, guard)
    result = Determinized._of(d._parts)
    result._source, result._tolerance = source, tolerance
    return result


def check_semifield(a: WFSA, function: str) -> None:
    """Refuse anything but an automaton whose weights can be divided."""
    check_automaton(a, function)
    hint = "Residuals are quotients: convert the automaton to a semifield such as RATIONAL."
    require(a._ring, "inverse", function, hint)


def _pushed(a: WFSA, limits: Limits) -> WFSA:
    return reweighted(a, best_tree(a, "A beam", reverse=True, limits=limits).distance)


def _run(a: WFSA, guard: Guard, beam: Any, report: Callable[[Store], None]) -> WFSA:
    ring = a._ring
    if not a._start:
        return WFSA(ring)._with(labels=a._labels)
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
    return a._with(arcs=arcs, initial=initial, final=final, states=range(len(final)))


def _completed(d: WFSA, guard: Guard) -> WFSA:
    """The automaton with a last state, the empty subset, if some arc or the start is missing."""
    ring, sink, letters = d._ring, d.num_states, len(d._labels) - 1
    if sink and d.num_arcs == sink * letters:
        return d
    guard.check_size(sink + 1)
    size = (sink + 1) * letters
    guard.limits.claim(16 * (size + d.num_arcs))
    places = arc_sources(d._arcs.first).astype(np.int64) * letters + d._arcs.labels - 1
    targets, weights = np.full(size, sink, np.int32), filled(ring, size, ring.one)
    targets[places], weights[places] = d._arcs.targets, d._arcs.weights
    labels = np.tile(np.arange(1, letters + 1, dtype=np.int32), sink + 1)
    return d._with(
        arcs=Arcs(np.arange(sink + 2) * letters, labels, targets, weights),
        initial=np.append(d._initial, filled(ring, 1, ring.zero if sink else ring.one)),
        final=np.append(d._final, filled(ring, 1, ring.zero)),
        states=range(sink + 1),
    )


@contextlib.contextmanager
def _progress_bar(shown: bool) -> Iterator[Callable[[Store], None]]:
    if not shown:
        yield lambda store: None
        return
    from tqdm import tqdm

    with tqdm(desc="determinize", unit=" states", unit_scale=True, leave=False) as bar:

        def report(store: Store) -> None:
            bar.total = store.num_states  # found so far; the bar shows the share expanded
            bar.update(store.num_expanded - bar.n)

        yield report
