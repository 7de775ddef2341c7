"""The best accepting paths of an automaton over an ordered semiring.

Between an automaton's own ends, one pass finds the best path to, or from, every state. A query
with other ends or a constraint is answered by a `Search` that stops early. Where the weights do
not allow that, the query's automaton is built, and takes the first way.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from semiring._algebra import Traits, require_order
from semiring._runtime import Array, Limits, W, kernel

from ..._core import (
    ROOT,
    Arcs,
    Automaton,
    Ends,
    Machine,
    Size,
    opened,
    precise,
    source_of,
    trimmed,
)
from ..shortest_distance import (
    BACKWARD,
    FORWARD,
    NOWHERE,
    NegativeCycle,
    PathTree,
    Query,
    Unsuited,
    shortest_path_tree,
)
from .listing import ranked_paths
from .matching import Matcher, Matching, matcher_for, product
from .path import Path, path_along, rounded_weight


def shortest_path(
    a: Automaton[W],
    *,
    initial: Ends | None = None,
    final: Ends | None = None,
    matching: Matching | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Path[W] | None:
    """A best accepting path, or None if there is none.

    The semiring's plus must pick the better of two weights, as that of TROPICAL does. The first
    call with `initial`, `final` or `matching` prepares the automaton, and from then on such a
    query costs only what it touches.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_path
    >>> a = WFSA(TROPICAL, [(0, "a", 1, 1), (1, "b", 2, 2), (0, "c", 2, 5)], [0], [2])
    >>> shortest_path(a)
    Path(word=('a', 'b'), weight=3.0, states=(0, 1, 2))
    >>> shortest_path(a, initial=[1]).word, shortest_path(a, matching="[^b]*").word
    (('b',), ('c',))

    Args:
        initial: The states to start from instead of `a`'s own, or a dict of their weights.
        final: The states to end at instead of `a`'s own, likewise.
        matching: An acceptor that must accept the path's `word`; its weights play no part. If the
            labels are characters, this may be a pattern, as `regex` takes it.
        max_memory: The most memory that the call may take, in bytes or as text like "2G".
        timeout: The most seconds that it may take.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end.
        KeyError: The automaton has no such state.
    """
    stage = "The search for a path"
    with opened(a, "shortest_path", stage, max_memory, timeout, transducers=True) as (b, limits):
        require_order(b.ring, "shortest_path")
        query, matcher = Query(b, initial, final, limits), matcher_for(b, matching, limits)
        if query.has_other_ends or matching is not None:
            with contextlib.suppress(Unsuited), limits.temporarily():
                return _best_by_search(b, query, matcher)
        return _best_of_all(product(query.machine(), matcher, limits)[0], limits)


def shortest_paths(
    a: Automaton[W],
    *,
    initial: Ends | None = None,
    final: Ends | None = None,
    matching: Matching | None = None,
    simple: bool = False,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Iterator[Path[W]]:
    """All accepting paths, best first, each found when it is asked for.

    There may be infinitely many: take some with `itertools.islice`. Several paths may spell one
    word; `determinize.best_words` lists distinct words. The options are those of `shortest_path`,
    and the limits hold for the whole listing.

    >>> from itertools import islice
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, shortest_paths
    >>> a = WFSA(TROPICAL, [(0, "a", 0, 1), (0, "b", 1, 2), (0, "c", 1, 9)], [0], [1])
    >>> ["".join(path.word) for path in islice(shortest_paths(a), 3)]
    ['b', 'ab', 'aab']
    >>> ["".join(path.word) for path in shortest_paths(a, simple=True)]
    ['b', 'c']

    Args:
        simple: List only the paths that pass no state twice.

    Raises:
        NegativeCycle: A cycle on some accepting path improves it without end, also with `simple`.
        KeyError: The automaton has no such state.
    """
    stage = "The search for paths"
    with opened(a, "shortest_paths", stage, max_memory, timeout, transducers=True) as (b, limits):
        require_order(b.ring, "shortest_paths")
        query, matcher = Query(b, initial, final, limits), matcher_for(b, matching, limits)
        return ranked_paths(b, query, matcher, limits, simple=simple)


def _best_by_search(a: Machine, query: Query, matcher: Matcher) -> Path[Any] | None:
    passive = query.crowded_side()
    search = query.search_between(matcher.filters, passive)
    if (node := search.meet(NOWHERE if passive is None else 1 - passive)) == NOWHERE:
        return None
    before, after = ([*search.arcs_to_root(side, node)] for side in (FORWARD, BACKWARD))
    arcs, middle = np.array(before[::-1] + after, np.int64), search.pairs.item(node) >> 32
    start = source_of(a.arcs.first, before[-1]) if before else middle
    end = a.arcs.targets.item(after[-1]) if after else middle
    weights = [
        query.ends(FORWARD)[start],
        *a.arcs.weights[arcs].tolist(),
        query.ends(BACKWARD)[end],
    ]
    return path_along(a, start, arcs, functools.reduce(a.ring.times, weights))


def _best_of_all(a: Machine, limits: Limits) -> Path[Any] | None:
    try:
        tree = shortest_path_tree(b := precise(a), "shortest_path", limits=limits)
    except (NegativeCycle, FloatingPointError):  # perhaps among states that do not matter
        tree = shortest_path_tree(
            b := precise(a := trimmed(a, limits)), "shortest_path", limits=limits
        )
    ring, arcs, total = b.ring, np.empty(a.num_states, np.int64), np.empty(1, b.ring.dtype)
    start, length = _trace(ring, b.arcs, b.final, tree, arcs, total, work=len(arcs), limits=limits)
    if total.item() == ring.zero and not (start != NOWHERE and ring.watches_range):
        return None
    if start == NOWHERE:
        raise TypeError(f"shortest_path found no best path: {total.item()!r} is the weight of none")
    return path_along(a, start, arcs[:length][::-1], rounded_weight(total.item(), b.ring, a.ring))


@kernel
def _trace(
    ring: Traits, arcs: Arcs, final: Array, tree: PathTree, route: Array, total: Array
) -> tuple[int, int]:
    """Sum the accepting paths, and list backwards the arcs of the first that has that weight.

    Returns the state where it starts, and its length.
    """
    state, best, length = NOWHERE, ring.zero, 0
    for end in range(len(final)):
        if final[end] != ring.zero and tree.distance[end] != ring.zero:
            weight = ring.times(tree.distance[end], final[end])
            both = ring.plus(best, weight)
            if both != best or state == NOWHERE:
                state, best = end if both == weight else NOWHERE, both
    total[0] = best
    while state != NOWHERE and tree.arrival[state] != ROOT:
        route[length] = tree.arrival[state]
        state, length = source_of(arcs.first, route[length]), length + 1
    return state, length
