"""Whole runs on a machine: prepare it, explore it under the guard, and assemble the result."""

from typing import Any

import numpy as np

from semiring._algebra import as_fractions, filled
from semiring._runtime import Limits, Weight
from wfsa._algorithms.prune import beam_weight, widened
from wfsa._core import Arcs, Machine, arc_sources, rounded

from ..._guard import Guard, Outlook
from ..._stores import factorable
from .exploration import Prune, explore, normalized_start, result_of
from .preparation import prepared
from .progress import Report
from .pushing import pushed

Budget = float | str | None


def determinized(
    a: Machine,
    budget: Budget,
    tolerance: float,
    limits: Limits,
    *,
    report: Report | None = None,
    certify: bool = True,
    prune: Prune | None = None,
    beam: Any = None,
    trim: bool = True,
    complete: bool = False,
) -> Machine:
    """`determinize` under a caller's limits. With `prune`, `a` is tamed, and explored as it is."""
    b = prepared(factorable(a), limits, trim=trim) if prune is None else a
    if beam is None:
        outlook, width = Outlook(b, tolerance, limits, certify and prune is None), None
    else:
        b, width = pushed(b, "A beam", tolerance, limits)[0], beam_weight(a.ring, beam)
        width = width if b.ring is a.ring else as_fractions(np.array([width])).item()
        outlook = _BeamOutlook(b, tolerance, limits)
    guard = Guard(b, budget, tolerance, limits, outlook=outlook)
    d = rounded(_run(b, guard, report, width, prune), a.ring, "The determinized automaton")
    return _completed(d, guard) if complete else d


def _run(
    a: Machine, guard: Guard, report: Report | None, width: Weight | None, prune: Prune | None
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
