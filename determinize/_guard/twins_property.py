"""The twins property: states that one word reaches weigh the same on every cycle they share."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import (
    Traits,
    alike,
    alike_each,
    commute,
    filled,
    inverse_each,
    require,
    require_commuting,
    rounding_noise,
    times_each,
)
from semiring._orbits import checked_form
from semiring._runtime import Array, Limits, Weight, kernel, share_of
from wfsa import WFSA
from wfsa._algorithms.ambiguity import Square
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.pumping import cannot_cancel
from wfsa._core import (
    Arcs,
    Machine,
    Size,
    State,
    Word,
    arc_sources,
    opened,
    reversed_arcs,
    search_tree,
    selected_arcs,
    source_of,
    spell,
    tree_path,
)

_BYTES_PER_ARC = 48  # that ε-removal claims


@dataclass(frozen=True)
class Twins:
    """The outcome of `twins`. It is true only if the property holds.

    Attributes:
        verdict: "holds", "fails" or "undecided".
        terminates: Whether determinization ends, where the verdict settles that; else None.
        reason: The verdict in a sentence.
        prefix: If two cycles differ, a word that leads to both states of `pair`.
        loop: The word that both cycles read.
        pair: The two states.
        weights: The weights of their cycles.

    >>> from determinize import twins
    >>> from wfsa import regex
    >>> outcome = twins(regex("a*ab"))
    >>> bool(outcome), outcome.reason
    (True, 'every arc weighs one')
    """

    __module__ = "determinize"

    verdict: str
    terminates: bool | None
    reason: str
    prefix: Word | None = field(default=None, repr=False)
    loop: Word | None = field(default=None, repr=False)
    pair: tuple[State, State] | None = field(default=None, repr=False)
    weights: tuple[Weight, Weight] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.verdict == "holds"


def twins(
    a: WFSA[Any],
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Twins:
    """Test the twins property of the trimmed, ε-free automaton, by a walk over A × A.

    The test compares single cycles. Where a state has two cycles that read the same word, their
    sum is what counts, so the verdict may be "undecided"; likewise if a limit fires, or if
    rounding could hide a difference or feign one. The weights must commute.

    Args:
        a: An automaton over a semifield.
        tolerance: Float weights of cycles that agree within it are equal.
        max_memory: Bytes, or a size like "2G".
        timeout: Seconds.

    >>> from determinize import twins
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> a = WFSA(TROPICAL, [("p", "a", "p", 1), ("q", "a", "q", 2)], ["p", "q"], ["p", "q"])
    >>> outcome = twins(a)
    >>> outcome.verdict, outcome.terminates, outcome.weights
    ('fails', False, (1.0, 2.0))
    """
    with opened(a, "twins", "The twins test", max_memory, timeout) as (machine, limits):
        require(machine.ring, "inverse", "twins")
        tolerance = machine.checked_tolerance(tolerance)
        machine = without_epsilon(machine, limits)
        require_commuting(machine.ring, "twins", *_factors(machine), limits)
        return check_twins(machine, tolerance, limits, np.inf)


def check_twins(a: Machine, tolerance: float, limits: Limits, max_arcs: float) -> Twins:
    """`twins` of a prepared automaton, on a product of at most so many arcs."""
    ring = a.ring
    if ring.is_idempotent and (a.arcs.weights == filled(ring, 1, ring.one)).all():
        return Twins("holds", True, "every arc weighs one")
    try:
        with limits.staged("The twins test"), limits:
            if a.has_epsilon:
                a = without_epsilon(
                    a, share_of(limits, memory=_BYTES_PER_ARC * max_arcs), trim=False
                )
            if not commute(ring, *_factors(a), limits):
                return Twins("undecided", None, "the weights do not commute")
            square = Square(a, limits, max_arcs)
            return _verdict(a, square, _unequal_cycle(a, square, tolerance, limits), limits)
    except (BudgetExceeded, FloatingPointError) as error:
        return Twins("undecided", None, str(error))


def _factors(a: Machine) -> tuple[list[Array], list[Array]]:
    """What must commute, for the weight of a cycle to cancel from a residual."""
    return [a.initial, a.arcs.weights], [a.arcs.weights]


def _verdict(a: Machine, square: Square, cycle: list[int] | None, limits: Limits) -> Twins:
    ring = a.ring
    if cycle is None:
        if not ring.is_idempotent and square.is_exponential:
            reason = "single cycles weigh the same, but some that read the same word add up"
            return Twins("undecided", ring.size is not None or None, reason)
        ends = ring.is_idempotent or ring.size is not None or square.growth == "bounded"
        return Twins("holds", ends or None, "cycles that read the same word weigh the same")
    pairs, root = square.pairs, source_of(square.arcs.first, cycle[0])
    is_start = np.arange(len(pairs.pairs)) < square.num_starts
    path = tree_path(
        pairs.first, search_tree(pairs.first, pairs.targets, is_start, limits).arrival, root
    )
    prefix, loop = (tuple(a.labels[i] for i in square.arcs.labels[arcs]) for arcs in (path, cycle))
    p, q = a.states[pairs.left.item(root)], a.states[pairs.right.item(root)]
    x, y = _cycle_weights(a, square, cycle)
    reason = (
        f"{spell(prefix)} leads to states {p!r} and {q!r}, which have cycles for {spell(loop)} "
        f"of weights {x} and {y}"
    )
    if square.is_exponential:
        verdict, reason = "undecided", f"{reason}; but other cycles may read that word too"
    else:
        verdict = "fails"
    diverges = cannot_cancel(a) and square.growth == "bounded"
    terminates = True if ring.size is not None else False if diverges else None
    return Twins(verdict, terminates, reason, prefix, loop, (p, q), (x, y))


def _cycle_weights(a: Machine, square: Square, cycle: list[int]) -> list[Weight]:
    sides = square.pairs.left_arcs[cycle], square.pairs.right_arcs[cycle]
    times = checked_form(a.ring, 0.0).times
    return [functools.reduce(times, a.arcs.weights[side].tolist()) for side in sides]


def _check_digits(ring: Traits, x: Array, y: Array, tolerance: float) -> None:
    """Raise `FloatingPointError` if, in some product, a large cost swallows a small one."""
    if ring.is_exact:
        return
    products = times_each(ring, x, y)
    for known, other in (x, y), (y, x):
        again = times_each(ring, inverse_each(ring, known), products)
        if not alike_each(ring, again, other, max(tolerance, ring.noise)).all():
            raise FloatingPointError("the weights of cycles are too large for the tolerance")


def _unequal_cycle(
    a: Machine, square: Square, tolerance: float, limits: Limits
) -> list[int] | None:
    """The arcs of a cycle of A × A whose two sides differ in weight.

    Within a component, all cycles agree just when each pair has a potential, such that the ratio
    of an arc's two weights is the ratio of the potentials at its ends.
    """
    ring, inner = a.ring, np.flatnonzero(square.on_cycle)
    left, right = square.pairs.left_arcs[inner], square.pairs.right_arcs[inner]
    factors = a.arcs.weights[left], inverse_each(ring, a.arcs.weights)[right]
    ratios = times_each(ring, *factors)
    graph = selected_arcs(square.arcs, square.on_cycle)._replace(weights=ratios)
    is_root = np.zeros(len(square.component), bool)
    is_root[np.unique(square.component, return_index=True)[1]] = True
    potentials, sources = filled(ring, len(is_root), ring.one), arc_sources(graph.first)
    ones = filled(ring, len(ratios), ring.one)
    arrival = spread_potentials(ring, graph, ones, is_root, potentials, limits)
    expected, found = times_each(ring, potentials[sources], ratios), potentials[graph.targets]
    misfits = np.flatnonzero(~alike_each(ring, expected, found, tolerance))
    if not len(misfits):
        _check_digits(ring, *factors, tolerance)
        _check_digits(ring, potentials[sources], ratios, tolerance)
        return None
    backward, origins = reversed_arcs(graph, limits)
    departure = search_tree(backward.first, backward.targets, is_root, limits).arrival
    arc, target = misfits.item(0), graph.targets.item(misfits[0])
    home = origins[tree_path(backward.first, departure, target)[::-1]].tolist()
    detour = [*tree_path(graph.first, arrival, sources.item(arc)), arc, *home]
    direct = [*tree_path(graph.first, arrival, target), *home]
    for cycle in (inner[walk].tolist() for walk in (direct, detour) if walk):
        x, y = _cycle_weights(a, square, cycle)
        arcs = np.append(square.pairs.left_arcs[cycle], square.pairs.right_arcs[cycle])
        if not alike(
            ring, x, y, tolerance / 2 + rounding_noise(ring, a.arcs.weights[arcs].tolist())
        ):
            return list(cycle)
    raise FloatingPointError("two cycles differ, but by no more than their rounding errors")


def spread_potentials(
    ring: Traits, arcs: Arcs, after: Array, is_root: Array, potentials: Array, limits: Limits
) -> Array:
    """Give states potentials along a search tree from the roots, and return each one's tree arc.

    Arc e leads from potential π to `arcs.weights[e]` · π · `after[e]`.
    """
    arrival, order = search_tree(arcs.first, arcs.targets, is_root, limits)
    columns = np.array(arcs.weights), after, arc_sources(arcs.first)
    _spread(ring, *columns, arrival, order, potentials, work=len(order), limits=limits)
    return arrival


@kernel
def _spread(
    ring: Traits,
    before: Array,
    after: Array,
    sources: Array,
    arrival: Array,
    order: Array,
    potentials: Array,
) -> None:
    for state in order:
        arc = arrival[state]
        if arc >= 0:
            known = potentials[sources[arc]]
            potentials[state] = ring.times(ring.times(before[arc], known), after[arc])
