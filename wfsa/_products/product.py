"""The pairs of states that two machines reach on the same word, breadth first."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import (
    TINY,
    Array,
    Kernel,
    Limits,
    grown,
    grown_table,
    hash_code,
    home,
    kernel,
    prefetch,
    slices,
)

from .._core import Arcs
from .matching import Product, Tape, list_arcs, packed, pair_number, target_pair

_BATCH = 128  # arcs whose targets are looked up together, so that their cache misses overlap
_FIRST_ROOM = 1024  # arcs
_COMPILED_SLICE = 100_000  # steps of the first slice, where it costs no wait for the compiler


class Progress(NamedTuple):
    """How far an exploration has come."""

    found: int  # pairs that have a number
    expanded: int  # pairs whose arcs are listed
    linked: int  # arcs that have a target
    wanted: int  # arcs beyond those, and as many pairs, for which there has to be room


class Exploration:
    """A product that is being built, with the table of its pairs. Start pairs come first."""

    def __init__(self, starts: tuple[Any, Any], limits: Limits) -> None:
        size, self.limits = len(starts[0]), limits
        room = size + _FIRST_ROOM
        limits.claim(28 * room)
        self.graph = Product(*np.zeros((2, room), np.int64), *np.empty((3, room), np.int32))
        self.graph.pairs[:size] = packed(starts[0], starts[1], False)
        self.slots = grown_table(np.empty(0, np.int64), room - 1, limits)
        _enter(self.graph, self.slots, size, work=size, limits=limits)
        self.progress = Progress(size, 0, 0, 0)

    def slices(self, loop: Kernel[Any], ring: Any = None) -> Iterator[int]:
        """Amounts of work for a kernel, each after the room that it has asked for is made."""
        limits, is_compiled = self.limits, loop.patience(ring) <= TINY
        for work in slices(limits, _COMPILED_SLICE * is_compiled, ring):
            found, expanded, linked, wanted = self.progress
            limits.states, limits.arcs = found, self.graph.first.item(expanded)
            if wanted:
                pairs, first, *columns = self.graph
                self.graph = Product(
                    grown(pairs, found, found + wanted + 1, limits),
                    grown(first, expanded + 1, found + wanted + 1, limits),
                    *(grown(column, limits.arcs, linked + wanted, limits) for column in columns),
                )
                self.slots = grown_table(self.slots, found + wanted, limits)
            yield work if is_compiled else min(work, TINY + 8 * (found + linked + wanted))

    def finished(self) -> Product:
        """The graph, cut to size."""
        self.limits.release(self.slots.nbytes)
        (pairs, first, *columns), (found, expanded, linked, _) = self.graph, self.progress
        return Product(pairs[:found], first[: expanded + 1], *(c[:linked] for c in columns))


def room_until(graph: Product, slots: Array, found: int, linked: int) -> int:
    """Where the listed arcs must end, if each may lead to a new pair. Kernels may call this."""
    return min(len(graph.targets), linked + min(len(graph.pairs) - 1, len(slots) // 2) - found)


def start_pairs(left: Sequence[int], right: Sequence[int], limits: Limits) -> tuple[Array, Array]:
    """Every pair of one left and one right state."""
    limits.claim(16 * len(left) * len(right))
    lefts, rights = np.empty((2, len(left), len(right)), np.int64)
    lefts.T[:], rights[:] = left, right
    return lefts.ravel(), rights.ravel()


def product(
    left: Arcs, right: Arcs, starts: tuple[Array, Array], limits: Limits, max_arcs: float = np.inf
) -> Product:
    """`explored`, for arcs whose labels are numbered alike and are no back-off."""
    tapes = (Tape(*arcs[:3], np.ones(len(arcs.first) - 1, bool)) for arcs in (left, right))
    return explored(*tapes, starts, limits, max_arcs=max_arcs)


def explored(
    left: Tape, right: Tape, starts: tuple[Array, Array], limits: Limits, max_arcs: float = np.inf
) -> Product:
    """All that can be reached from distinct start pairs, which get the first numbers."""
    run = Exploration(starts, limits)
    for work in run.slices(_explore):
        arguments = left, right, run.graph, run.slots, run.progress, work
        run.progress = found, expanded, linked, wanted = _explore(
            *arguments, work=work, limits=limits
        )
        if linked + wanted > max_arcs:
            raise limits.exceeded("budget", f"the product has more than {max_arcs:,} arcs.")
        if expanded == found and linked == run.graph.first[expanded]:
            break
    return run.finished()


@kernel
def _enter(graph: Product, slots: Array, count: int) -> None:
    for number in range(count):
        pair_number(graph, slots, graph.pairs[number], hash_code(graph.pairs[number]), number)


@kernel
def _explore(
    left: Tape, right: Tape, graph: Product, slots: Array, progress: Progress, work: int
) -> Progress:
    found, expanded, linked, _ = progress
    while work > 0 and (expanded < found or linked < graph.first[expanded]):
        end = room_until(graph, slots, found, linked)
        while work > 0 and expanded < found and graph.first[expanded] < linked + _BATCH:
            room = graph.first[expanded], end
            stop, steps = list_arcs(left, right, graph, graph.pairs[expanded], room)
            if stop > end:
                return Progress(found, expanded, linked, int(stop - linked))
            expanded += 1
            graph.first[expanded] = stop
            work -= steps
        stop = int(min(graph.first[expanded], linked + _BATCH))
        found = _link(left, right, graph, slots, (linked, stop), found)
        work -= 3 * (stop - linked)
        linked = stop
    return Progress(found, expanded, linked, 0)


def _link(
    left: Tape, right: Tape, graph: Product, slots: Array, arcs: tuple[int, int], found: int
) -> int:
    """Give some arcs their targets. Returns how many pairs are found by then."""
    for arc in range(arcs[0], arcs[1]):
        graph.targets[arc] = code = hash_code(target_pair(left, right, graph, arc))
        prefetch(slots, home(slots, code))
    for arc in range(arcs[0], arcs[1]):
        pair = target_pair(left, right, graph, arc)
        target = pair_number(graph, slots, pair, int(np.int64(graph.targets[arc])), found)
        graph.targets[arc] = target
        found += int(target == found)
    return found
