"""The transition monoid: the matrices of all words."""

from semiring import Matrix, Monoid
from semiring._matrices import matrix_of
from semiring._runtime import Limits, cached_property

from .._core import WFSA, Machine, Size, label_matrices, opened
from .epsilon import without_epsilon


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


def transition_monoid(
    a: WFSA,
    *,
    budget: float | None = None,
    projective: bool = False,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> TransitionMonoid:
    """The monoid that the letters' matrices generate, with its `accepting` subset.

    The options are those of `semiring.generate_monoid`. ε-arcs are removed first. For the Boolean
    monoid of a weighted automaton, pass `convert(a, BOOLEAN)`.

    >>> from wfsa import families, transition_monoid
    >>> monoid = transition_monoid(families.moore(3))
    >>> len(monoid), monoid.element("aa") in monoid.accepting
    (65, True)

    Raises:
        BudgetExceeded: The monoid is infinite, or larger than a limit allows.
    """
    stage = "Enumerating the monoid"
    with opened(a, "transition_monoid", stage, max_memory, timeout) as (machine, limits):
        tolerance = machine.checked_tolerance(tolerance)
        b = without_epsilon(machine, limits, trim=False)
        return TransitionMonoid(b, budget, tolerance, limits, projective=projective)
