"""Determinize a transducer: prepare it, explore it under the guard, and assemble the result."""

from collections.abc import Callable

from semiring._algebra import require_order
from semiring._orbits import DiscoveryTree
from semiring._runtime import Limits, turns
from wfsa._core import Machine, rounded

from ..._guard import Guard
from ..._stores import Store, runs_compiled
from .assembly import assembled
from .drift import TransducerOutlook
from .problem import Problem
from .result import DeterminizedTransducer
from .source import Source
from .step import transduce
from .stepper import Clash
from .stores import NumberOutputStore, ObjectOutputStore
from .witness import refuse_clash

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
    problem = Problem(t, keep == "best", tolerance)
    t, source = problem.prepared(limits)
    outlook = TransducerOutlook(problem, t, source, limits)
    guard = Guard(t, budget, tolerance, limits, outlook=outlook)
    with limits.temporarily():
        d = _run(t, source, guard, report, patient=False)
    d = d or _run(t, source, guard, report, patient=True)
    if d is None:
        raise FloatingPointError(
            "Rounding leaves it unclear whether two outputs cancel. Use exact weights (RATIONAL)."
        )
    guard.check_size(d.num_states)
    d = rounded(d, problem.transducer.ring, "The determinized transducer")
    return DeterminizedTransducer(d, problem)


def _run(
    t: Machine, source: Source, guard: Guard, report: Callable[[Store], None], *, patient: bool
) -> Machine | None:
    """The result, or None after a clash of outputs that only a `patient` run can judge."""
    limits, store = guard.limits, None

    def on_objects(patience: float) -> ObjectOutputStore:
        return ObjectOutputStore(t, source, limits, patient).within(patience)

    try:
        for store in turns(
            transduce if runs_compiled(t.ring, ranks=source.keeps_best) and not patient else None,
            t.ring,
            limits,
            least_work=min(t.num_arcs, _WORTH_A_LOOK),
            interpreted=on_objects,
            compiled=lambda: NumberOutputStore(t, source, limits),
            rehearse=lambda store: store.advance(1),
            before_compiling=guard.before_compiling,
        ):
            guard.advance(store)
            report(store)
            guard.inspect(store)
    except Clash:
        word = [] if store is None else DiscoveryTree(*store.graph()).word(store.num_expanded)
        refuse_clash(t, source, word, limits, patient=patient)
        return None
    assert store is not None
    d = assembled(t, store, limits)
    if isinstance(store, NumberOutputStore):
        store.close()
    return d
