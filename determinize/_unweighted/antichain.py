"""Sets that wait to be explored, and the question whether a smaller one has been.

A node is a set with an owner: the state whose words it is claimed to accept. If a smaller set makes
good the same claim, the node is covered and need not be explored.

Comparing a set with all kept ones would take most of a search's time. So a kept set is filed under
one member that it watches, as a clause is in a SAT solver, and a query looks under its own members
only. A set that turns out not to be within the query moves on to a member that shows this. The
watches thus drift to rare states, where queries seldom come.
"""

from typing import NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import Traits, traits_of
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    allocate,
    empty_heap,
    grown,
    grown_heap,
    heap_pop,
    heap_push,
    kernel,
    scramble,
)

from .sets import MAXIMAL, OUTSIDE, Downset, has

NONE = -1
LEAST_FIRST = traits_of(TROPICAL)
"""The order of a queue's keys."""

_FIRST_CAPACITY = 4096  # nodes beside the roots, unless memory is short
_STEPS_PER_VISIT = 24  # to a kept set, which is seldom in the cache


class Nodes(NamedTuple):
    """Sets in order of discovery, a queue of some of them, and an index of the kept ones."""

    size: Array
    start: Array  # of each node's members
    stop: Array
    members: Array
    owner: Array
    key: Array  # its latest in the queue
    watch: Array  # a member, or NONE if the node is not kept
    links: Array  # the next node in each node's bucket; then the first node of each bucket
    queue: Heap
    waiting: Array  # how many the queue holds
    work: Array  # the steps taken so far


def roots(owners: Array, start: Array, stop: Array, members: Array, limits: Limits) -> Nodes:
    """Nodes that all wait, with key 0. The last must stop where `members` does."""
    count = len(owners)
    capacity = count + int(min(_FIRST_CAPACITY, limits.spare / 1000))
    size, waiting, work = np.array([[count], [count], [0]])
    nodes = Nodes(
        size=size,
        start=allocate(capacity, np.int64, limits),
        stop=allocate(capacity, np.int64, limits),
        members=allocate(len(members) + 8 * (capacity - count), np.int32, limits),
        owner=allocate(capacity, np.int32, limits),
        key=allocate(capacity, float, limits, zeros=True),
        watch=allocate(capacity, np.int32, limits),
        links=_no_links(capacity, limits),
        queue=empty_heap(capacity, float, limits),
        waiting=waiting,
        work=work,
    )
    nodes.start[:count], nodes.stop[:count], nodes.members[: len(members)] = start, stop, members
    nodes.owner[:count], nodes.watch[:count] = owners, NONE
    nodes.queue.weights[:count], nodes.queue.items[:count] = 0, np.arange(count)
    return nodes


def grown_nodes(nodes: Nodes, sets: int, members: int, limits: Limits) -> Nodes:
    """The nodes, grown to hold so many more sets and members."""
    if fits(nodes, sets, members):
        return nodes
    count, waiting = nodes.size.item(), nodes.waiting.item()
    used = nodes.stop.item(count - 1)
    nodes = nodes._replace(
        members=grown(nodes.members, used, used + members, limits),
        queue=grown_heap(nodes.queue, waiting, sets, limits),
    )
    if count + sets <= len(nodes.owner):
        return nodes
    start, stop, owner, key, watch = (
        grown(column, count, count + sets, limits)
        for column in (nodes.start, nodes.stop, nodes.owner, nodes.key, nodes.watch)
    )
    links = _no_links(len(owner), limits)
    limits.release(nodes.links.nbytes)
    nodes = nodes._replace(start=start, stop=stop, owner=owner, key=key, watch=watch, links=links)
    _file_again(nodes, work=count, limits=limits)
    return nodes


def _no_links(capacity: int, limits: Limits) -> Array:
    """For so many nodes, and a power of two of empty buckets."""
    links = allocate(capacity + (1 << (3 * capacity // 2).bit_length()), np.int32, limits)
    links[capacity:] = NONE
    return links


@kernel
def _file_again(nodes: Nodes) -> None:
    for node in range(nodes.size[0]):
        if nodes.watch[node] != NONE:
            _file(nodes, node)


def fits(nodes: Nodes, sets: int, members: int) -> bool:
    """Whether so many more sets and members fit."""
    count = nodes.size[0]
    return bool(
        count + sets <= len(nodes.owner)
        and nodes.waiting[0] + sets <= len(nodes.queue.items)
        and nodes.stop[count - 1] + members <= len(nodes.members)
    )


def span(nodes: Nodes, node: int) -> slice:
    """Where in `members` a node's set is."""
    return slice(nodes.start[node], nodes.stop[node])


def meets(nodes: Nodes, node: int, row: Array) -> bool:
    """Whether some member of a node is in a row."""
    place = nodes.start[node]
    while place < nodes.stop[node] and not has(row, nodes.members[place]):
        place += 1
    return bool(place < nodes.stop[node])


def add(nodes: Nodes, downset: Downset, owner: int) -> int:
    """A new node for the maximal states of a downset."""
    node: int = nodes.size[0]
    nodes.start[node] = stop = nodes.stop[node - 1]
    for state in downset.states[: downset.size[0]]:
        if downset.role[state] == MAXIMAL:
            nodes.members[stop] = state
            stop += 1
    nodes.stop[node], nodes.owner[node], nodes.watch[node] = stop, owner, NONE
    nodes.size[0] += 1
    return node


def enqueue(ring: Traits, nodes: Nodes, node: int, key: float) -> None:
    """Let a node wait. Among equal keys, the oldest node comes first."""
    nodes.key[node] = key
    heap_push(ring, nodes.queue, nodes.waiting[0], nodes.key[node], node)
    nodes.waiting[0] += 1


def dequeue(ring: Traits, nodes: Nodes) -> int:
    """Take the first node out of the queue."""
    nodes.waiting[0] -= 1
    return heap_pop(ring, nodes.queue, nodes.waiting[0] + 1)


def keep(nodes: Nodes, node: int) -> None:
    """Let a node cover others from now on."""
    nodes.watch[node] = nodes.members[nodes.start[node]]
    _file(nodes, node)


def is_covered(nodes: Nodes, downset: Downset, owner: int, key: float) -> bool:
    """Whether some kept set of this owner, with a key below this one, lies within the downset."""
    nodes.work[0] += 4 + 2 * downset.size[0]
    for state in downset.states[: downset.size[0]]:
        place = _bucket(nodes, owner, state)
        while nodes.links[place] != NONE:
            node = nodes.links[place]
            if nodes.owner[node] != owner or nodes.watch[node] != state or nodes.key[node] >= key:
                place = node
            elif _watch_outside(nodes, downset, node):
                nodes.links[place] = nodes.links[node]
                _file(nodes, node)
            else:
                return True
    return False


def _watch_outside(nodes: Nodes, downset: Downset, node: int) -> bool:
    """Let a node watch a member outside the downset, if it has one.

    That member also moves towards the front, so large sets soon begin with what tells them apart.
    """
    members, place = nodes.members[span(nodes, node)], 0
    while place < len(members) and downset.role[members[place]] != OUTSIDE:
        place += 1
    nodes.work[0] += _STEPS_PER_VISIT + place
    if place == len(members):
        return False
    nodes.watch[node] = members[place]
    members[place], members[place >> 2] = members[place >> 2], members[place]
    return True


def _file(nodes: Nodes, node: int) -> None:
    bucket = _bucket(nodes, nodes.owner[node], nodes.watch[node])
    nodes.links[node], nodes.links[bucket] = nodes.links[bucket], node


def _bucket(nodes: Nodes, owner: int, state: int) -> int:
    code = (scramble(owner) & 0xFFFFFFFF) + int(state)
    return len(nodes.owner) + (code & (len(nodes.links) - len(nodes.owner) - 1))
