"""Ambiguity and tree width: how many paths can read one word.

Both count the paths of the automaton that determinization sees, with ε-arcs removed and weights
ignored.
"""

import math
from typing import Any

from semiring import BOOLEAN, COUNTING
from semiring._abilities import working_form
from semiring._limits import Limits, checked_budget
from semiring._orbits.vectors import VectorIndex, vector_bytes

from .._automaton import WFSA, check_automaton
from .._graph import ancestors
from .._operations.conversion import convert
from .._paths.epsilon import without_epsilon
from .._stepping import Stepper
from .square import Square


class _Width(int):
    growth = "bounded"


class _Unbounded(float):
    growth: str


def ambiguity(a: WFSA, *, max_memory: int | str | None = None, timeout: float | None = None) -> str:
    """How the number of accepting paths for a word can grow with its length.

    One of "unambiguous" (at most one path), "finite" (boundedly many), "polynomial" and
    "exponential". The test walks A × A, and parts of A × A × A.
    """
    check_automaton(a, "ambiguity")
    limits = Limits(max_memory, timeout, "The ambiguity test")
    with limits.catching_memory_errors():
        a = without_epsilon(convert(a, BOOLEAN), limits)
        square = Square(a, limits)
        accepting = a._final[square.pairs.left] & a._final[square.pairs.right]
        useful = ancestors(square.arcs.first, square.arcs.targets, accepting, limits)
        if square.is_diagonal[useful].all():
            return "unambiguous"
        return "finite" if square.growth == "bounded" else square.growth


def tree_width(
    a: WFSA,
    *,
    budget: float = 200_000,
    max_memory: int | str | None = None,
    timeout: float | None = None,
) -> Any:
    """The most paths from the initial states, accepting or not, that read one word.

    The result is an int, or equals `math.inf`. Either way its attribute `growth` is "bounded",
    "polynomial" or "exponential".

    Raises:
        BudgetExceeded: The width is finite, but finding it takes more than `budget` vectors of
            path counts.
    """
    check_automaton(a, "tree_width")
    budget, limits = checked_budget(budget), Limits(max_memory, timeout, "The tree width")
    with limits.catching_memory_errors():
        a = without_epsilon(convert(a, BOOLEAN), limits, trim=False)
        if (growth := Square(a, limits).growth) == "bounded":
            return _Width(bounded_width(a, budget, limits))
    width = _Unbounded(math.inf)
    width.growth = growth
    return width


def bounded_width(a: WFSA, budget: float, limits: Limits) -> int:
    """The tree width of an ε-free automaton where it is known to be finite."""
    form = working_form(COUNTING)
    stepper, index = Stepper(convert(convert(a, BOOLEAN), COUNTING), form), VectorIndex(COUNTING, 0)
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
