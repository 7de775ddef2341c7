"""The derivatives of a cascade's total weight, by reverse accumulation.

The operands are composed from the left, by products that keep where their arcs came from. The
forward-backward algorithm gives the derivatives by the last product's weights, and each product
hands them back to its two operands.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import BOOLEAN, LOG
from semiring._algebra import (
    Traits,
    check_range,
    filled,
    products_of,
    range_error,
    sum_of,
    times_each,
    traits_of,
)
from semiring._runtime import Array, Limits, W, Weight

from .._core import (
    EPSILON,
    Arcs,
    Automaton,
    Machine,
    Operand,
    Size,
    alphabet_of,
    common_ring,
    costs_cancel,
    machine_of,
    operands_of,
    per_arc,
    require_one_kind,
    tree_path,
)
from .compose import Derivatives, TracedProduct
from .convert import converted
from .posteriors import forward_backward
from .shortest_distance import distances, shortest_path_tree, total


def gradient(
    *operands: Operand[W], max_memory: Size = None, timeout: float | None = None
) -> tuple[W, list[Any]]:
    """The total weight of the operands' composition, and its derivative by each of their arcs.

    The derivatives are an array for each operand, in the order of its `arcs()`. Over LOG they are
    expected counts: how often a random path of the composition takes the arc. Over TROPICAL and
    MAX_PLUS they are the counts of one best path. Over REAL, RATIONAL and VITERBI, whose weights
    multiply, they are plain derivatives.

    >>> from semiring import LOG
    >>> from wfsa import WFSA, gradient
    >>> model = WFSA(LOG, [(0, "a", 0, 1.0), (0, "b", 0, 2.0)], initial=[0], final=[0])
    >>> total, (_, counts) = gradient("aba", model)
    >>> total, counts.tolist()
    (4.0, [2.0, 1.0])

    The operands are those of `compose`, with ε, cycles and `BACKOFF`, and are composed from the
    left. If nothing is accepted, the total is the semiring's zero and every derivative is 0. A
    BOOLEAN operand that first has to lose its ε-arcs or its ambiguity gets None for its array.

    Raises:
        DivergentSum: The total weight has no value.
        FloatingPointError: A sum or a derivative is beyond the semiring's floats.
        BudgetExceeded: The call needs more than `max_memory`, or than `timeout` seconds.
    """
    if not operands:
        raise TypeError("gradient takes at least one automaton")
    with Limits(max_memory, timeout, "The gradient") as limits:
        machines = operands_of("gradient", *operands, transducers=True, backoff=True)
        weight, arrays = _gradient(machines, limits)
    return weight, [
        array if _has_same_arcs(given, a) else None
        for given, a, array in zip(operands, machines, arrays, strict=False)
    ]


def _gradient(machines: list[Machine], limits: Limits) -> tuple[Weight, list[Array]]:
    ring = common_ring("gradient", machines)
    differentiate = _method(ring)
    if costs_cancel(*machines):
        raise FloatingPointError(
            "gradient got costs so large, and of both signs, that floats lose their differences. "
            "Subtract what they have in common."
        )
    for t, u in itertools.pairwise(machines):
        require_one_kind("gradient", t.kinds[1], u.kinds[0])
    first, *others = machines
    products: list[TracedProduct] = []
    for u in others or [_anything_after(first)]:
        products.append(TracedProduct(ring, products[-1] if products else first, u, limits))
    if not products[-1].machine.num_states:
        return ring.zero, [_zeros(ring, a.num_arcs) for a in machines]
    (weight, derivatives), arrays = differentiate(products[-1].machine, limits), []
    while products:
        derivatives, right = products.pop().handed_back(derivatives, limits)
        arrays.append(right.arcs)
    arrays = [derivatives.arcs, *reversed(arrays)]
    if ring.multiplies and not all(np.isfinite(array.astype(float)).all() for array in arrays):
        raise range_error(ring, "A derivative")
    return weight, arrays


def _method(ring: Traits) -> Callable[[Machine, Limits], tuple[Weight, Derivatives]]:
    if ring.nats:
        return _expected_counts
    if ring.is_additive or not isinstance(ring.one, int):  # else derivatives need fractions
        if ring.is_selective and ring.may_be_probabilities:
            return _along_best_path
        if ring.is_arithmetic:
            return _by_path_sums
    raise TypeError(
        f"gradient needs weights that are real numbers or costs, which those of {ring} are not "
        "known to be. `convert` the operands to LOG, TROPICAL, REAL or RATIONAL."
    )


def _expected_counts(a: Machine, limits: Limits) -> tuple[Weight, Derivatives]:
    costs = a if a.ring.given is LOG else converted(a, traits_of(LOG), None, limits)
    weight, counts = forward_backward(costs, limits)
    return weight if costs is a else total(a, limits), Derivatives(counts.arcs, counts.final)


def _along_best_path(a: Machine, limits: Limits) -> tuple[Weight, Derivatives]:
    ring, tree = a.ring, shortest_path_tree(a, "gradient", limits=limits)
    ends = np.array(list(a.ends))
    weights = products_of(ring, tree.distance[ends], a.final[ends], limits)
    best = sum_of(ring, weights, limits)
    check_range(ring, filled(ring, 1, best), "The total weight")
    end = ends.item(np.argmax(weights == best))
    path = tree_path(a.arcs.first, tree.arrival, end)
    arcs, final = _zeros(ring, a.num_arcs), _zeros(ring, a.num_states)
    arcs[path] = 1 if ring.is_additive else best / a.arcs.weights[path]
    final[end] = 1 if ring.is_additive else tree.distance[end]
    return best, Derivatives(arcs, final)


def _by_path_sums(a: Machine, limits: Limits) -> tuple[Weight, Derivatives]:
    forward, backward = distances(a, limits), distances(a, limits, reverse=True)
    limits.claim(32 * a.num_arcs)
    before, after = per_arc(a.arcs.first, forward), backward[a.arcs.targets]
    return total(a, limits), Derivatives(times_each(a.ring, before, after, "A derivative"), forward)


def _zeros(ring: Traits, size: int) -> Array:
    return np.zeros(size, float if ring.is_additive else ring.dtype)


def _anything_after(a: Machine) -> Machine:
    """Every word over a machine's outputs, with the weight one."""
    letters = alphabet_of(a.sides[1].letters)
    size, ones = len(letters), filled(a.ring, len(letters) + 1, a.ring.one)
    labels, targets = np.arange(1, size + 1, dtype=np.int32), np.zeros(size, np.int32)
    arcs = Arcs(np.array([0, size]), labels, targets, ones[1:])
    return Machine(a.ring, arcs, ones[:1], ones[:1], (EPSILON, *letters), range(1))


def _has_same_arcs(given: object, a: Machine) -> bool:
    if not isinstance(given, Automaton) or given.semiring is not BOOLEAN:
        return True
    arcs = machine_of(given, "gradient", transducers=True, backoff=True).arcs
    return all(map(np.array_equal, arcs[:3], a.arcs[:3]))
