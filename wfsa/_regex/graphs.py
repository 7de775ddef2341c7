"""Unweighted automata whose arcs read sets of kinds of character, and their determinization.

Real patterns tell only a few kinds apart, so these are far smaller than the automaton on letters.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

from semiring._runtime import Limits

from .characters import Kinds

MAX_STATES = 250_000  # for a construction that may take exponentially many
_SMALL = 200  # states
_TURN = 1000  # states, at least
_BYTES_PER_STATE, _BYTES_PER_ARC, _BYTES_PER_MEMBER = 500, 120, 50

S = TypeVar("S", bound=Hashable)
Row: TypeAlias = list[tuple[Kinds | None, int]]  # a state's arcs; None reads nothing


class Graph(NamedTuple):
    """An automaton that starts at state 0."""

    rows: list[Row]
    final: list[int]


def closure(states: Iterable[S], neighbours: Callable[[S], Iterable[S]]) -> frozenset[S]:
    """The states, and all that they lead to."""
    reached = set(states)
    pending = list(reached)
    while pending:
        for state in neighbours(pending.pop()):
            if state not in reached:
                reached.add(state)
                pending.append(state)
    return frozenset(reached)


def explore(
    start: S,
    arcs: Callable[[S], Iterable[tuple[Kinds | None, S]]],
    is_final: Callable[[S], bool],
    turn: int,
    limits: Limits,
) -> Iterator[Graph | None]:
    """Number the states that the start leads to. Yields None after each turn, then the graph."""
    graph, states, numbers = Graph([], []), [start], {start: 0}
    for number, state in enumerate(states):  # which grows meanwhile
        row: Row = []
        for kinds, target in arcs(state):
            row.append((kinds, numbers.setdefault(target, len(states))))
            if len(numbers) > len(states):
                states.append(target)
        graph.rows.append(row)
        if is_final(state):
            graph.final.append(number)
        limits.claim(_BYTES_PER_STATE + _BYTES_PER_ARC * len(row))
        limits.check()
        if number % turn == turn - 1:
            yield None
    yield graph


def simplified(graph: Graph, limits: Limits) -> Graph:
    """A small graph determinized, unless that doubles it. On letters it would cost far more."""
    if len(graph.rows) > _SMALL:
        return graph
    return next(_subsets(graph, 2 * len(graph.rows), limits)) or graph


def unambiguous(graph: Graph, limits: Limits) -> Graph:
    """An equivalent graph with one accepting path for each word.

    It is deterministic when read forward or, if that is much smaller, when read backward.
    """
    turn = _TURN + 2 * len(graph.rows)
    forward, backward = _subsets(graph, turn, limits), _subsets(_reversed(graph), turn, limits)
    for _ in range(0, MAX_STATES, turn):
        if found := next(forward):
            return found
        if found := next(backward):
            return _reversed(found)
    raise limits.exceeded(
        "budget",
        f"giving each word a single path takes more than {MAX_STATES:,} states. Over BOOLEAN or "
        "TROPICAL, where one plus one is one, a word may keep all its paths.",
    )


def _subsets(graph: Graph, turn: int, limits: Limits) -> Iterator[Graph | None]:
    silent = [[target for kinds, target in row if kinds is None] for row in graph.rows]
    final = set(graph.final)

    def arcs(subset: frozenset[int]) -> Iterator[tuple[Kinds, frozenset[int]]]:
        limits.claim(_BYTES_PER_MEMBER * len(subset))
        reached: dict[int, list[int]] = {}
        for state in subset:
            for kinds, target in graph.rows[state]:
                for kind in kinds or ():
                    reached.setdefault(kind, []).append(target)
        alike: dict[frozenset[int], list[int]] = {}
        for kind in sorted(reached):
            alike.setdefault(frozenset(reached[kind]), []).append(kind)
        for targets, group in alike.items():
            yield frozenset(group), closure(targets, silent.__getitem__)

    start = closure([0], silent.__getitem__)
    return explore(start, arcs, lambda subset: not final.isdisjoint(subset), turn, limits)


def _reversed(graph: Graph) -> Graph:
    rows: list[Row] = [[(None, 1 + state) for state in graph.final], *([] for _ in graph.rows)]
    for source, row in enumerate(graph.rows, 1):
        for kinds, target in row:
            rows[1 + target].append((kinds, source))
    return Graph(rows, [1])
