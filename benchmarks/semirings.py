"""What constructed semirings cost, beside one float and beside a worklist in plain Python."""

import collections
import copy
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from determinize import determinize
from semiring import LOG, REAL, TROPICAL, expectation, lexicographic
from wfsa import (
    WFSA,
    convert,
    prune,
    push,
    read,
    remove_epsilon,
    shortest_distance,
    total_weight,
    trim,
)

from . import workloads
from .measure import Table, in_turns, measure, milliseconds, warm_up
from .sums import random_graph

Front = frozenset[tuple[int, int]]


class Pareto:
    """The pairs of costs that no other beats in both."""

    zero: Front = frozenset()
    one: Front = frozenset([(0, 0)])

    def plus(self, x: Front, y: Front) -> Front:
        return _front(x | y)

    def times(self, x: Front, y: Front) -> Front:
        return _front(frozenset((a + c, b + d) for a, b in x for c, d in y))


def _front(points: Front) -> Front:
    kept: list[tuple[int, int]] = []
    for point in sorted(points):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return frozenset(kept)


def _worklist(ring: Pareto, arcs: dict[int, list[tuple[int, Front]]]) -> dict[int, Front]:
    distance, queue, queued = {0: ring.one}, collections.deque([0]), {0}
    while queue:
        queued.remove(state := queue.popleft())
        for target, weight in arcs[state]:
            known = distance.get(target, ring.zero)
            distance[target] = ring.plus(known, ring.times(distance[state], weight))
            if distance[target] != known and target not in queued:
                queue.append(target)
                queued.add(target)
    return distance


def layers(frames: int = 30, width: int = 1000, arcs: int = 8) -> WFSA[float]:
    """Layers of states with random arcs to the next, whose probabilities add up to about one."""
    generator, size = np.random.default_rng(0), frames * width
    sources = np.repeat(np.arange(size), arcs)
    targets = (sources // width + 1) * width + generator.integers(width, size=len(sources))
    labels = np.tile(np.arange(1, arcs + 1), size)
    costs = -np.log(generator.uniform(0.1, 1.9, len(sources)) / arcs)
    ends = {"initial": range(width), "final": range(size, size + width)}
    return WFSA.from_arrays(TROPICAL, sources, labels, targets, costs, **ends)


def _row(table: Table, name: str, *tasks: Callable[[], object]) -> None:
    for task in tasks:
        warm_up(task)
    ours, base = in_turns(*(lambda task=task: measure(task, lambda _: None) for task in tasks))
    ratio = f"{ours.seconds / base.seconds:.2f}" if ours and base else "-"
    table.row(name, milliseconds(ours), milliseconds(base), ratio)


def _on(operation: Callable[[Any], object], a: WFSA[Any]) -> Callable[[], object]:
    return lambda: operation(copy.copy(a))


def constructed(corpus: Path | None) -> None:
    table = Table("Tuples against one float", "task", "tuples, ms", "floats, ms", "ratio")
    pairs, to_determinize = lexicographic(TROPICAL, TROPICAL), {"lexicon": workloads.lexicon()}
    to_sum = to_determinize | {"layered lattice": layers()}
    if corpus is not None:
        lattice = trim(remove_epsilon(read(corpus / "att/austen-0880.wide.att.gz", acceptor=True)))
        to_determinize["austen-0880.wide within 100"] = prune(lattice, 100)
        to_sum["austen-0880.wide"] = push(convert(lattice, LOG, lambda cost: cost / 200))
    for name, a in to_determinize.items():
        b = convert(a, pairs, lambda cost: (cost, cost / 2))
        _row(table, f"determinize, {name}", _on(determinize, b), _on(determinize, a))
    for name, a in (to_sum | {"20,000 states with cycles": random_graph(20_000, 0.9)}).items():
        b = convert(a, expectation(), lambda cost: (math.exp(-cost), math.exp(-cost) * (cost - 1)))
        _row(
            table, f"expectation, {name}", _on(total_weight, b), _on(total_weight, convert(a, REAL))
        )


def pareto_fronts(corpus: Path | None) -> None:
    table = Table("Pareto fronts on a grid", "side", "ours, ms", "worklist, ms", "ratio")
    ring, generator = Pareto(), np.random.default_rng(0)
    for side in 20, 40:
        arcs, leaving = [], collections.defaultdict(list)
        for source, label, target, _ in workloads.grid(side).arcs():
            weight = frozenset([tuple(generator.integers(1, 10, 2).tolist())])
            arcs.append((source, label, target, weight))
            leaving[source].append((target, weight))
        a = WFSA(ring, arcs, [0], [side * side - 1])
        _row(
            table, str(side), _on(shortest_distance, a), lambda arcs=leaving: _worklist(ring, arcs)
        )


TABLES = constructed, pareto_fronts
