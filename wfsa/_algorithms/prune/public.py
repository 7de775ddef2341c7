"""The public functions."""

from typing import Any

from ..._core import Either, Size, like, opened
from .pruning import pruned


def prune(a: Either, beam: Any, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The states and arcs that lie on some path within `beam` of the best path.

    For costs and scores the beam is a difference, at least 0. For probabilities it is a ratio:
    0.01 and 100 both keep the paths that are at least a hundredth as likely as the best.

    Raises:
        NegativeCycle: There is no best path.
    """
    with opened(a, "prune", "Pruning", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pruned(machine, beam, limits))
