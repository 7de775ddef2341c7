"""Sums over the paths of cyclic automata, and best paths with negative arcs."""

import copy
from pathlib import Path

import numpy as np

from semiring import LOG, TROPICAL
from wfsa import WFSA, push, shortest_path, total_weight

from . import peers, workloads
from .measure import Table, both, in_turns, measure, mebibytes, milliseconds, warm_up


def random_graph(n: int, stay: float) -> WFSA:
    """A cycle with two random chords from each state. The probabilities add up to one."""
    generator, states = np.random.default_rng(0), np.arange(n)
    targets = np.append((states + 1) % n, generator.integers(n, size=2 * n))
    costs = -np.log(stay * generator.dirichlet(np.ones(3), n).T.ravel())
    columns = np.tile(states, 3), np.repeat([1, 2, 3], n), targets, costs
    return WFSA.from_arrays(
        LOG, *columns, initial=[0], final=dict.fromkeys(range(n), -np.log1p(-stay))
    )


def sums(corpus: Path | None) -> None:
    import pywrapfst as fst

    columns = (
        "ours, ms",
        "theirs, ms",
        "speed-up",
        "error, ours / theirs",
        "peak MiB, ours / theirs",
    )
    table = Table("Sums over LOG, against OpenFst", "task", *columns)
    tasks = {
        "total_weight": (
            total_weight,
            lambda peer: float(fst.shortestdistance(peer, reverse=True)[peer.start()]),
        ),
        "push": (
            lambda a: push(a).initial[0],
            lambda peer: peer.copy().push() and 0.0,
        ),
    }
    for power in 4, 5, 6:
        peer = peers.openfst(a := random_graph(10**power, 0.9))
        for name, (ours, theirs) in tasks.items():
            warm_up(lambda ours=ours: ours(random_graph(1000, 0.9)))
            results = in_turns(
                lambda ours=ours, a=a: measure(lambda: ours(copy.copy(a)), abs),
                lambda theirs=theirs, peer=peer: measure(lambda: theirs(peer), abs),
            )
            errors = both(results, lambda r: f"{r.outcome:.0e}") if name == "total_weight" else ""
            cells = *map(milliseconds, results), table.speedup(*results), errors
            table.row(f"{name}, 10^{power} states", *cells, both(results, mebibytes))
    table.close()


def negative_arcs(corpus: Path | None) -> None:
    table = Table("The shortest path through a grid with negative arcs", "states", "ms")
    for side in 500, 1000:
        sources, labels, targets, costs = map(
            np.array, zip(*workloads.grid(side).arcs(), strict=True)
        )
        height = np.random.default_rng(0).integers(100, size=side * side)
        columns = sources, labels, targets, costs + height[targets] - height[sources]
        a = WFSA.from_arrays(TROPICAL, *columns, initial=[0], final=[side * side - 1])
        warm_up(lambda a=a: shortest_path(a))
        table.row(f"{side * side:,}", milliseconds(measure(lambda a=a: shortest_path(a), bool)))


TABLES = sums, negative_arcs
