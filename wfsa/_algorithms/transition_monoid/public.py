"""The public functions."""

from ..._core import WFSA, Size, opened
from ..epsilon import without_epsilon
from .monoid import TransitionMonoid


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

    Raises:
        BudgetExceeded: The monoid is infinite, or larger than a limit allows.
    """
    with opened(a, "transition_monoid", "Enumerating the monoid", max_memory, timeout) as (
        machine,
        limits,
    ):
        b, tolerance = (
            without_epsilon(machine, limits, trim=False),
            machine.checked_tolerance(tolerance),
        )
        return TransitionMonoid(b, budget, tolerance, limits, projective=projective)
