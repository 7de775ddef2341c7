"""The public functions."""

from typing import Literal

from ..._core import Either, Size, like, opened
from .pushing import pushed


def push(
    a: Either,
    *,
    toward: Literal["initial", "final"] = "initial",
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """An equivalent trim automaton with its weights as early, or as late, as they can be.

    Toward the initial states, the weights of each state's arcs and its final weight add up to
    one. Toward the final states, the same holds for the arcs into it and its initial weight.
    Where signed weights add up to zero, they stay so.

    Raises:
        DivergentSum: The sum over the paths from, or to, some state has no value.
    """
    with opened(a, "push", "Pushing", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pushed(machine, toward, limits))
