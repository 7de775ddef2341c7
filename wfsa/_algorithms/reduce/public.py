"""The public functions."""

from ..._core import WFSA, Size, acceptor, opened
from .reduction import reduced


def reduce(a: WFSA, *, max_memory: Size = None, timeout: float | None = None) -> WFSA:
    """An equivalent automaton with as few states as possible, over an exact field.

    The result is seldom deterministic. Its size is the rank of the Hankel matrix, and it takes
    O(s·n³) operations on weights for s letters.
    """
    with opened(a, "reduce", "Reduction", max_memory, timeout) as (machine, limits):
        return acceptor(reduced(machine, limits))
