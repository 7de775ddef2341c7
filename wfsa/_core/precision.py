"""Machines whose floats are replaced by exact fractions, and back."""

import numpy as np

from semiring._algebra import LARGE_COST, Traits, as_floats, as_fractions, exact_traits, may_cancel
from semiring._runtime import Array

from .machine import Machine


def costs_cancel(*machines: Machine) -> bool:
    """Whether the costs of some machines together `may_cancel`. Ordinary ones are read once."""
    ring = machines[0].ring
    if not ring.adds or min([a.least_weight for a in machines]) > -LARGE_COST:
        return False
    return may_cancel(ring, *(weights for a in machines for weights in _weights(a)))


def without_cancellation(a: Machine) -> Machine:
    """The machine itself, unless its `costs_cancel`: then on exact fractions."""
    return exactly(a) if costs_cancel(a) else a


def exactly(a: Machine) -> Machine:
    """The machine over its `exact_traits`."""
    return _with_weights(a, exact_traits(a.ring), *map(as_fractions, _weights(a)))


def rounded(a: Machine, ring: Traits, what: str) -> Machine:
    """A machine that may be exact, over `ring` again. Rounding must not matter to its words."""
    if a.ring is ring:
        return a
    floats = [as_floats(ring, weights, what) for weights in _weights(a)]
    if may_cancel(ring, *floats):
        exact, nearest = np.concatenate(_weights(a)), as_fractions(np.concatenate(floats))
        if any(x != y and abs(x - y) > a.tolerance for x, y in zip(exact, nearest, strict=True)):
            raise FloatingPointError(
                f"{what} has costs that cancel beyond the digits of a float in {ring}. Scale the "
                "weights down, or convert the automaton to EXACT_TROPICAL."
            )
    return _with_weights(a, ring, *floats)


def _weights(a: Machine) -> tuple[Array, Array, Array]:
    return a.arcs.weights, a.initial, a.final


def _with_weights(a: Machine, ring: Traits, arcs: Array, initial: Array, final: Array) -> Machine:
    return a.replace(ring=ring, arcs=a.arcs._replace(weights=arcs), initial=initial, final=final)
