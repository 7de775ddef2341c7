"""Recognize one machine in another whose weights were only moved along its paths, as `push` does.

Then each state has a potential π, and an arc of weight w from p to q has become π(p)⁻¹·w·π(q). A
spanning tree gives the only candidates, and one pass checks them. That takes linear time in any
semifield, whether or not the machines can be determinized.
"""

from collections.abc import Iterator

import numpy as np

from semiring._algebra import (
    alike,
    alike_each,
    filled,
    inverse_each,
    is_nonzero,
    times_each,
)
from semiring._runtime import Array, Limits
from wfsa._core import Machine, arc_sources, reversed_arcs

from .._guard import spread_potentials
from .rounding import rounding_of


def are_identical(a: Machine, b: Machine) -> bool:
    """Whether two machines on one alphabet differ in their states' names at most."""
    return all(map(np.array_equal, (*a.arcs, a.initial, a.final), (*b.arcs, b.initial, b.final)))


def differ_by_potentials(a: Machine, b: Machine, tolerance: float, limits: Limits) -> bool:
    """Whether one trim machine is the other, reweighted."""
    graphs = ((*m.arcs[:3], list(m.start), list(m.ends)) for m in (a, b))
    if not all(map(np.array_equal, *graphs)):
        return False
    try:
        with limits.temporarily():
            limits.claim(100 * a.num_arcs)
            return any(_fits(a, b, pi, tolerance, limits) for pi in _potentials(a, b, limits))
    except FloatingPointError:
        return False


def _potentials(a: Machine, b: Machine, limits: Limits) -> Iterator[Array]:
    """From the final states, then from the initial ones: pushing rounds only at the other end."""
    for ring, x, y in (a.ring, _turned(a), _turned(b)), (a.ring.opposite, b, a):
        roots = is_nonzero(ring, x.initial)
        potentials = x.initial.copy()
        potentials[roots] = times_each(ring, x.initial[roots], inverse_each(ring, y.initial[roots]))
        spread_potentials(
            ring, x.arcs, inverse_each(ring, y.arcs.weights), roots, potentials, limits
        )
        yield potentials


def _turned(a: Machine) -> Machine:
    return a.replace(arcs=reversed_arcs(a.arcs)[0], initial=a.final)


def _fits(a: Machine, b: Machine, potentials: Array, tolerance: float, limits: Limits) -> bool:
    """Whether w·π(q) = π(p)·w' on every arc. The outside of the machine has potential one."""
    ring, outside = a.ring, filled(a.ring, a.num_states, a.ring.one)
    if not is_nonzero(ring, potentials).all():  # by underflow
        return False
    for ours, entered, left, theirs in (
        (a.initial, potentials, outside, b.initial),
        (a.final, outside, potentials, b.final),
        (
            a.arcs.weights,
            potentials[a.arcs.targets],
            potentials[arc_sources(a.arcs.first)],
            b.arcs.weights,
        ),
    ):
        x, y = times_each(ring, ours, entered), times_each(ring, left, theirs)
        for i in np.flatnonzero(~alike_each(ring, x, y, tolerance)).tolist():
            limits.check()
            slack = rounding_of(ring, ours[i], entered[i], left[i], theirs[i])
            if not alike(ring, x.item(i), y.item(i), tolerance + slack):
                return False
    return True
