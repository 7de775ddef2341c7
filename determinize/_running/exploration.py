"""The driver: choose a store, and advance it under the guard until it is finished."""

from collections.abc import Callable, Iterator
from typing import Any

from semiring._algebra import filled
from semiring._orbits import Vector, explore_bits, exploring_form
from semiring._runtime import Kernel, Weight, turns
from wfsa._core import Arcs, Machine

from .._guard import Guard
from .._stores import (
    BitStore,
    NumberStore,
    ObjectStore,
    PrunedNumberStore,
    PrunedObjectStore,
    Store,
    best_first,
    breadth_first,
    runs_compiled,
    split,
    suits_bits,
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

    A run begins on objects, which need no compiler. If it turns out large and the semifield
    compiles, it begins again on a compiled store. `prune` thins out each vector that is reached,
    in the store's `form`, and keeps the run on objects.
    """
    limits, arguments = guard.limits, (a, start, guard.tolerance, guard.limits)
    uses_bits = beam is None and suits_bits(a)
    loop: Kernel[Any] = best_first if beam is not None else breadth_first
    loop, ring = (explore_bits, None) if uses_bits else (loop, a.ring)

    def on_objects(patience: float) -> ObjectStore:
        store = ObjectStore(*arguments) if beam is None else PrunedObjectStore(*arguments, beam)
        store.prune = prune
        return store.within(patience)

    def on_arrays() -> Store:
        if beam is not None:
            return PrunedNumberStore(*arguments, beam)
        return BitStore(a, limits) if uses_bits else NumberStore(*arguments)

    for store in turns(
        loop if prune is None and runs_compiled(a.ring, ranks=beam is not None) else None,
        ring,
        limits,
        least_work=a.num_arcs,
        interpreted=on_objects,
        compiled=on_arrays,
        rehearse=lambda store: store.advance(guard.max_states),
        before_compiling=guard.before_compiling,
    ):
        with guard.watching(store):
            store.advance(guard.max_states)
            yield store  # before the guard may end the run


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
