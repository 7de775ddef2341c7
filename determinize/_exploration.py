"""The driver: choose a store, and advance it under the guard until it is finished."""

from collections.abc import Iterator
from typing import Any

from semiring._compile import TINY, Kernel
from semiring._orbits.bits import explore_bits
from semiring._orbits.vectors import Vector, exploring_form, normalize
from semiring._protocols import Weight
from wfsa import WFSA

from ._guard import Guard
from ._stores.bits import BitStore, suits_bits
from ._stores.numbers import NumberStore, breadth_first
from ._stores.objects import ObjectStore
from ._stores.protocol import Store, is_finished
from ._stores.pruned import PrunedNumberStore, PrunedObjectStore, best_first


def normalized_start(a: WFSA, tolerance: float) -> tuple[Weight, Vector]:
    """The initial weight of the result, and the residuals of its start state."""
    form = exploring_form(a._ring, tolerance)
    factor, vector = normalize(form.ring, {q: form.lower(w) for q, w in a._start.items()})
    return form.lift(factor), {state: form.lift(weight) for state, weight in vector.items()}


def explore(a: WFSA, start: Vector, guard: Guard, beam: Weight | None = None) -> Iterator[Store]:
    """Determinize an ε-free automaton, and yield the store after each slice, last when finished.

    A run begins on objects, which need no compiler. If it turns out large and the semifield
    compiles, it begins again on a compiled store.
    """
    limits, arguments = guard.limits, (a, start, guard.tolerance, guard.limits)
    uses_bits = beam is None and suits_bits(a)
    loop: Kernel[Any] = best_first if beam is not None else breadth_first
    loop, ring = (explore_bits, None) if uses_bits else (loop, a._ring)
    if a.num_arcs <= (patience := loop.trial(ring)):
        before = limits.memory
        objects = ObjectStore(*arguments) if beam is None else PrunedObjectStore(*arguments, beam)
        objects.max_work = patience
        while not is_finished(objects) and objects.stepper.work <= patience:
            yield from _advance(objects, guard)
        loop.record(ring, objects.stepper.work)
        if is_finished(objects):
            return
        if patience > TINY:
            guard.before_compiling(objects)
        limits.release(limits.memory - before)
        del objects
    store: Store
    if beam is not None:
        store = PrunedNumberStore(*arguments, beam)
    else:
        store = BitStore(a, limits) if uses_bits else NumberStore(*arguments)
    while not is_finished(store):
        yield from _advance(store, guard)


def _advance(store: Store, guard: Guard) -> Iterator[Store]:
    with guard.watching(store):
        store.advance(guard.max_states)
        yield store  # before the guard may end the run
