"""The public functions."""

from collections.abc import Mapping

from semiring._runtime import Weight

from ..._core import Automaton, Size, State, opened
from .distance import distances, total


def shortest_distance(
    a: Automaton, *, reverse: bool = False, max_memory: Size = None, timeout: float | None = None
) -> Mapping[State, Weight]:
    """For each state, the sum over all paths to it from the initial states, with their weights.

    With `reverse`, the sum over all paths from it to the final states, with theirs. A state
    with no such path gets zero.

    Raises:
        DivergentSum: A sum has no value. In an ordered semiring this is a `NegativeCycle`.
    """
    with opened(
        a, "shortest_distance", "Summing over paths", max_memory, timeout, transducers=True
    ) as (machine, limits):
        return dict(
            zip(a.states, distances(machine, limits, reverse=reverse).tolist(), strict=True)
        )


def total_weight(a: Automaton, *, max_memory: Size = None, timeout: float | None = None) -> Weight:
    """The sum of the weights of all words. Cycles on no accepting path do not matter.

    Raises:
        DivergentSum: The sum has no value. In an ordered semiring this is a `NegativeCycle`.
    """
    with opened(a, "total_weight", "Summing over paths", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return total(machine, limits)
