"""The public functions."""

from ..._core import Either, Size, like, opened, trimmed


def trim(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The automaton without its useless states. The others keep their names. Linear time."""
    with opened(a, "trim", "Trimming", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, trimmed(machine, limits))
