"""Ambiguity and tree width: how many paths can read one word.

Both count the paths of the automaton that determinization sees, with ε-arcs removed and weights
ignored.
"""

import math
from typing import Any

from semiring import COUNTING
from semiring._algebra import traits_of
from semiring._orbits import VectorIndex, vector_bytes
from semiring._runtime import Limits

from ..._core import Machine, ancestors
from ..convert import unweighted_copy
from ..epsilon import Stepper, without_epsilon
from .square import Square


class _Width(int):
    growth = "bounded"


class _Unbounded(float):
    growth: str


def degree_of_ambiguity(a: Machine, limits: Limits) -> str:
    """One of "unambiguous", "finite", "polynomial" and "exponential"."""
    a = without_epsilon(unweighted_copy(a), limits)
    square = Square(a, limits)
    accepting = a.final[square.pairs.left] & a.final[square.pairs.right]
    useful = ancestors(square.arcs.first, square.arcs.targets, accepting, limits)
    if square.is_diagonal[useful].all():
        return "unambiguous"
    return "finite" if square.growth == "bounded" else square.growth


def width_of(a: Machine, budget: float, limits: Limits) -> Any:
    """The tree width, as an int or infinity with the attribute `growth`."""
    a = without_epsilon(unweighted_copy(a), limits, trim=False)
    if (growth := Square(a, limits).growth) == "bounded":
        return _Width(bounded_width(a, budget, limits))
    width = _Unbounded(math.inf)
    width.growth = growth
    return width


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
