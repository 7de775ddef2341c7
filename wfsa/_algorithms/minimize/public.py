"""The public functions."""

from ..._core import Either, Size, like, opened
from .minimization import minimized


def minimize(
    a: Either,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """The equivalent deterministic automaton with the fewest states, in O(m log n) time.

    `a` must be deterministic, over a semifield. The result has no dead state, and its states are
    numbered from 0. Float weights that agree within `tolerance` count as equal.

    A transducer is minimized as an automaton over pairs of labels: its outputs stay on their arcs.
    """
    with opened(a, "minimize", "Minimization", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, minimized(machine, machine.checked_tolerance(tolerance), limits))
