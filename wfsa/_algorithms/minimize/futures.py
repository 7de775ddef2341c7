"""Compare the futures of a deterministic machine's states up to a factor.

A state's potential is the weight of its first word: the shortest, then the least. Unlike a sum over
paths, that always exists and is never zero. Futures that differ by a factor become equal when each
is divided by its potential.

Without inverses that cannot be done. Then `factored` takes out what all words of a state have in
common, and the weights that remain are compared as they are.

A way out of a state is an arc, or the end of the word. Ends are numbered after the arcs.
"""

import collections
import functools
import itertools
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, agree, is_nonzero, range_error, stays_in_range, weight_array
from semiring._orbits import VectorIndex
from semiring._runtime import Array, Limits, Weight, aside, kernel, watched

from ..._core import Arcs, Machine, arc_sources, components, reversed_arcs, selected_arcs, trimmed

_ROUNDS = 64  # for the common factors on a cycle to settle


class FirstWords(NamedTuple):
    """The first word of each state."""

    potentials: Array
    ways: Array  # out of the state, by which it begins


class _Search(NamedTuple):
    """A breadth-first search from the final states."""

    first: Array  # of the arcs into each state
    sources: Array
    origins: Array  # the number that each has in the machine
    queue: Array
    depth: Array  # plus one; 0 until the state is reached


def first_words(
    a: Machine, backward: Arcs, origins: Array, limits: Limits, *, rescale: bool = True
) -> FirstWords:
    """Those of a trim machine, given its `reversed_arcs`.

    States that can merge are equally near the end, so the potentials of one depth may share a
    factor. To `rescale` by one keeps them within the range of floats, however long the words are.
    """
    words = FirstWords(a.final.copy(), np.empty(a.num_states, np.int64))
    queue, depth = np.zeros((2, a.num_states), np.int32)
    search = _Search(backward.first, backward.targets, origins, queue, depth)
    if not _weigh(a.ring, a.arcs, search, words, rescale, work=4 * a.size, limits=limits):
        raise range_error(a.ring, "The weight of a state's shortest word")
    return words


@kernel
def _weigh(ring: Traits, arcs: Arcs, search: _Search, words: FirstWords, rescale: bool) -> bool:
    """Extend the final weights to the other states, and say whether floats stayed in range."""
    (first, sources, origins, queue, depth), (potentials, ways) = search, words
    found, level, scale = 0, 0, ring.one
    for state in range(len(queue)):
        if potentials[state] != ring.zero:
            queue[found], depth[state], ways[state] = state, 1, len(sources) + state
            found += 1
    for position in range(len(queue)):
        state = queue[position]
        weight, way = potentials[state], ways[state]
        if depth[state] > 1:
            weight = ring.times(arcs.weights[way], potentials[arcs.targets[way]])
        if not stays_in_range(ring, weight):
            return False
        if rescale and depth[state] > level:
            level, scale = depth[state], ring.inverse(weight)
        potentials[state] = ring.times(weight, scale)
        if not stays_in_range(ring, potentials[state]):
            return False
        for arc in range(first[state], first[state + 1]):
            source = sources[arc]
            if not depth[source]:
                queue[found], depth[source], ways[source] = source, depth[state] + 1, origins[arc]
                found += 1
            elif depth[source] > depth[state]:
                ways[source] = min(ways[source], origins[arc])
    return True


def weight_kinds(
    a: Machine, words: FirstWords, given: Traits, tolerance: float, limits: Limits
) -> Array:
    """A number for each way out, shared by those that weigh alike between their potentials.

    It is 0 for an end that is none. Where a first word begins it is 1, since those ways weigh
    alike wherever states can merge. `a` is over the semiring `given`, or its `exact_traits`.
    """
    kinds, weights = np.zeros(a.size, np.int32), np.empty(a.size, a.ring.dtype)
    count = _divide(a.ring, a.arcs, a.final, words, kinds, weights, work=3 * a.size, limits=limits)
    if count < 0:
        raise range_error(a.ring, "A product of weights")
    kinds[kinds < 0] = 2 + weight_numbers(a.ring, weights[:count], tolerance, limits, given)
    return kinds


@kernel
def _divide(
    ring: Traits, arcs: Arcs, final: Array, words: FirstWords, kinds: Array, weights: Array
) -> int:
    """List the weights of the arcs that begin no first word, and mark those with kind -1.

    Returns how many they are, or -1 if a float is out of range.
    """
    (potentials, ways), count = words, 0
    for state in range(len(final)):
        kinds[ways[state]] = 1
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            if arc != ways[state]:
                onward = ring.times(arcs.weights[arc], potentials[arcs.targets[arc]])
                weights[count] = ring.times(ring.inverse(potentials[state]), onward)
                if not (stays_in_range(ring, onward) and stays_in_range(ring, weights[count])):
                    return -1
                kinds[arc] = -1
                count += 1
    return count


def weight_numbers(
    ring: Traits, weights: Array, tolerance: float, limits: Limits, given: Traits | None = None
) -> Array:
    """A number for each weight, shared by those that are equal in `given`, by default `ring`."""
    given = given or ring
    if ring.quantize is not None or not (given.is_float or weights.dtype.kind in "bi"):
        index, known = VectorIndex(ring, tolerance), {}
        for weight in weights.tolist():
            limits.check()
            if weight not in known:
                known[weight] = index.number({0: weight})
        return np.array([known[weight] for weight in weights.tolist()], np.int32)
    order = aside(limits, 4 * len(weights), weights.argsort)
    if given.is_exact:
        return weights[order].searchsorted(weights)
    numbers = np.empty(len(weights), np.int32)
    _cluster(ring, weights, order, tolerance, numbers, work=4 * len(weights), limits=limits)
    return numbers


@kernel
def _cluster(ring: Traits, weights: Array, order: Array, tolerance: float, numbers: Array) -> None:
    """Give sorted floats one number for as long as they agree with the first that has it."""
    leader = 0
    for position in range(len(order)):
        if not agree(ring, weights[order[leader]], weights[order[position]], tolerance):
            leader = position
        numbers[order[position]] = leader


def factored(a: Machine, limits: Limits) -> Machine:
    """An equivalent of a trim machine, with the common factor of each state's words before it."""
    ring, (first, _, targets, weights) = a.ring, a.arcs
    factors: list[Weight] = watched(limits, _common_factors, a, limits)

    def quotient(weight: Weight, state: int) -> Weight:
        limits.check()
        return (
            weight
            if factors[state] is ring.one or weight == ring.zero
            else ring.divide(weight, factors[state])
        )

    moves = zip(arc_sources(first).tolist(), weights.tolist(), targets.tolist(), strict=True)
    weights = weight_array(ring, [quotient(ring.times(w, factors[q]), p) for p, w, q in moves])
    initial = weight_array(ring, list(map(ring.times, a.initial.tolist(), factors)))
    final = weight_array(ring, [quotient(w, p) for p, w in enumerate(a.final.tolist())])
    is_kept = is_nonzero(ring, weights)
    if not (ring.is_exact or (is_kept.all() and is_nonzero(ring, initial).any())):
        return a  # a float may have underflowed
    arcs = selected_arcs(a.arcs._replace(weights=weights), is_kept)
    return trimmed(a.replace(arcs=arcs, initial=initial, final=final), limits)


def _common_factors(a: Machine, limits: Limits) -> list[Weight]:
    """For each state, a factor of its final weight and of each arc's weight times the next factor.

    They are found for one strongly connected component after another, from the last. Where they do
    not settle, they are one.
    """
    ring, backward = a.ring, reversed_arcs(a.arcs, limits)[0]
    first, targets, weights, final = (x.tolist() for x in (a.arcs.first, *a.arcs[2:], a.final))
    numbers = components(a.arcs.first, a.arcs.targets, limits)[1]
    component, factors = numbers.tolist(), [ring.zero] * a.num_states

    def factor(state: int) -> Weight:
        arcs = range(first[state], first[state + 1])
        terms = [final[state], *(ring.times(weights[arc], factors[targets[arc]]) for arc in arcs)]
        terms = [term for term in terms if term != ring.zero]
        common = functools.reduce(ring.common_factor, terms) if terms else ring.zero
        return ring.one if terms and common == ring.zero else common

    for _, group in itertools.groupby(np.argsort(-numbers).tolist(), component.__getitem__):
        states = list(group)
        pending, waiting = collections.deque(states), set(states)
        for _ in range(_ROUNDS * len(states)):
            waiting.remove(state := pending.popleft())
            if (found := factor(state)) != factors[state]:
                factors[state] = found
                for source in backward.targets[
                    backward.first[state] : backward.first[state + 1]
                ].tolist():
                    if component[source] == component[state] and source not in waiting:
                        waiting.add(source)
                        pending.append(source)
            if not pending:
                break
        for state in states if pending else ():
            factors[state] = ring.one
    return factors
