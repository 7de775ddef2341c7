"""The public functions."""

from ..._core import Either, Size, like, opened
from .epsilon import without_epsilon


def remove_epsilon(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """An automaton without ε-arcs that gives every word the same weight.

    States keep their names. If there were ε-arcs, the states that are now useless are left out.

    Raises:
        DivergentSum: The ε-cycles on some accepting path have no sum.
        BudgetExceeded: A limit fired. The result can have quadratically many arcs.
    """
    with opened(a, "remove_epsilon", "ε-removal", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, without_epsilon(machine, limits) if machine.has_epsilon else machine)
