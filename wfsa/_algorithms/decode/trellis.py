"""The hot loops of `decode`: Viterbi beam search by token passing, as in Kaldi's decoders.

A *token* is a state of the graph after some frames, with the cost of the best path to it. A *link*
is an arc between two tokens. For a lattice all good links are kept, and otherwise only the best one
into each token. Whenever the arrays fill up, `collect` drops what no longer leads to the latest
frame within the lattice beam, so memory follows the beam and not the number of frames.
"""

import math
import sys
from typing import NamedTuple

from semiring._runtime import Array, kernel, prefetch, scramble

GOING, FULL = range(2)
TOKENS, LINKS, LATEST, FRAME, _VISIT = range(5)  # entries of `counts`
COUNTS = 5

_NO_TIME, _NO_SPACE = -1, -2  # in place of the work that is left
_NO_CUTOFF = sys.float_info.max  # which an infinite cost still exceeds
_MARGIN = 0.5  # beyond the beam that `max_active` leaves, within which new tokens are made
_ROUNDING = 1e-12  # a relative gain that an ε-cycle of cost 0 could seem to make
_AHEAD = 8  # tokens, for which the graph is prefetched


class Graph(NamedTuple):
    """A state's ε-arcs come first, and its one back-off arc, if any, last."""

    bounds: Array  # at 2q the first arc of state q, and at 2q + 1 its first that reads a letter
    letters: Array
    targets: Array
    costs: Array
    backoff: int  # the number of that letter, or of none


class Beams(NamedTuple):
    """What survives a frame, and what a lattice keeps."""

    beam: float
    max_active: int
    lattice_beam: float


class Tokens(NamedTuple):
    """Tokens lie in the order of their frames. Token 0 is the start."""

    states: Array
    frames: Array
    costs: Array
    is_queued: Array
    numbers: Array  # scratch: lists of tokens, or their new numbers
    values: Array  # scratch: costs to select among, or each token's distance from the best path


class Links(NamedTuple):
    """Links lie in the order of their targets' frames. Without a lattice, i leads to i + 1."""

    sources: Array
    targets: Array
    arcs: Array
    costs: Array  # of the arc, the back-off before it, and the frame's score


class Trellis(NamedTuple):
    """The search so far. All arrays of tokens and links are equally long."""

    tokens: Tokens
    links: Links
    counts: Array  # LATEST is the first token of the latest frame
    token_of: Array  # by state: its token in the frame being made, if that token agrees
    seen: Array  # by letter: the last visit to a token that found it before backing off


@kernel
def advance(
    graph: Graph, trellis: Trellis, beams: Beams, rows: Array, work: int
) -> tuple[int, int]:
    """Read rows of costs, by letter. Returns GOING or FULL, and how many were read.

    A frame that does not fit in the arrays, or in what is left of `work`, is undone.
    """
    counts = trellis.counts
    for frame in range(len(rows)):
        latest, tokens, links = counts[LATEST], counts[TOKENS], counts[LINKS]
        survivors = _survivors(trellis.tokens, beams, latest, tokens)
        counts[LATEST], counts[FRAME] = tokens, counts[FRAME] + 1
        cutoff, left = _emit(graph, trellis, beams, rows[frame], survivors, work)
        if left >= 0:
            left = _close(graph, trellis, beams, cutoff, left)
        if left < 0:
            counts[LATEST], counts[TOKENS], counts[LINKS] = latest, tokens, links
            counts[FRAME] -= 1
            return FULL if left == _NO_SPACE else GOING, frame
        if counts[TOKENS] == tokens:
            return GOING, frame + 1
        work = left
    return GOING, len(rows)


def _survivors(tokens: Tokens, beams: Beams, low: int, high: int) -> tuple[int, float]:
    """List the tokens that go on, the best one first. Returns their count, and the next beam."""
    costs, best, count = tokens.costs, low, 0
    for token in range(low, high):
        if costs[token] < costs[best]:
            best = token
    cutoff, beam, ties = costs[best] + beams.beam, beams.beam, high - low
    if high - low > beams.max_active:
        for token in range(low, high):
            tokens.values[count] = costs[token]
            count += int(costs[token] <= cutoff)
        if count > beams.max_active:
            cutoff, ties = _select(tokens.values, count, beams.max_active)
            beam = min(beam, cutoff - costs[best] + _MARGIN)
    tokens.numbers[0], count, ties = best, 1, ties - int(costs[best] == cutoff)
    for token in range(low, high):
        tokens.numbers[count] = token
        count += int(costs[token] < cutoff) & int(token != best)
        if costs[token] == cutoff and token != best and ties > 0:
            count, ties = count + 1, ties - 1
    return count, beam


def _select(values: Array, count: int, rank: int) -> tuple[float, int]:
    """The value at a rank, and how many equal ones rank before it: quickselect, overwriting."""
    while True:
        pivot, less, equal = values[(scramble(count) & 0x7FFFFFFF) % count], 0, 0
        for i in range(count):
            less, equal = less + int(values[i] < pivot), equal + int(values[i] == pivot)
        if less <= rank < less + equal:
            return pivot, rank - less
        sign, kept = 1.0 if rank < less else -1.0, 0
        for i in range(count):
            values[kept] = value = values[i]
            kept += int(sign * value < sign * pivot)
        count, rank = kept, rank if rank < less else rank - less - equal


def _emit(
    graph: Graph,
    trellis: Trellis,
    beams: Beams,
    row: Array,
    survivors: tuple[int, float],
    work: int,
) -> tuple[float, int]:
    """Follow the survivors' arcs that read a letter. Returns the cutoff, and the work left."""
    active, beam = survivors
    bounds, letters, targets, costs, backoff = graph
    tokens, counts, cutoff = trellis.tokens, trellis.counts, _NO_CUTOFF
    for position in range(active):
        if position + _AHEAD < active:
            coming = bounds[2 * int(tokens.states[tokens.numbers[position + _AHEAD]]) + 1]
            prefetch(letters, coming)
            prefetch(targets, coming)
            prefetch(costs, coming)
        token = tokens.numbers[position]
        state, cost, carried, visit = int(tokens.states[token]), tokens.costs[token], 0.0, -1
        while True:
            start, stop = bounds[2 * state + 1], bounds[2 * state + 2]
            work -= 1 + stop - start
            if work < 0 or not _fits(trellis, stop - start):
                return cutoff, _NO_TIME if work < 0 else _NO_SPACE
            for arc in range(start, stop):
                step = carried + costs[arc] + row[letters[arc]]
                if cost + step <= cutoff and (visit < 0 or trellis.seen[letters[arc]] != visit):
                    cutoff = min(cutoff, cost + step + beam)
                    target, is_better = _offer(trellis, targets[arc], cost + step, 0.0)
                    if beams.lattice_beam:
                        if cost + step <= tokens.costs[target] + beams.lattice_beam:
                            _link(trellis, counts[LINKS], token, target, arc, step)
                    elif is_better:
                        _link(trellis, target - 1, token, target, arc, step)
            if start == stop or letters[stop - 1] != backoff:
                break
            if visit < 0:
                counts[_VISIT] += 1
                visit = counts[_VISIT]
            for arc in range(start, stop):
                trellis.seen[letters[arc]] = visit
            state, carried = int(targets[stop - 1]), carried + costs[stop - 1]
    return cutoff, work


def _close(graph: Graph, trellis: Trellis, beams: Beams, cutoff: float, work: int) -> int:
    """Follow the latest frame's ε-arcs until nothing improves. Returns the work left."""
    bounds, _, targets, costs, _ = graph
    tokens, counts, queue = trellis.tokens, trellis.counts, trellis.tokens.numbers
    head = tail = 0
    for token in range(counts[LATEST], counts[TOKENS]):
        state, queue[tail] = int(tokens.states[token]), token
        tokens.is_queued[token] = is_queued = bounds[2 * state] < bounds[2 * state + 1]
        tail += int(is_queued)
    while head < tail:
        token, head = queue[head % len(queue)], head + 1
        state, tokens.is_queued[token] = int(tokens.states[token]), False
        start, stop = bounds[2 * state], bounds[2 * state + 1]
        work -= 1 + stop - start
        if work < 0 or not _fits(trellis, stop - start):
            return _NO_TIME if work < 0 else _NO_SPACE
        for arc in range(start, stop):
            cost = tokens.costs[token] + costs[arc]
            if cost <= cutoff:
                noise = _ROUNDING * (abs(cost) + abs(costs[arc]))
                target, is_better = _offer(trellis, targets[arc], cost, noise)
                if is_better and not beams.lattice_beam:
                    _link(trellis, target - 1, token, target, arc, costs[arc])
                if is_better and not tokens.is_queued[target]:
                    queue[tail % len(queue)], tokens.is_queued[target] = target, True
                    tail += 1
    if beams.lattice_beam and not _link_epsilon(graph, trellis, cutoff):
        return _NO_SPACE
    return work


def _link_epsilon(graph: Graph, trellis: Trellis, cutoff: float) -> bool:
    """Link each ε-arc of a closed frame once, however often it was followed. False if full."""
    bounds, tokens, counts = graph.bounds, trellis.tokens, trellis.counts
    for token in range(counts[LATEST], counts[TOKENS]):
        state = int(tokens.states[token])
        for arc in range(bounds[2 * state], bounds[2 * state + 1]):
            if tokens.costs[token] + graph.costs[arc] <= cutoff:
                if not _fits(trellis, 1):
                    return False
                target = trellis.token_of[graph.targets[arc]]
                _link(trellis, counts[LINKS], token, target, arc, graph.costs[arc])
    return True


def _fits(trellis: Trellis, arcs: int) -> bool:
    used = max(trellis.counts[TOKENS], trellis.counts[LINKS])
    return bool(used + arcs + 1 < len(trellis.links.arcs))  # lists write one entry ahead


def _offer(trellis: Trellis, state: int, cost: float, noise: float) -> tuple[int, bool]:
    """A state's token in the latest frame, and whether it is new or has gained more than noise."""
    tokens, counts, token = trellis.tokens, trellis.counts, int(trellis.token_of[state])
    if not (counts[LATEST] <= token < counts[TOKENS] and tokens.states[token] == state):
        token = trellis.token_of[state] = int(counts[TOKENS])
        counts[TOKENS] += 1
        tokens.states[token], tokens.frames[token] = state, counts[FRAME]
        tokens.is_queued[token] = False
    elif cost >= tokens.costs[token] - noise:
        return token, False
    tokens.costs[token] = cost
    return token, True


def _link(trellis: Trellis, link: int, source: int, target: int, arc: int, cost: float) -> None:
    links = trellis.links
    links.sources[link], links.targets[link] = source, target
    links.arcs[link], links.costs[link] = arc, cost
    trellis.counts[LINKS] = max(trellis.counts[LINKS], link + 1)


@kernel
def collect(trellis: Trellis, lattice_beam: float) -> None:
    """Keep what lies on a path to a token of the latest frame, within the beam of its best."""
    tokens, links, counts = trellis.tokens, trellis.links, trellis.counts
    excess, renumbered = tokens.values, tokens.numbers
    for token in range(counts[TOKENS]):
        excess[token] = math.inf if token < counts[LATEST] else 0.0
    stop = counts[LINKS]
    while stop:  # frame by frame, each until its ε-links change nothing
        frame, link, has_changed = tokens.frames[links.targets[stop - 1]], stop, False
        while link and tokens.frames[links.targets[link - 1]] == frame:
            link -= 1
            if excess[links.targets[link]] < math.inf:
                source, through = links.sources[link], _excess(trellis, link)
                if through < excess[source] and through <= lattice_beam:
                    excess[source] = through
                    has_changed |= tokens.frames[source] == frame
        if not has_changed:
            stop = link
    kept = 0
    for link in range(counts[LINKS]):
        if excess[links.targets[link]] < math.inf and _excess(trellis, link) <= lattice_beam:
            links.sources[kept], links.targets[kept] = links.sources[link], links.targets[link]
            links.arcs[kept], links.costs[kept] = links.arcs[link], links.costs[link]
            kept += 1
    counts[LINKS], kept = kept, 0
    for token in range(counts[TOKENS]):
        if excess[token] < math.inf:
            tokens.states[kept], tokens.frames[kept] = tokens.states[token], tokens.frames[token]
            tokens.costs[kept], renumbered[token] = tokens.costs[token], kept
            kept += 1
    counts[LATEST], counts[TOKENS] = kept - (counts[TOKENS] - counts[LATEST]), kept
    for link in range(counts[LINKS]):
        links.sources[link] = renumbered[links.sources[link]]
        links.targets[link] = renumbered[links.targets[link]]


def _excess(trellis: Trellis, link: int) -> float:
    """By how much the best path through a link is worse than the best path to where it ends."""
    costs, links, target = trellis.tokens.costs, trellis.links, trellis.links.targets[link]
    detour = costs[links.sources[link]] + links.costs[link] - costs[target]
    return float(trellis.tokens.values[target] + max(detour, 0.0))
