"""Sums over paths, and best paths."""

from collections.abc import Iterator, Mapping
from typing import Any

from semiring._runtime import Limits, Weight

from .._core import State
from .._paths import Path, best_path, distances, pruned, ranked_paths, total
from .automaton import Automaton, Size, known_path, machine_of, opened
from .transducer import Either, like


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


def shortest_path(
    a: Automaton, *, max_memory: Size = None, timeout: float | None = None
) -> Path | None:
    """A best accepting path, or None if no word is accepted.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    limits = Limits(max_memory, timeout, "The search for a path")
    if path := known_path(a):
        return path
    with limits:
        return best_path(machine_of(a, "shortest_path", transducers=True), limits)


def shortest_paths(
    a: Automaton, *, max_memory: Size = None, timeout: float | None = None
) -> Iterator[Path]:
    """All accepting paths, best first, each found when it is asked for.

    There may be infinitely many: take some with `itertools.islice`. Several paths may spell one
    word; `determinize.best_words` lists distinct words.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
    """
    with opened(
        a, "shortest_paths", "The search for paths", max_memory, timeout, transducers=True
    ) as (machine, limits):
        return ranked_paths(machine, limits)


def prune(a: Either, beam: Any, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The states and arcs that lie on some path within `beam` of the best path.

    For costs and scores the beam is a difference, at least 0. For probabilities it is a ratio:
    0.01 and 100 both keep the paths that are at least a hundredth as likely as the best.

    Raises:
        NegativeCycle: There is no best path.
    """
    with opened(a, "prune", "Pruning", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pruned(machine, beam, limits))
