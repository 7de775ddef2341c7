"""Compare a machine with a deterministic one, where plus picks the better weight.

In their `Quotient` a path weighs what it costs beyond the deterministic machine's weight for its
word. The two agree if no path has a negative excess, which a shortest-path search tells, and every
word has a path with none. Such a path keeps to the best paths of that search all the way, so the
second question is one of inclusion between Boolean automata.
"""

from functools import partial

import numpy as np

from semiring._algebra import alike, alike_each, filled, is_nonzero, times_each
from semiring._runtime import Array, Limits, Steps, with_restarts
from wfsa._algorithms.convert import unweighted_copy
from wfsa._algorithms.shortest_distance import Unordered
from wfsa._core import Machine, arc_sources, selected_arcs, trimmed

from .._guard import plain_stepper, spread_potentials
from .._minimal import by_bounded_gaps, cheaper_path, quotient
from .._mohri import prepared
from .._unweighted import missing_word


def by_quotient(
    a: Machine, b: Machine, budget: float, tolerance: float, limits: Limits
) -> Steps[bool]:
    """Whether two trim machines are equivalent, if `b` is deterministic or can be made so."""
    a, d = prepared(a, limits), b
    if not b.is_deterministic:
        d = yield from by_bounded_gaps(prepared(b, limits), budget, tolerance, limits)
    return (yield from with_restarts(partial(_agree, a, d, budget, 2 * tolerance), limits))


def _agree(a: Machine, d: Machine, budget: float, tolerance: float, limits: Limits) -> bool:
    excess = quotient(a, d, tolerance, limits)
    try:
        tree = cheaper_path(excess, limits)[1]
    except Unordered:
        raise limits.exceeded("budget", "its weights have no order.") from None
    if tree is None:
        return False
    tight = trimmed(_without_excess(excess.machine, tree.arrival, tolerance, limits), limits)
    word = missing_word(trimmed(unweighted_copy(d), limits), tight, budget, limits)
    if word is not None and not a.ring.is_exact:
        x, y = (_weight(side, word, limits) for side in (a, d))
        if alike(a.ring, x, y, (len(word) + 1) * tolerance):
            raise limits.exceeded("budget", "a difference lies at the edge of the tolerance.")
    return word is None


def _without_excess(b: Machine, arrival: Array, tolerance: float, limits: Limits) -> Machine:
    """The Boolean machine of the paths that weigh one, given a tree of best paths."""
    ring, is_root = b.ring, arrival < 0
    in_tree = np.zeros(b.num_arcs, bool)
    in_tree[arrival[~is_root]] = True
    tree, gaps = selected_arcs(b.arcs, in_tree), b.initial.copy()
    spread_potentials(ring, tree, filled(ring, len(tree.targets), ring.one), is_root, gaps, limits)
    arriving = times_each(ring, gaps[arc_sources(b.arcs.first)], b.arcs.weights)
    is_tight = alike_each(ring, arriving, gaps[b.arcs.targets], tolerance)
    ones, c = filled(ring, b.num_states, ring.one), unweighted_copy(b)
    return c.replace(
        arcs=selected_arcs(c.arcs, is_tight),
        initial=is_nonzero(ring, b.initial) & alike_each(ring, b.initial, gaps, tolerance),
        final=alike_each(ring, times_each(ring, gaps, b.final), ones, tolerance),
    )


def _weight(a: Machine, word: list[int], limits: Limits) -> object:
    stepper = plain_stepper(a, 0.0)
    vector = stepper.start
    for letter in word:
        limits.check()
        vector = stepper.step(vector, letter)
    return stepper.final_weight(vector)
