"""The public functions."""

from collections.abc import Iterator

from semiring._runtime import Limits

from ..._core import Automaton, Size, known_path, machine_of, opened
from .shortest import Path, best_path, ranked_paths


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
