"""How much costs round. They are compared absolutely, but large ones lose their last digits."""

import functools

import numpy as np

from semiring._algebra import Traits, alike, rounding_noise
from semiring._runtime import Weight
from wfsa._core import Machine

_FEW_OPERATIONS = 1 / 8  # of the few dozen in a semiring's noise
MATERIAL = 0.1
"""A rounding error in a cost that no tolerance is meant to hide."""


def rounding_of(ring: Traits, *weights: Weight) -> float:
    """The error that a few operations on these weights may leave in a cost."""
    return _FEW_OPERATIONS * rounding_noise(ring, weights)


def cancellation(a: Machine) -> float:
    """The error that one letter may leave in a small cost, since a large gain cancels the rest."""
    ring = a.ring
    if ring.is_exact:
        return 0.0
    gains = (w for w in extremes(a) if alike(ring, ring.plus(w, ring.one), w, MATERIAL))
    return max((rounding_of(ring, gain) for gain in gains), default=0.0)


def coarseness(a: Machine) -> float:
    """The error that the largest costs may have left in any other, unless that is material."""
    errors = (rounding_of(a.ring, weight) for weight in extremes(a))
    return max((error for error in errors if error < MATERIAL), default=0.0)


def paying_last(a: Machine) -> Machine:
    """A large initial cost moved to the final ones, so that no residual has to carry it."""
    ring = a.ring
    cost = functools.reduce(ring.plus, a.start.values(), ring.zero) if ring.adds else ring.one
    if rounding_of(ring, cost) <= a.tolerance:
        return a
    return a.replace(initial=a.initial - cost, final=a.final + cost)


def extremes(a: Machine) -> set[Weight]:
    """The least and the greatest weight of floats, and otherwise all weights."""
    weights = np.concatenate([a.initial, a.arcs.weights, a.final])
    if weights.dtype != float:
        return set(weights.tolist())
    finite = weights[np.isfinite(weights)]
    return {float(finite.min(initial=0)), float(finite.max(initial=0))}
