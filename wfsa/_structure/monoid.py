"""The transition monoid: the matrices of all words."""

from functools import cached_property

from semiring import Matrix, Monoid
from semiring._limits import Limits
from semiring._tolerance import TOLERANCE

from .._automaton import WFSA, check_automaton
from .._paths.epsilon import without_epsilon
from .matrices import label_matrices


class TransitionMonoid(Monoid):
    """A `Monoid` whose generators are the matrices of an automaton's letters."""

    def __init__(
        self, a: WFSA, budget: float | None, tolerance: float, limits: Limits, *, projective: bool
    ) -> None:
        limits.claim(100 * a.num_states * len(a._labels) + 120 * a.num_arcs)
        matrices = label_matrices(a, list(range(1, len(a._labels))))
        generators = dict(zip(a._labels[1:], matrices, strict=True))
        super().__init__(
            a._ring, a.num_states, generators, budget, tolerance, limits, projective=projective
        )
        self._automaton = a

    @cached_property
    def accepting(self) -> frozenset[Matrix]:
        """The elements whose words the automaton accepts: those of non-zero weight."""
        a, size = self._automaton, self._size
        initial, final = Matrix._of(a._ring, [a._start], size), a._final.tolist()
        return frozenset(m for m in self if (initial @ m @ final)[0] != a._ring.zero)


def transition_monoid(
    a: WFSA,
    *,
    budget: float | None = None,
    projective: bool = False,
    tolerance: float = TOLERANCE,
    max_memory: int | str | None = None,
    timeout: float | None = None,
) -> TransitionMonoid:
    """The monoid that the letters' matrices generate, with its `accepting` subset.

    The options are those of `semiring.generate_monoid`. ε-arcs are removed first. For the Boolean
    monoid of a weighted automaton, pass `convert(a, BOOLEAN)`.

    Raises:
        BudgetExceeded: The monoid is infinite, or larger than a limit allows.
    """
    check_automaton(a, "transition_monoid")
    limits = Limits(max_memory, timeout, "Enumerating the monoid")
    a = without_epsilon(a, limits, trim=False)
    return TransitionMonoid(a, budget, tolerance, limits, projective=projective)
