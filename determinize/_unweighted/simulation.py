"""Which states simulate which: p simulates q if it can match every move of q, for ever.

Then p accepts every word that q does, so beside p a set need not hold q. The relation is a matrix
of bits, and its rows shrink to a fixed point. Small rows are passed on first: they are cheap, and
they spare most of the large ones from being passed on at all.
"""

from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import (
    SLICE,
    Array,
    BudgetExceeded,
    Heap,
    Limits,
    Steps,
    allocate,
    empty_heap,
    grown,
    grown_heap,
    heap_pop,
    heap_push,
    kernel,
    long_loops,
    lowest_bit,
    slices,
)
from wfsa._algorithms.rational import mirrored
from wfsa._core import Machine, first_arcs

from .antichain import LEAST_FIRST
from .sets import (
    Graph,
    Images,
    empty_images,
    graph_of,
    has,
    include,
    packed,
    part,
    row_length,
    spread,
)

_WORDS_PER_STEP = 8
_STEPS_PER_ARC = 200


class _Relation(NamedTuple):
    """The matrix, and space for one of its rows in both forms."""

    above: Array  # by state: the row of those that may simulate it
    row: Array
    listed: Array


class _Agenda(NamedTuple):
    """The states whose rows have shrunk since they were last passed on."""

    queue: Heap  # may hold a state more than once
    bound: Array  # on the size of each row, which is its key
    is_due: Array


def simulation_cost(a: Machine) -> int:
    """About as many steps as `simulation` takes. A search should take these before it asks."""
    return a.num_states * row_length(a.num_states) * 4 + _STEPS_PER_ARC * a.num_arcs


def simulation(a: Machine, limits: Limits) -> Steps[Array]:
    """For each state, the row of those that simulate it."""
    size, length = a.num_states, row_length(a.num_states)
    above = allocate(size * length, np.int64, limits).reshape(size, length)
    before = limits.memory
    rows = np.stack([packed(np.ones(size, bool)), packed(a.final)])
    for start in range(0, size, step := 1 + SLICE // length):
        above[start : start + step] = rows[a.final[start : start + step].astype(int)]
        yield
    bound, queue = np.where(a.final, a.final.sum(), size), empty_heap(size, float, limits)
    queue.items[:] = np.argsort(bound, kind="stable")
    queue.weights[:] = bound[queue.items]
    backward, images = graph_of(mirrored(a)), empty_images(a, limits)
    agenda, waiting = _Agenda(queue, bound, np.ones(size, bool)), size
    for work in slices(limits, a.num_arcs):
        agenda = agenda._replace(queue=grown_heap(agenda.queue, waiting, 2 * a.num_arcs, limits))
        task = backward, images, _relation(above), agenda, waiting, work
        if not (waiting := _shrink(LEAST_FIRST, *task, work=work, limits=limits)):
            break
        yield
    limits.release(limits.memory - before)
    return above


def _relation(above: Array) -> _Relation:
    return _Relation(above, np.empty_like(above[0]), np.empty(len(above), np.int32))


@kernel
def _shrink(
    ring: Traits,
    backward: Graph,
    images: Images,
    relation: _Relation,
    agenda: _Agenda,
    waiting: int,
    work: int,
) -> int:
    """Pass rows on to the states before them. Returns how many entries are left in the queue."""
    above, row, listed = relation
    while waiting and work > 0 and waiting + len(backward.targets) <= len(agenda.queue.items):
        state = heap_pop(ring, agenda.queue, waiting)
        waiting -= 1
        if not agenda.is_due[state]:
            continue
        agenda.is_due[state], letter = False, 0
        work -= spread(backward, images, listed[: _list(above[state], listed)])
        for arc in range(backward.first[state], backward.first[state + 1]):
            if backward.labels[arc] != letter:
                letter = backward.labels[arc]
                _fill(row, images.targets[part(images, letter)])
            source, size = backward.targets[arc], len(images.targets[part(images, letter)])
            has_shrunk = _intersect(above[source], row)
            if has_shrunk and (size < agenda.bound[source] or not agenda.is_due[source]):
                agenda.is_due[source], agenda.bound[source] = True, min(size, agenda.bound[source])
                heap_push(ring, agenda.queue, waiting, float(agenda.bound[source]), source)
                waiting += 1
            work -= 2 + len(row) // _WORDS_PER_STEP
    return waiting


def with_simulation(a: Machine, limits: Limits) -> Steps[Graph]:
    """The graph of `a`, in which arcs lead to the first of the states that simulate each other.

    If the relation does not fit the memory, it is the graph without one.
    """
    before, graph = limits.memory, graph_of(a)
    try:
        relation = _relation((yield from simulation(a, limits)))
        leaders, counts = np.zeros((2, a.num_states), np.int32)
        uppers, state, used = np.empty(0, np.int32), 0, 0
        for work in slices(limits, a.num_arcs):
            uppers = grown(uppers, used, used + 2 * a.num_states, limits)
            task = relation, leaders, counts, uppers, (state, used, work)
            state, used = _reduce(*task, work=work, limits=limits)
            if state == a.num_states:
                break
            yield
    except BudgetExceeded as error:
        if error.limit != "max_memory":
            raise
        return graph
    finally:
        limits.release(limits.memory - before)
    uppers, lowers = uppers[:used], np.arange(a.num_states, dtype=np.int32).repeat(counts)
    limits.claim(lowers.nbytes)
    return graph._replace(
        targets=leaders[graph.targets],
        first_below=first_arcs(uppers, a.num_states + 1),
        below=lowers[np.argsort(uppers)],
    )


@kernel
def _reduce(
    relation: _Relation, leaders: Array, counts: Array, uppers: Array, task: tuple[int, int, int]
) -> tuple[int, int]:
    """Find each state's leader and, for a leader, append the leaders that are just above it."""
    (above, row, listed), (state, used, work) = relation, task
    while state < len(above) and work > 0 and used + len(above) <= len(uppers):
        count = _list(above[state], listed)
        leaders[state], work = state, work - count - len(row)
        row[:] = 0  # the states that are too far above
        for other in listed[:count]:
            if has(above[other], state):
                leaders[state] = min(leaders[state], other)
                include(row, other)
            elif leaders[state] == state and not has(row, other):
                _unite(row, above[other])
                row[other >> 6] ^= np.int64(1) << (other & 63)
                work -= len(row) // _WORDS_PER_STEP
        for other in listed[: count if leaders[state] == state else 0]:
            if not has(row, other):
                uppers[used] = other
                used += 1
                counts[state] += 1
        state += 1
    return state, used


def _list(row: Array, listed: Array) -> int:
    count = 0
    for column in range(len(row)):
        word = row[column]
        while word:
            listed[count] = 64 * column + lowest_bit(word)
            word &= word - 1
            count += 1
    return count


def _fill(row: Array, states: Array) -> None:
    row[:] = 0
    for state in states:
        include(row, state)


@long_loops
def _intersect(row: Array, other: Array) -> bool:
    """Keep what `other` has too, and say whether that lost anything."""
    lost = 0
    for column in range(len(row)):
        lost |= row[column] & ~other[column]
        row[column] &= other[column]
    return lost != 0


@long_loops
def _unite(row: Array, other: Array) -> None:
    for column in range(len(row)):
        row[column] |= other[column]
