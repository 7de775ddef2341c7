"""The pairs of states that two machines reach on the same word, breadth first."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring._runtime import (
    SLICE,
    TINY,
    Array,
    Kernel,
    Limits,
    allocate,
    grown,
    grown_table,
    hash_code,
    home,
    kernel,
    prefetch,
    slices,
)

from ..._core import Arcs
from .matching import (
    FAR,
    NEAR,
    Product,
    Tape,
    is_scattered,
    list_arcs,
    packed,
    pair_number,
    target_pair,
    unpacked,
)

_DTYPES = np.int64, np.int64, np.int32, np.int32, np.int32  # of a Product
_ENTRY_BYTES = sum(np.dtype(dtype).itemsize for dtype in _DTYPES)
_BATCH = 128  # arcs whose targets are looked up together, so that their cache misses overlap
_FIRST_ROOM = 4096  # arcs, unless the operands are too small for so many
_COMPILED_SLICE = 100_000  # steps of the first slice, where it costs no wait for the compiler


class Progress(NamedTuple):
    """How far an exploration has come."""

    found: int  # pairs that have a number
    expanded: int  # pairs whose arcs are listed
    linked: int  # arcs that have a target
    wanted: int  # arcs beyond those, and as many pairs, for which there has to be room


class Exploration:
    """A product that is being built, with the table of its pairs.

    The start pairs come first. A kernel begins by putting them in the table, with `enter_starts`.
    """

    def __init__(self, left: Tape, right: Tape, starts: Array, limits: Limits) -> None:
        room = len(starts) + min(_FIRST_ROOM, (1 + len(left.keys)) * (1 + len(right.keys)))
        limits.claim(room * _ENTRY_BYTES)
        self.graph = Product(*[np.empty(room, dtype) for dtype in _DTYPES])
        self.graph.pairs[: len(starts)], self.graph.first[0] = starts, 0
        self.slots = allocate(
            1 << (2 * len(starts) + room).bit_length(), np.int64, limits, zeros=True
        )
        self.progress, self.limits = Progress(len(starts), 0, 0, 0), limits

    def slices(self, loop: Kernel[Any], ring: Any = None) -> Iterator[int]:
        """Amounts of work for a kernel, each after the room that it has asked for is made."""
        limits, is_compiled = self.limits, loop.patience(ring) <= TINY
        for work in slices(limits, _COMPILED_SLICE * is_compiled + self.progress.found, ring):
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
            fitting = work if is_compiled else min(work, TINY + 8 * (found + linked))
            yield max(fitting, min(wanted, SLICE))  # one pair's arcs are listed in one go

    def finished(self) -> Product:
        """The graph, cut to size."""
        self.limits.release(self.slots.nbytes)
        (pairs, first, targets, left, right), (found, expanded, arcs, _) = self.graph, self.progress
        columns = targets[:arcs], left[:arcs], right[:arcs]
        return Product(pairs[:found], first[: expanded + 1], *columns)


def room_until(graph: Product, slots: Array, found: int, linked: int) -> int:
    """Where the listed arcs must end, if each may lead to a new pair. Kernels may call this."""
    return min(len(graph.targets), linked + min(len(graph.pairs) - 1, len(slots) // 2) - found)


def enter_starts(graph: Product, slots: Array, count: int) -> None:
    """Put the first pairs in the table. Kernels may call this, and more than once."""
    for number in range(count):
        pair_number(graph, slots, graph.pairs[number], hash_code(graph.pairs[number]), number)


def all_pairs(left: Sequence[int], right: Sequence[int], limits: Limits) -> Array:
    """Each left state `packed` with each right state."""
    if len(left) == len(right) == 1:
        return np.array([packed(left[0], right[0], False)], np.int64)
    limits.claim(8 * len(left) * len(right))
    lefts, rights = [packed(p, 0, False) for p in left], [packed(0, q, False) for q in right]
    return np.add.outer(np.array(lefts, np.int64), np.array(rights, np.int64)).ravel()


def start_pairs(left: list[int], right: list[int], limits: Limits) -> tuple[Array, Array]:
    """`all_pairs`, as a column of left and a column of right states."""
    return unpacked(all_pairs(left, right, limits))[:2]


def product(
    left: Arcs, right: Arcs, starts: tuple[Array, Array], limits: Limits, max_arcs: float = np.inf
) -> Product:
    """`explored`, for arcs whose labels are numbered alike and are no back-off."""
    tapes = [Tape(*arcs[:3], np.ones(len(arcs.first) - 1, bool)) for arcs in (left, right)]
    pairs = packed(starts[0].astype(np.int64), starts[1].astype(np.int64), False)
    return explored(tapes[0], tapes[1], pairs, limits, max_arcs)


def explored(
    left: Tape, right: Tape, starts: Array, limits: Limits, max_arcs: float = np.inf
) -> Product:
    """All that can be reached from distinct start pairs, which get the first numbers."""
    run = Exploration(left, right, starts, limits)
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
def _explore(
    left: Tape, right: Tape, graph: Product, slots: Array, progress: Progress, work: int
) -> Progress:
    (found, expanded, linked, _), looks_ahead = progress, is_scattered(left, right)
    if expanded == 0:
        enter_starts(graph, slots, found)
    while work > 0 and (expanded < found or linked < graph.first[expanded]):
        end = room_until(graph, slots, found, linked)
        while work > 0 and expanded < found and graph.first[expanded] < linked + _BATCH:
            if looks_ahead and expanded + FAR < found:
                _fetch_ahead(left, right, graph.pairs[expanded + NEAR], graph.pairs[expanded + FAR])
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


def _fetch_ahead(left: Tape, right: Tape, near: int, far: int) -> None:
    (p, q, _), (later_p, later_q, _) = unpacked(near), unpacked(far)
    prefetch(left.first, later_p)
    prefetch(left.keys, left.first[p])
    prefetch(left.targets, left.first[p])
    prefetch(right.first, later_q)
    prefetch(right.keys, right.first[q])
    prefetch(right.targets, right.first[q])


def _link(
    left: Tape, right: Tape, graph: Product, slots: Array, arcs: tuple[int, int], found: int
) -> int:
    """Give some arcs their targets. Returns how many pairs are found by then."""
    shift = found - arcs[0]  # an arc's pair waits where it would stay if all were new
    for arc in range(arcs[0], arcs[1]):
        graph.pairs[arc + shift] = pair = target_pair(left, right, graph, arc)
        prefetch(slots, home(slots, hash_code(pair)))
    for arc in range(arcs[0], arcs[1]):
        pair = int(graph.pairs[arc + shift])
        graph.targets[arc] = target = pair_number(graph, slots, pair, hash_code(pair), found)
        found += int(target == found)
    return found
