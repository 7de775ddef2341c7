"""The driver: choose a store, and advance it under the guard until it is finished."""

from collections.abc import Iterator
from typing import Any

from semiring._orbits import Vector, explore_bits, exploring_form, normalize
from semiring._runtime import Kernel, Weight, turns
from wfsa._core import Machine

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
    suits_bits,
)


def normalized_start(a: Machine, tolerance: float) -> tuple[Weight, Vector]:
    """The initial weight of the result, and the residuals of its start state."""
    form = exploring_form(a.ring, tolerance)
    factor, vector = normalize(form.ring, {q: form.lower(w) for q, w in a.start.items()})
    return form.lift(factor), {state: form.lift(weight) for state, weight in vector.items()}


def explore(a: Machine, start: Vector, guard: Guard, beam: Weight | None = None) -> Iterator[Store]:
    """Determinize an ε-free automaton, and yield the store after each slice, last when finished.

    A run begins on objects, which need no compiler. If it turns out large and the semifield
    compiles, it begins again on a compiled store.
    """
    limits, arguments = guard.limits, (a, start, guard.tolerance, guard.limits)
    uses_bits = beam is None and suits_bits(a)
    loop: Kernel[Any] = best_first if beam is not None else breadth_first
    loop, ring = (explore_bits, None) if uses_bits else (loop, a.ring)

    def on_objects(patience: float) -> ObjectStore:
        store = ObjectStore(*arguments) if beam is None else PrunedObjectStore(*arguments, beam)
        store.max_work = patience
        return store

    def on_arrays() -> Store:
        if beam is not None:
            return PrunedNumberStore(*arguments, beam)
        return BitStore(a, limits) if uses_bits else NumberStore(*arguments)

    for store in turns(
        loop,
        ring,
        limits,
        least_work=a.num_arcs,
        interpreted=on_objects,
        compiled=on_arrays,
        before_compiling=guard.before_compiling,
    ):
        with guard.watching(store):
            store.advance(guard.max_states)
            yield store  # before the guard may end the run
