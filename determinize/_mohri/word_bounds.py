"""Bound the probability of any one word from each state, to guide the search for the best.

The bound h(q) is the greatest of q's final weight and, for each letter, the sum of weight times
h(target) over that letter's arcs. What q's ε-arcs lead to is added. It is as if each state could
choose its own next letter, so no real word does better. The total weight of all words is a bound
too, but on a speech lattice it costs the search a thousand times as many states.

Without cycles, one sweep finds h. With them it is the least fixed point, found by policy iteration:
hold each state's letter, sum the paths that keep to those letters, and sweep again.
"""

import numpy as np

from semiring import DivergentSum
from semiring._algebra import Traits
from semiring._runtime import Array, Limits, kernel
from wfsa._algorithms.epsilon import END
from wfsa._algorithms.prune import by_best_path
from wfsa._algorithms.shortest_distance import distances, shortest_path_tree
from wfsa._core import Arcs, Machine, arc_sources, components, selected_arcs

_SWEEPS = 8  # before each sum over cycles, which costs more than they do
_ROUNDING = 1e-13  # a gain of this share of a cost is none
_CLEARLY = 1e-6  # and a loss of this share is no rounding error


def word_bounds(a: Machine, limits: Limits) -> Array | None:
    """The bound for each state of a trim automaton over LOG, or None if some are infinite."""
    tree = shortest_path_tree(
        by_best_path(a, "best_words"), "best_words", reverse=True, limits=limits
    )
    bounds, letters = tree.distance.copy(), np.full(a.num_states, END, np.int32)
    letters[tree.arrival >= 0] = a.arcs.labels[tree.arrival[tree.arrival >= 0]]
    order = components(a.arcs.first, a.arcs.targets, limits)[1].argsort()
    while True:
        for _ in range(_SWEEPS):
            limits.check()
            arguments = a.ring, a.arcs, a.final, order, bounds, letters
            if not _sweep(*arguments, work=a.size, limits=limits):
                return bounds
        is_kept = (a.arcs.labels == 0) | (a.arcs.labels == letters[arc_sources(a.arcs.first)])
        final = np.where(letters == END, a.final, a.ring.zero)
        try:
            with limits.temporarily():
                kept = a.replace(arcs=selected_arcs(a.arcs, is_kept), final=final)
                sums = distances(kept, limits, reverse=True)
        except DivergentSum:
            return None
        if (sums > bounds + _CLEARLY * (1 + abs(bounds))).any():  # they keep to a cycle that gains
            return None
        bounds = np.minimum(bounds, sums)


@kernel
def _sweep(
    ring: Traits, arcs: Arcs, final: Array, order: Array, bounds: Array, letters: Array
) -> bool:
    """Raise each state's bound, last in `order` first. Returns whether any has changed."""
    has_changed = False
    for position in range(len(order) - 1, -1, -1):
        state = order[position]
        arc, stop = arcs.first[state], arcs.first[state + 1]
        silent, best, letter = ring.zero, final[state], END
        while arc < stop:
            label, total = int(arcs.labels[arc]), ring.zero
            while arc < stop and arcs.labels[arc] == label:
                total = ring.plus(total, ring.times(arcs.weights[arc], bounds[arcs.targets[arc]]))
                arc += 1
            if label == 0:
                silent = total
            elif total < best:
                best, letter = total, label
        bound = ring.plus(silent, best)
        if bound < bounds[state] - _ROUNDING * (1 + abs(bound)):
            bounds[state], letters[state], has_changed = bound, letter, True
    return has_changed
