"""The pairs of states that two machines reach on the same word. Weights play no part in it.

Two arcs match if they have the same key. An arc with the key ε moves alone, and a filter makes
each pair of paths one path of the product: the left machine takes its ε-arcs first, so once the
right one has moved alone, the left one waits for the next letter.

Back-off arcs leave no trace in the product. A state matches with its own arcs, and with those
along its chain of back-off arcs whose letter no earlier state of the chain has.

`list_arcs` is the step from one pair to the next. `explored` takes it breadth first.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import (
    SLICE,
    Array,
    Limits,
    allocate,
    grown,
    grown_table,
    hash_code,
    home,
    kernel,
    prefetch,
    seek,
    slices,
)

from ..._core import Arcs, pair_number

BACKOFF_KEY = 2**31 - 1
NOWHERE = -1
NEAR, FAR = 8, 16
"""How many pairs ahead a loop asks for a state's arcs, and for their place."""
_CACHED = 1 << 15  # states of a machine that needs no prefetching
_BATCH = 128  # arcs whose targets are looked up together, so that their cache misses overlap
_FIRST_CAPACITY = 4096  # arcs
_DTYPES = np.int64, np.int64, np.int32, np.int32, np.int32  # of a Product

Span: TypeAlias = tuple[int, int]  # the moves from one up to another


class Matcher(NamedTuple):
    """One machine as it is matched. A state's arcs are sorted by key: ε first, back-off last."""

    first: Array
    keys: Array
    targets: Array
    can_end: Array  # a mask of the states that are final, or back off to one
    depth: int = 0  # the most back-off arcs in a row
    num_keys: int = 0  # if it backs off


class Product(NamedTuple):
    """A graph of pairs. In each arc, each machine makes a move: its arc, or `~state` to stay."""

    pairs: Array  # each the `pair_of` two states
    first: Array
    targets: Array
    left_arcs: Array
    right_arcs: Array

    @property
    def left(self) -> Array:
        """The left state of each pair."""
        return self.pairs >> 32

    @property
    def right(self) -> Array:
        """The right state of each pair."""
        return self.pairs >> 1 & 0x7FFFFFFF


class Progress(NamedTuple):
    """How far an exploration has come."""

    found: int  # pairs that have a number
    expanded: int  # pairs whose arcs are listed
    linked: int  # arcs that have a target
    wanted: int  # arcs beyond those, and as many pairs, for which there has to be space


class Tables(NamedTuple):
    """What an exploration looks up."""

    slots: Array  # the hash table of the pairs
    matched: Array  # by key: the last call of `list_arcs` that matched it; entry 0 counts the calls


def pair_of(p: Any, q: Any, waits: bool) -> Any:
    """Two states, and whether the left one waits, as one int64. It takes int64 arrays too."""
    return p << 32 | q << 1 | waits


def states_of(pair: Any) -> tuple[Any, Any, Any]:
    """The inverse of `pair_of`."""
    return pair >> 32, pair >> 1 & 0x7FFFFFFF, pair & 1 == 1


def all_pairs(left: Sequence[int], right: Sequence[int], limits: Limits) -> Array:
    """The `pair_of` each left state with each right state."""
    limits.claim(16 * len(left) * len(right))
    pairs: Array = pair_of(np.array(left, np.int64)[:, None], np.array(right, np.int64), False)
    return pairs.ravel()


def start_pairs(left: list[int], right: list[int], limits: Limits) -> tuple[Array, Array]:
    """`all_pairs`, as a column of left and a column of right states."""
    return states_of(all_pairs(left, right, limits))[:2]


def product(
    left: Arcs, right: Arcs, starts: tuple[Array, Array], limits: Limits, max_arcs: float = np.inf
) -> Product:
    """`explored`, for arcs whose labels are numbered alike and are no back-off."""
    matchers = [Matcher(*arcs[:3], np.ones(len(arcs.first) - 1, bool)) for arcs in (left, right)]
    pairs = pair_of(starts[0].astype(np.int64), starts[1].astype(np.int64), False)
    return explored(matchers[0], matchers[1], pairs, limits, max_arcs)


def explored(
    left: Matcher,
    right: Matcher,
    starts: Array,
    limits: Limits,
    max_arcs: float = np.inf,
    *,
    expected: int = 0,
) -> Product:
    """All that can be reached from distinct start pairs, which get the first numbers.

    There is space for the `expected` number of arcs from the start.
    """
    run = Exploration(left, right, starts, limits, expected)
    for work in run.slices():
        arguments = left, right, run.graph, run.tables, run.progress, work
        run.progress = found, expanded, linked, wanted = _explore(
            *arguments, work=work, limits=limits
        )
        if linked + wanted > max_arcs:
            raise limits.exceeded("budget", f"the product has more than {max_arcs:,} arcs.")
        if expanded == found and linked == run.graph.first[expanded]:
            break
    return run.finished()


class Exploration:
    """A product that is being built, with the table of its pairs.

    The start pairs come first. A kernel begins by putting them in the table, with `enter_starts`.
    """

    def __init__(
        self, left: Matcher, right: Matcher, starts: Array, limits: Limits, expected: int = 0
    ) -> None:
        most = (1 + len(left.keys)) * (1 + len(right.keys))
        size = len(starts) + min(_FIRST_CAPACITY + expected, most)
        self.graph = Product(*[allocate(size, dtype, limits) for dtype in _DTYPES])
        self.graph.pairs[: len(starts)], self.graph.first[0] = starts, 0
        self.tables = Tables(
            allocate(1 << (2 * len(starts) + size).bit_length(), np.int64, limits, zeros=True),
            allocate(max(1, left.num_keys, right.num_keys), np.int64, limits, zeros=True),
        )
        self.progress, self.limits = Progress(len(starts), 0, 0, 0), limits

    def slices(self, ring: Traits | None = None) -> Iterator[int]:
        """Amounts of work for a kernel, each after the arrays have grown as it has asked."""
        limits = self.limits
        for work in slices(limits, len(self.graph.pairs), ring):
            found, expanded, linked, wanted = self.progress
            limits.states, limits.arcs = found, self.graph.first.item(expanded)
            if wanted:
                pairs, first, *columns = self.graph
                self.graph = Product(
                    grown(pairs, found, found + wanted + 1, limits),
                    grown(first, expanded + 1, found + wanted + 1, limits),
                    *(grown(column, limits.arcs, linked + wanted, limits) for column in columns),
                )
                slots = grown_table(self.tables.slots, found + wanted, limits)
                self.tables = self.tables._replace(slots=slots)
            yield max(work, min(wanted, SLICE))  # one pair's arcs are listed in one go

    def finished(self) -> Product:
        """The graph, cut to size."""
        self.limits.release(sum(table.nbytes for table in self.tables))
        (pairs, first, targets, left, right), (found, expanded, arcs, _) = self.graph, self.progress
        columns = targets[:arcs], left[:arcs], right[:arcs]
        return Product(pairs[:found], first[: expanded + 1], *columns)


@kernel
def _explore(
    left: Matcher, right: Matcher, graph: Product, tables: Tables, progress: Progress, work: int
) -> Progress:
    (found, expanded, linked, _), looks_ahead = progress, is_scattered(left, right)
    slots, matched = tables
    if expanded == 0:
        enter_starts(graph, slots, found)
    while work > 0 and (expanded < found or linked < graph.first[expanded]):
        end = arcs_end(graph, slots, found, linked)
        while work > 0 and expanded < found and graph.first[expanded] < linked + _BATCH:
            if looks_ahead and expanded + FAR < found:
                _fetch_ahead(left, right, graph.pairs[expanded + NEAR], graph.pairs[expanded + FAR])
            space = graph.first[expanded], end
            stop, steps = list_arcs(left, right, graph, matched, graph.pairs[expanded], space)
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


def enter_starts(graph: Product, slots: Array, count: int) -> None:
    """Put the first pairs in the table. Kernels may call this, and more than once."""
    for number in range(count):
        pair_number(graph.pairs, slots, graph.pairs[number], number)


def arcs_end(graph: Product, slots: Array, found: int, linked: int) -> int:
    """Where the listed arcs must end, if each may lead to a new pair. Kernels may call this."""
    return min(len(graph.targets), linked + min(len(graph.pairs) - 1, len(slots) // 2) - found)


def is_scattered(left: Matcher, right: Matcher) -> bool:
    """Whether a walk over the pairs will wait for memory, unless it asks for that in advance."""
    return max(len(left.first), len(right.first)) > _CACHED


def _fetch_ahead(left: Matcher, right: Matcher, near: int, far: int) -> None:
    (p, q, _), (later_p, later_q, _) = states_of(near), states_of(far)
    prefetch(left.first, later_p)
    prefetch(left.keys, left.first[p])
    prefetch(left.targets, left.first[p])
    prefetch(right.first, later_q)
    prefetch(right.keys, right.first[q])
    prefetch(right.targets, right.first[q])


def _link(
    left: Matcher, right: Matcher, graph: Product, slots: Array, arcs: tuple[int, int], found: int
) -> int:
    """Give some arcs their targets. Returns how many pairs are found by then."""
    shift = found - arcs[0]  # an arc's pair waits where it would stay if all were new
    for arc in range(arcs[0], arcs[1]):
        graph.pairs[arc + shift] = pair = target_pair(left, right, graph, arc)
        prefetch(slots, home(slots, hash_code(pair)))
    for arc in range(arcs[0], arcs[1]):
        pair = int(graph.pairs[arc + shift])
        graph.targets[arc] = target = pair_number(graph.pairs, slots, pair, found)
        found += int(target == found)
    return found


def list_arcs(
    left: Matcher, right: Matcher, graph: Product, matched: Array, pair: int, space: Span
) -> tuple[int, int]:
    """Write the moves of a pair's arcs into `space`, unless they are too many.

    Returns where they end, in either case, and the steps taken.
    """
    p, q, waits = states_of(int(pair))
    arc, end = space
    left_alone, right_alone = _epsilon_arcs(left, p), _epsilon_arcs(right, q)
    if not waits:
        arc = _write(graph, arc, end, left_alone, (~q, ~q + 1))
    has_letters = left_alone[1] < left.first[p + 1]
    if has_letters or left.can_end[p]:  # else it would wait in vain
        arc = _write(graph, arc, end, (~p, ~p + 1), right_alone)
    if not (has_letters and right_alone[1] < right.first[q + 1]):
        return arc, 3 + left.depth + right.depth
    matched[0] += 1
    steps, r = 0, p
    while r != NOWHERE:
        s = q
        while s != NOWHERE:
            arc, tries = _match(left, right, graph, matched, (r, s), (arc, end))
            steps += 2 + tries
            s = backed_off(right, s)
        r = backed_off(left, r)
    return arc, steps


def _match(
    left: Matcher, right: Matcher, graph: Product, matched: Array, states: Span, space: Span
) -> tuple[int, int]:
    """`list_arcs` for the letters of two states on the pair's chains of back-off arcs.

    The two lists of keys gallop past each other, so the cost follows the shorter one.
    """
    (r, s), (arc, end) = states, space
    i, i_end, j, j_end = left.first[r], left.first[r + 1], right.first[s], right.first[s + 1]
    tries = 0
    while i < i_end and j < j_end:
        key = max(left.keys[i], right.keys[j], 1)
        if key == BACKOFF_KEY:
            break
        i, j = seek(left.keys, i, i_end, key), seek(right.keys, j, j_end, key)
        if i < i_end and j < j_end and left.keys[i] == right.keys[j] == key:
            i_next, j_next = seek(left.keys, i, i_end, key + 1), seek(right.keys, j, j_end, key + 1)
            if left.depth + right.depth == 0 or _is_first_match(matched, key):
                arc = _write(graph, arc, end, (i, i_next), (j, j_next))
            i, j = i_next, j_next
        tries += 1
    return arc, tries


def _is_first_match(matched: Array, key: int) -> bool:
    """The chains are taken in order, so a key first matches where each of them first has it."""
    is_first, matched[key] = matched[key] != matched[0], matched[0]
    return bool(is_first)


def _write(graph: Product, arc: int, end: int, lefts: Span, rights: Span) -> int:
    """An arc for each left move with each right move."""
    stop = arc + (lefts[1] - lefts[0]) * (rights[1] - rights[0])
    if arc < stop <= end:
        for i in range(lefts[0], lefts[1]):
            for j in range(rights[0], rights[1]):
                graph.left_arcs[arc], graph.right_arcs[arc] = i, j
                arc += 1
    return stop


def target_pair(left: Matcher, right: Matcher, graph: Product, arc: int) -> int:
    """The pair that an arc leads to."""
    i, j = graph.left_arcs[arc], graph.right_arcs[arc]
    p, q = _destination(left, i), _destination(right, j)
    waits = i < 0 and left.first[p] < left.first[p + 1] and left.keys[left.first[p]] == 0
    return int(pair_of(p, q, bool(waits)))


def backed_off(matcher: Matcher, state: int) -> int:
    """Where a state's back-off arc leads, or NOWHERE."""
    last = matcher.first[state + 1] - 1
    if last >= matcher.first[state] and matcher.keys[last] == BACKOFF_KEY:
        return _destination(matcher, last)
    return NOWHERE


def _destination(matcher: Matcher, move: int) -> int:
    return int(np.int64(~move if move < 0 else matcher.targets[move]))


def _epsilon_arcs(matcher: Matcher, state: int) -> Span:
    return matcher.first[state], seek(
        matcher.keys, matcher.first[state], matcher.first[state + 1], 1
    )
