"""Find a deterministic equivalent where Mohri's algorithm never ends: guess, and check.

The *gap* of a path after a prefix is its cost less that of the cheapest path on the same prefix. A
deterministic equivalent exists just when the gaps of all words' best paths are bounded (Filiot,
Jecker, Lhote, Pérez and Raskin). So we guess a bound, and drop every residual beyond it. The result
never weighs a word better than the input does. It is equivalent unless some path of the input is
cheaper, and one shortest-path search in their product tells. Such a path shows which bound to
raise.

Costs are the way to read this. The code uses only the operations of a semifield whose plus picks
the better weight.
"""

import contextlib
import functools
import itertools
import numbers
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from semiring._algebra import (
    Traits,
    alike,
    alike_each,
    better,
    commute,
    filled,
    inverse_each,
    is_nonzero,
    sum_of,
    times_each,
)
from semiring._orbits import Vector
from semiring._runtime import Array, Limits, Steps, Strategy, Weight
from wfsa._algorithms.compose import product, start_pairs
from wfsa._algorithms.shortest_distance import (
    NegativeCycle,
    PathTree,
    Unordered,
    try_shortest_path_tree,
)
from wfsa._core import Arcs, Machine, arc_sources, components, search_tree, source_of, tree_path

from .._guard import Guard
from .._mohri import explore

T = TypeVar("T")
Prune = Callable[[Vector], Vector]

_MOST_GUESSED = 250_000  # states of a guess beyond the input's size, by default
_ROUNDS_APART = 16  # after so many, all bounds rise together, or many components would take long
_SAMPLE = 1000  # weights from which the least bound is taken
_PAIR_BYTES = 64  # for each pair and arc of a quotient, beside the product's own


def by_bounded_gaps(
    a: Machine, budget: float, tolerance: float, limits: Limits, prune: Prune | None = None
) -> Steps[Machine]:
    """A deterministic equivalent of a prepared machine. `prune` may drop what never matters.

    Each strongly connected component has a bound of its own, so that large but harmless gaps in one
    do not blow up another. A state on no cycle needs none.
    """
    ring, (first, labels, targets, _) = a.ring, a.arcs
    component = components(first, targets, limits)[1]
    is_inner = component[arc_sources(first)] == component[targets]
    cyclic = np.unique(component[targets[is_inner & (labels != 0)]])
    bounds, unit = filled(ring, a.num_states, ring.zero), _least_bound(a, tolerance)
    if can_check(a, limits):
        bounds[cyclic] = filled(ring, 1, ring.one)
    rounds = 0
    while True:
        gaps = bounds[component]
        with limits.temporarily():
            d = yield from in_steps(a, Guard(a, budget, tolerance, limits), gaps, prune)
            if not is_nonzero(ring, gaps).any():
                return d
            try:
                path = cheaper_path(quotient(a, d, tolerance, limits), limits)[0]
            except (Unordered, FloatingPointError):  # with no way to check, drop nothing
                bounds = filled(ring, len(bounds), ring.zero)
                continue
        if path is None:
            return d
        too_wide = [(component.item(q), gap) for q, gap in path if better(ring, gaps.item(q), gap)]
        if not too_wide or (rounds := rounds + 1) > _ROUNDS_APART:
            too_wide += [(number, unit) for number in cyclic.tolist()]
        _raise_bounds(ring, bounds, too_wide, unit)
        yield


def in_steps(
    a: Machine, guard: Guard, gaps: Array | None = None, prune: Prune | None = None
) -> Steps[Machine]:
    """Mohri's algorithm on a prepared machine, a slice at a time."""
    for table in explore(a, guard, gaps=gaps, prune=prune):
        if not table.is_finished:
            yield
    return table.result()


def guessing_budget(a: Machine, budget: float | None) -> float:
    """The states that a guess may have. Checking one takes several times its own memory."""
    return budget or _MOST_GUESSED + a.size


def within_range(strategy: Strategy[T]) -> Strategy[T]:
    """A strategy that gives up if floats fail it, since another may avoid those weights."""

    def steps(limits: Limits) -> Steps[T]:
        with contextlib.suppress(FloatingPointError):
            return (yield from strategy(limits))
        raise limits.exceeded("budget", "its weights leave the range of floats.")

    return steps


def can_check(a: Machine, limits: Limits) -> bool:
    """Whether a `quotient` of this machine weighs each path by its excess."""
    weights = [a.initial, a.arcs.weights, a.final]
    return commute(a.ring, weights, weights, limits)


def _least_bound(a: Machine, tolerance: float) -> Weight:
    """The smallest step that the weights take from one, as a weight that is worse than one."""
    ring, weights = a.ring, np.concatenate([a.initial, a.arcs.weights, a.final])
    weights = weights[is_nonzero(ring, weights)]
    weights = weights[~alike_each(ring, weights, filled(ring, len(weights), ring.one), tolerance)]
    sample = weights[:: 1 + len(weights) // _SAMPLE].tolist()
    steps = [ring.inverse(ring.plus(weight, ring.inverse(weight))) for weight in sample]
    return functools.reduce(ring.plus, steps, ring.zero)


def _raise_bounds(
    ring: Traits, bounds: Array, too_wide: list[tuple[int, Weight]], unit: Weight
) -> None:
    """Double the bounds of some components, or more if even their least gap needs that."""
    least: dict[int, Weight] = {}
    for number, gap in too_wide:
        least[number] = ring.plus(least.get(number, ring.zero), gap)
    for number, gap in least.items():
        bound = ring.times(bounds.item(number), bounds.item(number))
        for other in gap, unit:
            bound = other if better(ring, bound, other) else bound
        bounds[number : number + 1] = filled(ring, 1, bound)


class Quotient(NamedTuple):
    """The product of a machine with a deterministic one, whose weights it is divided by.

    So the weight of a path up to a pair is its gap, and that of a whole path is its excess.
    """

    machine: Machine
    states: Array  # of the first machine, by pair
    is_stuck: Array  # by pair: the first machine can read a letter or stop, and the second cannot
    slack: Weight  # what each arc pays beyond that, so that rounding makes no path look cheaper

    def with_slack(self) -> Machine:
        """The machine in which each letter, and the end of a word, pays the slack."""
        b, ring = self.machine, self.machine.ring
        if self.slack == ring.one:
            return b
        weights, final = (
            times_each(ring, column, filled(ring, len(column), self.slack))
            for column in (b.arcs.weights, b.final)
        )
        return b.replace(arcs=b.arcs._replace(weights=weights), final=final)


def quotient(a: Machine, d: Machine, tolerance: float, limits: Limits) -> Quotient:
    """The quotient of a trim machine by a deterministic one, if both have a start."""
    ring, starts = a.ring, start_pairs(list(a.start), list(d.start), limits)
    pairs = product(a.arcs, d.arcs, starts, limits)
    p, q, size = pairs.left, pairs.right, len(pairs.pairs)
    limits.claim(_PAIR_BYTES * (size + len(pairs.targets)))
    inverses = np.append(inverse_each(ring, d.arcs.weights), filled(ring, 1, ring.one))
    divisors = inverses[np.maximum(pairs.right_arcs, -1)]  # on ε, `d` stays where it is
    weights = times_each(ring, a.arcs.weights[pairs.left_arcs], divisors)
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    a_ends, d_ends = is_nonzero(ring, a.final)[p], is_nonzero(ring, d.final)[q]
    for ratios, places, ours, theirs in (
        (initial, np.arange(len(starts[0])), a.initial, d.initial),
        (final, np.flatnonzero(a_ends & d_ends), a.final, d.final),
    ):
        ratios[places] = times_each(ring, ours[p[places]], inverse_each(ring, theirs[q[places]]))
    arcs = Arcs(pairs.first, a.arcs.labels[pairs.left_arcs], pairs.targets, weights)
    machine = a.replace(arcs=arcs, initial=initial, final=final, states=range(size))
    is_stuck = (np.diff(pairs.first) < np.diff(a.arcs.first)[p]) | (a_ends & ~d_ends)
    return Quotient(machine, p, is_stuck, _slack(ring, tolerance))


def _slack(ring: Traits, tolerance: float) -> Weight:
    """The weight that is worse than one by the tolerance, if weights are rounded numbers."""
    if ring.is_exact or not isinstance(ring.one, numbers.Number):
        return ring.one
    one: Weight = ring.one
    step = type(one)(min(max(tolerance, ring.noise), 0.5 if one else np.inf))
    return one + step if better(ring, one, one + step) else one - step


def cheaper_path(
    excess: Quotient, limits: Limits
) -> tuple[list[tuple[int, Weight]] | None, PathTree | None]:
    """The start of a path that beats the deterministic machine, or else None and the best paths.

    A path is given as the states that it passes, each with its gap there.
    """
    b, ring = excess.with_slack(), excess.machine.ring
    try:
        tree = try_shortest_path_tree(b, False, limits)
    except NegativeCycle as error:
        roots = is_nonzero(ring, b.initial)
        arrival = search_tree(b.arcs.first, b.arcs.targets, roots, limits).arrival
        pairs, _, targets, weights = zip(*error.cycle, strict=True)
        return _gaps(excess, arrival, pairs[0], list(zip(targets, weights, strict=True))), None
    totals = times_each(ring, tree.distance, b.final)
    best, is_wrong = ring.plus(sum_of(ring, totals, limits), ring.one), excess.is_stuck
    if not alike(ring, best, ring.one, ring.noise):
        is_wrong = totals == filled(ring, 1, best)
        if not is_wrong.any():
            raise Unordered
    if not is_wrong.any():
        return None, tree
    return _gaps(excess, tree.arrival, int(is_wrong.argmax()), []), None


def _gaps(
    excess: Quotient, arrival: Array, end: int, beyond: list[tuple[int, Weight]]
) -> list[tuple[int, Weight]]:
    """The states and gaps along a tree's path to a pair, and then along some more steps."""
    b = excess.machine
    arcs = tree_path(b.arcs.first, arrival, end)
    root = source_of(b.arcs.first, arcs[0]) if arcs else end
    steps = [*zip(b.arcs.targets[arcs].tolist(), b.arcs.weights[arcs].tolist(), strict=True)]
    pairs, weights = zip((root, b.initial.item(root)), *steps, *beyond, strict=True)
    gaps = itertools.accumulate(weights, b.ring.times)
    return list(zip(excess.states[list(pairs)].tolist(), gaps, strict=True))
