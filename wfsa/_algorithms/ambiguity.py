"""Ambiguity and tree width: how many paths can read one word.

Both count the paths of the automaton that determinization sees, with ε-arcs removed and weights
ignored. The criteria are those of Weber and Seidl, *On the degree of ambiguity of finite automata*.
"""

import math
from typing import Any

import numpy as np

from semiring import COUNTING
from semiring._algebra import traits_of
from semiring._orbits import VectorIndex, vector_bytes
from semiring._runtime import Array, Limits, cached_property, checked_budget

from .._core import (
    WFSA,
    Arcs,
    Machine,
    Size,
    ancestors,
    arc_sources,
    components,
    first_arcs,
    opened,
    selected_arcs,
    unweighted,
)
from .compose import product, start_pairs
from .convert import unweighted_copy
from .epsilon import Stepper, without_epsilon


def ambiguity(a: WFSA[Any], *, max_memory: Size = None, timeout: float | None = None) -> str:
    """How the number of accepting paths for a word can grow with the word's length.

    The answer is "unambiguous" (at most one path), "finite" (boundedly many), "polynomial" or
    "exponential". The test walks A × A and parts of A × A × A, within `max_memory` and `timeout`.

    >>> from wfsa import ambiguity, families
    >>> ambiguity(families.kth_from_end(3)), ambiguity(families.moore(3))
    ('unambiguous', 'exponential')
    """
    with opened(a, "ambiguity", "The ambiguity test", max_memory, timeout) as (machine, limits):
        b = without_epsilon(unweighted_copy(machine), limits)
        square = Square(b, limits)
        accepting = b.final[square.pairs.left] & b.final[square.pairs.right]
        useful = ancestors(square.arcs.first, square.arcs.targets, accepting, limits)
        if square.is_diagonal[useful].all():
            return "unambiguous"
        return "finite" if square.growth == "bounded" else square.growth


def tree_width(
    a: WFSA[Any], *, budget: float = 200_000, max_memory: Size = None, timeout: float | None = None
) -> Any:
    """The most paths from the initial states, accepting or not, that read one word.

    The result is an int, or equals `math.inf`. Either way its attribute `growth` is "bounded",
    "polynomial" or "exponential".

    >>> from wfsa import families, tree_width
    >>> tree_width(families.kth_from_end(3))
    4
    >>> width = tree_width(families.moore(3))
    >>> width, width.growth
    (inf, 'exponential')

    Raises:
        BudgetExceeded: The width is finite, but finding it takes more than `budget` vectors of
            path counts; or `max_memory` or `timeout` is reached.
    """
    with opened(a, "tree_width", "The tree width", max_memory, timeout) as (machine, limits):
        budget = checked_budget(budget)
        b = without_epsilon(unweighted_copy(machine), limits, trim=False)
        if (growth := Square(b, limits).growth) == "bounded":
            return _FiniteWidth(bounded_width(b, budget, limits))
        width = _InfiniteWidth(math.inf)
        width.growth = growth
        return width


class _FiniteWidth(int):
    growth = "bounded"


class _InfiniteWidth(float):
    growth: str


def bounded_width(a: Machine, budget: float, limits: Limits) -> int:
    """The tree width of an ε-free automaton where it is known to be finite."""
    form = traits_of(COUNTING).working_form
    stepper, index = Stepper(unweighted_copy(a, form.ring), form), VectorIndex(form.ring, 0)
    index.number(stepper.start)
    for counts in index.vectors:  # which grows meanwhile
        limits.states, limits.arcs = len(index.vectors), 0
        limits.check()
        if len(index.vectors) > budget:
            raise limits.exceeded("budget", "it is finite, but finding it needs a larger `budget`.")
        for _, reached in stepper.successors(counts):
            if len(index.vectors) == index.number(reached):  # it is new
                limits.claim(vector_bytes(form, reached))
    return max(sum(counts.values()) for counts in index.vectors)


class Square:
    """The accessible part of A × A for an ε-free A: the pairs of paths that read the same word.

    Its strongly connected components tell how the number of paths grows with a word's length.
    """

    def __init__(self, a: Machine, limits: Limits, max_arcs: float = np.inf) -> None:
        self._a, self._limits, self._max_arcs = a, limits, max_arcs
        if len(a.start) ** 2 > max_arcs:
            raise limits.exceeded("budget", f"there are more than {max_arcs:,} initial pairs.")
        starts = start_pairs(list(a.start), list(a.start), limits)
        self.num_starts = len(starts[0])
        self.pairs = pairs = product(a.arcs, a.arcs, starts, limits, max_arcs)
        limits.claim(64 * (len(pairs.pairs) + len(pairs.targets)))
        labels = a.arcs.labels[pairs.left_arcs]
        self.arcs = Arcs(pairs.first, labels, pairs.targets, unweighted(len(labels)))
        self.component = components(pairs.first, pairs.targets, limits)[1]
        self.is_diagonal: Array = pairs.left == pairs.right
        self.on_cycle: Array = (
            self.component[arc_sources(self.arcs.first)] == self.component[pairs.targets]
        )

    @cached_property
    def is_exponential(self) -> bool:
        """Whether a state has two cycles that read the same word."""
        diagonal, others = self.component[self.is_diagonal], self.component[~self.is_diagonal]
        return bool(np.isin(others, diagonal).any())

    @cached_property
    def growth(self) -> str:
        """How the number of paths from the initial states grows with the word they read."""
        if self.is_exponential:
            return "exponential"
        return "polynomial" if self._has_ladder() else "bounded"

    def _has_ladder(self) -> bool:
        """Whether one word leads from p to p, from p to q and from q to q, for some p ≠ q.

        The outer two paths are a cycle of the square. A third copy of the automaton follows it
        from p; where it has caught up with q it may jump back to p, and a ladder closes a cycle.
        """
        limits, (left, right) = self._limits, (self.pairs.left, self.pairs.right)
        cycles = selected_arcs(self.arcs, self.on_cycle & ~self.is_diagonal[self.arcs.targets])
        rungs = np.flatnonzero(np.diff(cycles.first))
        cube = product(cycles, self._a.arcs, (rungs, left[rungs]), limits, self._max_arcs)
        limits.claim(64 * (len(cube.pairs) + len(cube.targets)))
        caught_up = np.flatnonzero(cube.right == right[cube.left])
        restart = np.searchsorted(rungs, cube.left[caught_up])
        targets = np.insert(cube.targets, cube.first[caught_up], restart)
        first = cube.first + first_arcs(caught_up, len(cube.pairs))
        component = components(first, targets, limits)[1]
        return bool((component[caught_up] == component[restart]).any())
