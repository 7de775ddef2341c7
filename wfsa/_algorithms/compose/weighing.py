"""The weights of a product's arcs and states. Kernels call all of this.

Each function returns a weight, and whether it is sound: no float on the way has left its range.
"""

from semiring._algebra import Traits, is_sound
from semiring._runtime import Weight

from .matching import Product, backed_off, unpacked
from .operands import Factor


def arc_weight(
    ring: Traits, left: Factor, right: Factor, graph: Product, pair: int, arc: int
) -> tuple[Weight, bool]:
    """The weight of an arc that leaves a pair."""
    p, q, _ = unpacked(pair)
    i, j = graph.left_arcs[arc], graph.right_arcs[arc]
    if i < 0:
        return right.weights[j], True
    if j < 0:
        return left.weights[i], True
    return _times(ring, _taken(ring, left, p, i), _taken(ring, right, q, j))


def initial_weight(ring: Traits, left: Factor, right: Factor, pair: int) -> tuple[Weight, bool]:
    """The initial weight of a pair."""
    p, q, waits = unpacked(pair)
    if waits or left.initial[p] == ring.zero:
        return ring.zero, True
    return _times(ring, (left.initial[p], True), (right.initial[q], True))


def final_weight(ring: Traits, left: Factor, right: Factor, pair: int) -> tuple[Weight, bool]:
    """The final weight of a pair."""
    p, q, _ = unpacked(pair)
    if not (left.tape.can_end[p] and right.tape.can_end[q]):
        return ring.zero, True
    return _times(ring, _ended(ring, left, p), _ended(ring, right, q))


def _taken(ring: Traits, factor: Factor, state: int, arc: int) -> tuple[Weight, bool]:
    """The weight of backing off from a state as far as an arc, and of that arc."""
    first = factor.tape.first
    if first[state] <= arc < first[state + 1]:
        return factor.weights[arc], True
    so_far = ring.one, True
    while not first[state] <= arc < first[state + 1]:
        so_far = _times(ring, so_far, (factor.weights[first[state + 1] - 1], True))
        state = backed_off(factor.tape, state)
    return _times(ring, so_far, (factor.weights[arc], True))


def _ended(ring: Traits, factor: Factor, state: int) -> tuple[Weight, bool]:
    """The weight of backing off from a state as far as a final weight, and that weight."""
    so_far = ring.one, True
    while factor.final[state] == ring.zero:
        so_far = _times(ring, so_far, (factor.weights[factor.tape.first[state + 1] - 1], True))
        state = backed_off(factor.tape, state)
    return _times(ring, so_far, (factor.final[state], True))


def _times(ring: Traits, x: tuple[Weight, bool], y: tuple[Weight, bool]) -> tuple[Weight, bool]:
    product = ring.times(x[0], y[0])
    is_zero = x[0] == ring.zero or y[0] == ring.zero
    return product, x[1] and y[1] and (is_zero or is_sound(ring, product))
