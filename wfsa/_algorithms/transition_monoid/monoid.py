"""The transition monoid: the matrices of all words."""

from semiring import Matrix, Monoid
from semiring._matrices import matrix_of
from semiring._runtime import Limits, cached_property

from ..._core import Machine, label_matrices


class TransitionMonoid(Monoid):
    """A `Monoid` whose generators are the matrices of an automaton's letters."""

    __module__ = "wfsa"

    def __init__(
        self,
        a: Machine,
        budget: float | None,
        tolerance: float,
        limits: Limits,
        *,
        projective: bool,
    ) -> None:
        limits.claim(100 * a.num_states * len(a.labels) + 120 * a.num_arcs)
        matrices = label_matrices(a, list(range(1, len(a.labels))))
        generators = dict(zip(a.labels[1:], matrices, strict=True))
        super().__init__(
            a.ring, a.num_states, generators, budget, tolerance, limits, projective=projective
        )
        self._automaton = a

    @cached_property
    def accepting(self) -> frozenset[Matrix]:
        """The elements whose words the automaton accepts: those of non-zero weight."""
        a, size = self._automaton, self._size
        initial, final = matrix_of(a.ring, [a.start], size), a.final.tolist()
        return frozenset(m for m in self if (initial @ m @ final)[0] != a.ring.zero)
