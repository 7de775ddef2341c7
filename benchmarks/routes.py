"""Many queries on one graph of a million nodes, against graph libraries.

Each side has its graph built, and has answered one query, before it is timed.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from semiring import TROPICAL
from wfsa import WFSA, shortest_path, shortest_paths

from .measure import Table, in_turns, measure, milliseconds, warm_up

_SIDE = 1000
_Length = Callable[[int, int], float]


class _Map(NamedTuple):
    name: str
    points: Any  # in a square of `_SIDE`
    sources: Any
    targets: Any
    costs: Any

    def automaton(self) -> WFSA[float]:
        labels = np.ones(len(self.costs), int)
        return WFSA.from_arrays(TROPICAL, self.sources, labels, self.targets, self.costs)

    def edges(self) -> Iterator[tuple[int, int, float]]:
        return zip(self.sources.tolist(), self.targets.tolist(), self.costs.tolist(), strict=True)

    def nearby_pairs(self, count: int, reach: int) -> list[tuple[int, int]]:
        """Pairs that are at most so many cells apart, in either direction."""
        from scipy.spatial import KDTree

        generator = np.random.default_rng(1)
        starts = generator.integers(len(self.points), size=count)
        goals = self.points[starts] + generator.uniform(-reach, reach, (count, 2))
        pairs = zip(starts.tolist(), KDTree(self.points).query(goals)[1].tolist(), strict=True)
        return [(start, end) for start, end in pairs if start != end]


def _maps() -> Iterator[_Map]:
    """A grid with random costs, and the Delaunay graph of random points with their distances."""
    from scipy.spatial import Delaunay

    generator, cell = np.random.default_rng(0), np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    steps = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    steps += [(there, here) for here, there in steps]
    sources, targets = (np.concatenate([step[i].ravel() for step in steps]) for i in range(2))
    points = np.column_stack(np.divmod(cell.ravel(), _SIDE))
    yield _Map("grid", points, sources, targets, generator.integers(1, 100, len(sources)) / 4)
    points = generator.uniform(0, _SIDE, (_SIDE**2, 2))
    first, targets = Delaunay(points).vertex_neighbor_vertices
    sources = cell.ravel().repeat(np.diff(first))
    yield _Map("planar", points, sources, targets, np.hypot(*(points[sources] - points[targets]).T))


def _ours(a: WFSA[float], start: int, end: int) -> float:
    return shortest_path(a, initial=[start], final=[end]).weight


def _first_loopless(a: WFSA[float], start: int, end: int) -> float:
    paths = shortest_paths(a, initial=[start], final=[end], simple=True)
    return sum(path.weight for path in itertools.islice(paths, 100))


def _row(table: Table, name: str, pairs: list[tuple[int, int]], *sides: _Length) -> None:
    def run(length: _Length) -> float:
        return sum(itertools.starmap(length, pairs))

    warm_up(lambda: run(sides[0]))
    tasks = [functools.partial(measure, functools.partial(run, side), float) for side in sides]
    ours, *theirs = results = in_turns(*tasks)
    assert all(np.isclose(result.outcome, ours.outcome) for result in theirs if result)
    fastest = min(filter(None, theirs), key=lambda result: result.seconds, default=None)
    table.row(name, len(pairs), *map(milliseconds, results), table.speedup(ours, fastest))


def far_routes(corpus: Path | None) -> None:
    import rustworkx
    from scipy.sparse import csgraph, csr_array

    def by_scipy(matrix: Any, start: int, end: int) -> float:
        return csgraph.dijkstra(matrix, indices=start, return_predecessors=True)[0][end]

    def by_rustworkx(graph: Any, start: int, end: int) -> float:
        return rustworkx.dijkstra_shortest_path_lengths(graph, start, float, goal=end)[end]

    times = "ours, ms", "SciPy, ms", "rustworkx, ms", "speed-up over the faster"
    table = Table("Shortest paths between random pairs of nodes", "graph", "queries", *times)
    for roads in _maps():
        graph = rustworkx.PyDiGraph()
        graph.extend_from_weighted_edge_list(list(roads.edges()))
        matrix = csr_array((roads.costs, (roads.sources, roads.targets)))
        pairs = np.random.default_rng(1).integers(len(roads.points), size=(20, 2)).tolist()
        sides = (_ours, roads.automaton()), (by_scipy, matrix), (by_rustworkx, graph)
        _row(table, roads.name, pairs, *itertools.starmap(functools.partial, sides))
    table.close()


def nearby_routes(corpus: Path | None) -> None:
    import networkx

    def by_networkx(graph: Any, start: int, end: int) -> float:
        return networkx.bidirectional_dijkstra(graph, start, end)[0]

    def by_yen(graph: Any, start: int, end: int) -> float:
        paths = itertools.islice(networkx.shortest_simple_paths(graph, start, end, "weight"), 100)
        return sum(networkx.path_weight(graph, path, "weight") for path in paths)

    times = "ours, ms", "NetworkX, ms", "speed-up"
    table = Table("Paths between nearby nodes", "graph and question", "queries", *times)
    for roads in _maps():
        a, graph = roads.automaton(), networkx.DiGraph()
        graph.add_weighted_edges_from(roads.edges())
        for question, count, reach, ours, theirs in [
            *[("the best path", 300, reach, _ours, by_networkx) for reach in (5, 10, 20)],
            ("100 loopless paths", 5, 5, _first_loopless, by_yen),
        ]:
            sides = functools.partial(ours, a), functools.partial(theirs, graph)
            name = f"{roads.name}, {question} within {reach} cells"
            _row(table, name, roads.nearby_pairs(count, reach), *sides)
        del graph, sides
    table.close()


TABLES = far_routes, nearby_routes
