"""The public functions."""

from typing import Any

from semiring._runtime import checked_budget

from ..._core import WFSA, Size, opened
from .growth import degree_of_ambiguity, width_of


def ambiguity(a: WFSA, *, max_memory: Size = None, timeout: float | None = None) -> str:
    """How the number of accepting paths for a word can grow with its length.

    One of "unambiguous" (at most one path), "finite" (boundedly many), "polynomial" and
    "exponential". The test walks A × A, and parts of A × A × A.
    """
    with opened(a, "ambiguity", "The ambiguity test", max_memory, timeout) as (machine, limits):
        return degree_of_ambiguity(machine, limits)


def tree_width(
    a: WFSA, *, budget: float = 200_000, max_memory: Size = None, timeout: float | None = None
) -> Any:
    """The most paths from the initial states, accepting or not, that read one word.

    The result is an int, or equals `math.inf`. Either way its attribute `growth` is "bounded",
    "polynomial" or "exponential".

    Raises:
        BudgetExceeded: The width is finite, but finding it takes more than `budget` vectors of
            path counts.
    """
    with opened(a, "tree_width", "The tree width", max_memory, timeout) as (machine, limits):
        return width_of(machine, checked_budget(budget), limits)
