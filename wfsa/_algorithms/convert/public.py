"""The public functions."""

from collections.abc import Callable
from typing import Any

from semiring import Semiring
from semiring._algebra import traits_of
from semiring._runtime import Weight

from ..._core import Either, Size, like, opened
from .conversion import converted


def convert(
    a: Either,
    semiring: Semiring[Any],
    weight: Callable[[Weight], Any] | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """The same states and arcs over another semiring.

    `weight` maps each non-zero weight. By default a weight keeps its meaning:

    - To or from BOOLEAN, every non-zero weight becomes one.
    - Costs (TROPICAL, LOG, EXACT_TROPICAL) keep their values among themselves, and so do
      numbers that multiply (REAL, VITERBI, RATIONAL, COUNTING).
    - A cost c is the score -c in MAX_PLUS, and the probability e^-c.
    - A float becomes the exact number that it prints as.
    """
    with opened(
        a, "convert", "Conversion", max_memory, timeout, transducers=True, backoff=True
    ) as (machine, limits):
        return like(a, converted(machine, traits_of(semiring), weight, limits))
