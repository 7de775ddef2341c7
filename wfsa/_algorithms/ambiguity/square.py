"""The product of an ε-free automaton with itself: pairs of paths that read the same word."""

import numpy as np

from semiring._runtime import Array, Limits, cached_property

from ..._core import Arcs, Machine, arc_sources, components, first_arcs, selected_arcs, unweighted
from ..compose import product, start_pairs


class Square:
    """The accessible part of A × A, with its strongly connected components.

    Its tests are those of Weber and Seidl, for how the number of paths grows with a word's length.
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
