"""An automaton as a directed graph: reachability, strongly connected components and trimming.

Most functions take the `first` and `targets` arrays of `Arcs`, or of any graph stored that way.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits, kernel

from .arcs import Arcs, arc_sources, first_arcs, per_arc, selected_arcs
from .machine import COPY_BYTES, Machine
from .names import Selection

UNREACHED = -2
ROOT = -1
_SEARCH_BYTES = 16  # by state


class SearchTree(NamedTuple):
    """Paths with the fewest arcs from a set of roots."""

    arrival: Array  # the last arc of each state's path, or ROOT, or UNREACHED
    order: Array  # the states reached, nearest first


def arrivals_at(roots: Array) -> Array:
    """The arrivals of a tree that has only the roots in a mask."""
    arrival = np.empty(len(roots), np.int64)
    arrival.fill(UNREACHED)
    arrival[roots] = ROOT
    return arrival


def search_tree(
    first: Array, targets: Array, roots: Array, limits: Limits | None = None
) -> SearchTree:
    """Search breadth first from the states in the mask `roots`."""
    arrival = arrivals_at(roots)
    queue = np.empty(len(roots), np.int32)
    count = _breadth_first(
        first, targets, arrival, queue, work=_steps(first, targets), limits=limits
    )
    return SearchTree(arrival, queue[:count])


def _steps(first: Array, targets: Array) -> int:
    return 2 * (len(first) + len(targets))


def tree_path(first: Array, arrival: Array, state: int) -> list[int]:
    """The arcs from a root to a state, given the last arc of the path to each state."""
    path, rows, arcs = [], first.data, arrival.data
    while (arc := arcs[state]) >= 0:
        path.append(arc)
        state = bisect_right(rows, arc) - 1
    return path[::-1]


def source_of(first: Array, arc: int) -> int:
    """The state that an arc leaves. Kernels may call this."""
    return int(np.searchsorted(first, arc, "right")) - 1


@kernel
def _breadth_first(first: Array, targets: Array, arrival: Array, queue: Array) -> int:
    head = tail = 0
    for state in range(len(arrival)):
        if arrival[state] == ROOT:
            queue[tail] = state
            tail += 1
    while head < tail:
        state = queue[head]
        head += 1
        for arc in range(first[state], first[state + 1]):
            if arrival[targets[arc]] == UNREACHED:
                arrival[targets[arc]] = arc
                queue[tail] = targets[arc]
                tail += 1
    return tail


def descendants(first: Array, targets: Array, roots: Array, limits: Limits | None = None) -> Array:
    """The mask of the states that can be reached from those in the mask `roots`."""
    marked, stack = roots.copy(), np.empty(len(roots), np.int32)
    _mark_onward(first, targets, marked, stack, work=_steps(first, targets), limits=limits)
    return marked


@kernel
def _mark_onward(first: Array, targets: Array, marked: Array, stack: Array) -> None:
    """Take the states in the order in which they lie, and go back only for those left behind."""
    for front in range(len(marked)):
        stack[0], height = front, int(marked[front])
        while height:
            height -= 1
            state = stack[height]
            for target in targets[first[state] : first[state + 1]]:
                if not marked[target]:
                    marked[target], stack[height] = True, target
                    height += int(target < front)


def ancestors(first: Array, targets: Array, goals: Array, limits: Limits | None = None) -> Array:
    """The mask of the states from which some state in the mask `goals` can be reached."""
    marked = goals.copy()
    if _sweep(first, targets, marked, work=_steps(first, targets), limits=limits):
        return marked
    [unsettled] = per_arc(first, ~marked).nonzero()
    ends = targets[unsettled]
    sources = arc_sources(first)[unsettled[ends.argsort()]]
    return descendants(first_arcs(ends, len(marked)), sources, marked, limits)


def spread_back(first: Array, targets: Array, marked: Array) -> bool:
    """Spread the marks in a few passes, down and up the states. Say whether that was enough.

    It is where the numbering follows the arcs either way, as in most lattices and lexicons.
    Kernels may call this.
    """
    size = len(marked)
    for sweep in range(3):
        changed, complete = False, True
        for position in range(size):
            state = position if sweep % 2 else size - 1 - position
            if marked[state]:
                continue
            arc, stop = first[state], first[state + 1]
            while arc < stop and not marked[targets[arc]]:
                arc += 1
            if arc < stop:
                marked[state] = changed = True
            else:
                complete = False
        if complete or not changed:
            return True
    return False


_sweep = kernel(spread_back)


class _Search(NamedTuple):
    """The working arrays of Tarjan's algorithm, each with an entry per state."""

    rank: Array  # the position on `open_states`, plus one; 0 before the first visit
    low: Array  # the least rank that the state is known to reach
    next_arc: Array
    path: Array  # the stack of the depth-first search
    open_states: Array  # the stack of visited states that have no component yet


def components(first: Array, targets: Array, limits: Limits | None = None) -> tuple[int, Array]:
    """The number of strongly connected components, and the component of each state.

    They are numbered in topological order: no arc leads to a lower number.
    """
    size = len(first) - 1
    component = np.full(size, -1, np.int32)
    rank, low, path, open_states = np.zeros((4, size), np.int32)
    search = _Search(rank, low, first[:-1].copy(), path, open_states)
    count = _tarjan(first, targets, component, search, work=_steps(first, targets), limits=limits)
    return count, count - 1 - component


@kernel
def _tarjan(first: Array, targets: Array, component: Array, search: _Search) -> int:
    rank, low, next_arc, path, open_states = search
    count = height = 0
    for root in range(len(component)):
        depth = 0 if rank[root] == 0 else -1
        path[0] = root
        while depth >= 0:
            state = path[depth]
            if rank[state] == 0:
                open_states[height] = state
                height += 1
                rank[state] = low[state] = height
            if next_arc[state] == first[state + 1]:
                depth -= 1
                if low[state] == rank[state]:
                    for position in range(rank[state] - 1, height):
                        component[open_states[position]] = count
                    height = int(rank[state]) - 1
                    count += 1
                continue
            target = targets[next_arc[state]]
            if rank[target] == 0:
                depth += 1
                path[depth] = target  # the arc is looked at again on the way back
            else:
                if component[target] < 0:
                    low[state] = min(low[state], low[target])
                next_arc[state] += 1
    return count


def is_acyclic(first: Array, targets: Array, limits: Limits | None = None) -> bool:
    """Whether no path returns to where it began."""
    return topological_order(first, targets, limits) is not None


def topological_order(first: Array, targets: Array, limits: Limits | None = None) -> Array | None:
    """The states in an order in which every arc leads onward, or None if there is a cycle."""
    up, down = _directions(first, targets, work=_steps(first, targets) // 2, limits=limits)
    if up + down < len(targets):  # the others are loops
        return None
    if not (up and down):
        return np.arange(len(first) - 2, -1, -1) if down else np.arange(len(first) - 1)
    count, component = components(first, targets, limits)
    if count < len(component):
        return None
    order = np.empty(count, np.int64)
    order[component] = np.arange(count)
    return order


@kernel
def _directions(first: Array, targets: Array) -> tuple[int, int]:
    """How many arcs lead to a higher state, and how many to a lower one."""
    up = down = 0
    for state in range(len(first) - 1):
        for arc in range(first[state], first[state + 1]):
            up += int(targets[arc] > state)
            down += int(targets[arc] < state)
    return up, down


def trimmed(a: Machine, limits: Limits) -> Machine:
    """The machine without its useless states."""
    limits.claim(searching := _SEARCH_BYTES * a.num_states)
    useful = accessible(a, limits) & coaccessible(a, limits)
    limits.release(searching)
    if np.count_nonzero(useful) == len(useful):
        return a
    limits.claim(COPY_BYTES * a.size)
    return restrict(a, useful)


def accessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that an initial state reaches."""
    return descendants(a.arcs.first, a.arcs.targets, is_nonzero(a.ring, a.initial), limits)


def coaccessible(a: Machine, limits: Limits | None = None) -> Array:
    """The mask of the states that reach a final state."""
    return ancestors(a.arcs.first, a.arcs.targets, is_nonzero(a.ring, a.final), limits)


def restrict(a: Machine, states: Array, arcs: Array | None = None) -> Machine:
    """The part of an automaton within a mask of states and, if given, a mask of arcs."""
    [numbers] = states.nonzero()
    if len(numbers) == len(states) and (arcs is None or np.count_nonzero(arcs) == len(arcs)):
        return a
    keep = per_arc(a.arcs.first, states) & states.take(a.arcs.targets)
    first, labels, targets, weights = selected_arcs(a.arcs, keep if arcs is None else keep & arcs)
    renumbered = np.empty(len(states), np.int32)
    renumbered[numbers] = np.arange(len(numbers))
    first = np.concatenate([first[numbers], first[-1:]])
    return a.replace(
        arcs=Arcs(first, labels, renumbered.take(targets), weights),
        initial=a.initial[numbers],
        final=a.final[numbers],
        states=Selection(a.states, numbers),
    )


def is_sequential(t: Machine) -> bool:
    """Whether the next letter, or the end of the word, always decides which arc to take.

    An arc that reads ε must then be its state's only way on, or begin the output at the end.
    """
    first, labels, targets, _ = t.arcs
    inputs, sources = t.sides[0].column[labels], arc_sources(first)
    has_choice = ((sources[1:] == sources[:-1]) & (inputs[1:] == inputs[:-1])).any()
    is_silent = inputs == 0
    if (
        has_choice
        or not t.is_deterministic
        or is_nonzero(t.ring, t.final[sources[is_silent]]).any()
    ):
        return False
    reads = np.zeros(t.num_states, bool)
    reads[sources[~is_silent]] = True
    endings = targets[is_silent & reads[sources]]
    return not (len(endings) and ancestors(first, targets, reads)[endings].any())
