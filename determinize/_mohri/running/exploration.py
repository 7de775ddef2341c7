"""The driver: choose a store, and advance it under the guard until it is finished."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from semiring._algebra import filled
from semiring._orbits import Vector, explore_bits, exploring_form
from semiring._runtime import SLICE, Kernel, Weight, turns
from wfsa._core import Arcs, Machine

from ..._guard import Guard
from ..._stores import (
    BitStore,
    ObjectStore,
    PrunedNumberStore,
    PrunedObjectStore,
    Store,
    TwoCoreStore,
    best_first,
    breadth_first,
    runs_compiled,
    split,
    suits_bits,
    suits_columns,
)

Prune = Callable[[Vector], Vector]


def normalized_start(a: Machine, tolerance: float) -> tuple[Weight, Vector]:
    """The initial weight of the result, and the residuals of its start state."""
    form = exploring_form(a.ring, tolerance)
    factor, vector = split(form.ring, {q: form.lower(w) for q, w in a.start.items()}, tolerance)
    return form.lift(factor), {state: form.lift(weight) for state, weight in vector.items()}


def explore(
    a: Machine,
    start: Vector,
    guard: Guard,
    *,
    beam: Weight | None = None,
    prune: Prune | None = None,
) -> Iterator[Store]:
    """Determinize a tamed automaton, and yield the store after each slice, last when finished.

    `prune` thins out each vector that is reached, in the store's `form`.
    """
    for store in _stores(a, start, guard, beam, prune):
        guard.advance(store)
        yield store
        guard.inspect(store)


def _stores(
    a: Machine, start: Vector, guard: Guard, beam: Weight | None, prune: Prune | None
) -> Iterator[Store]:
    """The store to advance next.

    A run begins on objects, which need no compiler. If it turns out large and the semifield
    compiles, it begins again on a compiled store; and once more if its subsets are crowded.
    """
    limits, arguments = guard.limits, (a, start, guard.tolerance, guard.limits)

    def on_objects(patience: float) -> ObjectStore:
        store = ObjectStore(*arguments) if beam is None else PrunedObjectStore(*arguments, beam)
        store.prune = prune
        return store.within(patience)

    def run(loop: Kernel[Any] | None, store: Callable[[], Store], work: float) -> Iterator[Store]:
        return turns(
            loop,
            None if loop is explore_bits else a.ring,
            limits,
            least_work=work,
            interpreted=on_objects,
            compiled=store,
            rehearse=lambda store: store.advance(guard.max_states),
            before_compiling=guard.before_compiling,
        )

    if prune is not None or not runs_compiled(a.ring, ranks=beam is not None):
        yield from run(None, partial(on_objects, math.inf), 0)
    elif beam is not None:
        yield from run(best_first, partial(PrunedNumberStore, *arguments, beam), a.num_arcs)
    else:
        before, packed = limits.memory, (explore_bits, partial(BitStore, a, limits))
        loop, compiled = (
            packed if suits_bits(a) else (breadth_first, partial(TwoCoreStore, *arguments))
        )
        for store in run(loop, compiled, a.num_arcs):
            yield store
            if not isinstance(store, ObjectStore) and suits_columns(a, store):
                limits.release(limits.memory - before)
                yield from run(explore_bits, partial(BitStore, a, limits, by_columns=True), SLICE)
                return


def result_of(a: Machine, store: Store, factor: Weight) -> Machine:
    """What a finished store holds, given the weight that was divided out of its start."""
    first, labels, targets = store.graph()
    if isinstance(store, PrunedNumberStore | PrunedObjectStore):
        targets = store.rows()[targets]
    weights, final = store.weights()
    initial = filled(a.ring, len(final), a.ring.zero)
    initial[0] = factor
    arcs = Arcs(first, labels, targets, weights)
    return a.replace(arcs=arcs, initial=initial, final=final, states=range(len(final)))
