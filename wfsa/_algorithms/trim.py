"""Drop the states that lie on no accepting path."""

from .._core import Either, Size, like, opened, trimmed


def trim(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The automaton without the states that lie on no accepting path, in linear time.

    The others keep their names.

    >>> from semiring import BOOLEAN
    >>> from wfsa import WFSA, trim
    >>> trim(WFSA(BOOLEAN, [(0, "a", 1), (0, "b", "dead end")], [0], [1])).states
    (0, 1)
    """
    with opened(a, "trim", "Trimming", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, trimmed(machine, limits))
