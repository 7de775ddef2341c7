"""Determinize a transducer: prepare it, explore it under the guard, and assemble the result."""

from collections.abc import Callable

import numpy as np

from semiring._algebra import filled, require_order
from semiring._orbits import DiscoveryTree
from semiring._runtime import Limits, turns
from wfsa._core import Machine, selected_arcs, trimmed
from wfsa._paths import distances
from wfsa._stepping import tamed

from .._guard import Guard
from .._stores import Store, runs_compiled
from .assembly import assembled
from .drift import TransducerOutlook
from .result import DeterminizedTransducer
from .source import Source, silence_of, source_of_step
from .step import transduce
from .stepper import Clash, plain_stepper
from .stores import NumberOutputStore, ObjectOutputStore
from .witness import refuse_clash, refuse_writing_cycles

_WORTH_A_LOOK = 20_000  # steps: a clash often comes so soon that it need not wait for the compiler


def determinized_transducer(
    t: Machine,
    keep: str,
    budget: float | str | None,
    tolerance: float,
    limits: Limits,
    report: Callable[[Store], None],
) -> DeterminizedTransducer:
    """A deterministic transducer with the pairs of `t`, or with the best pair of each input."""
    if keep not in ("all", "best"):
        raise ValueError(f'keep must be "all" or "best", not {keep!r}')
    if keep == "best":
        require_order(t.ring, 'keep="best"')
    t, source = _prepared(trimmed(t, limits), keep == "best", tolerance, limits)
    guard = Guard(t, budget, tolerance, limits, outlook=TransducerOutlook(t, source, limits))
    with limits.temporarily():
        d = _run(t, source, guard, report, patient=False)
    d = d or _run(t, source, guard, report, patient=True)
    if d is None:
        raise FloatingPointError(
            "Rounding leaves it unclear whether two outputs cancel. Use exact weights (RATIONAL)."
        )
    guard.check_size(d.num_states)
    return DeterminizedTransducer(d, t, source)


def _prepared(
    t: Machine, keeps_best: bool, tolerance: float, limits: Limits
) -> tuple[Machine, Source]:
    """Make sure that the step can follow the cycles that read nothing."""
    silence = silence_of(t, limits)
    if silence.is_on_cycle.any() and keeps_best:
        is_inner = np.zeros(t.num_arcs, bool)
        is_inner[silence.arcs] = silence.is_on_cycle
        everywhere = filled(t.ring, t.num_states, t.ring.one)
        cycles = t.replace(arcs=selected_arcs(t.arcs, is_inner), initial=everywhere)
        distances(cycles, limits)  # raises NegativeCycle
    elif silence.is_on_cycle.any():
        refuse_writing_cycles(t, silence, limits)
        t = tamed(t, limits)
        silence = silence_of(t, limits)
    limits.claim(40 * t.num_states)
    return t, source_of_step(t, silence, keeps_best, tolerance)


def _run(
    t: Machine, source: Source, guard: Guard, report: Callable[[Store], None], *, patient: bool
) -> Machine | None:
    """The result, or None after a clash of outputs that only a `patient` run can judge."""
    limits, store = guard.limits, None

    try:
        stepper = plain_stepper(t, source, limits, patient=patient)
        if not (start := stepper.start()):
            return t.emptied()
        factor, start = stepper.split(start)
        for store in turns(
            transduce if runs_compiled(t.ring, ranks=source.keeps_best) and not patient else None,
            t.ring,
            limits,
            least_work=min(t.num_arcs, _WORTH_A_LOOK),
            interpreted=lambda work: ObjectOutputStore(t, source, start, limits, patient).within(
                work
            ),
            compiled=lambda: NumberOutputStore(t, source, start, limits),
            rehearse=lambda store: store.advance(1),
            before_compiling=guard.before_compiling,
        ):
            with guard.watching(store):
                store.advance(guard.max_states)
                report(store)
    except Clash:
        word = [] if store is None else DiscoveryTree(*store.graph()).word(store.num_expanded)
        refuse_clash(t, source, word, limits, patient=patient)
        return None
    assert store is not None
    return assembled(t, store, factor, limits)
