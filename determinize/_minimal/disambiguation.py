"""One accepting path for each word (Mohri and Riley).

Two states have a *common future* if one word reaches both, and one suffix is accepted from both.
Such pairs form a machine whose letters are the arcs of the first state, the *leader*. Determinizing
it follows one path and keeps residuals only for its *companions*, the second states. So paths that
never meet again may drift apart freely.

That gives a copy of each path, and every copy weighs the word's whole weight. Of those we keep the
least, read from its end: an arc is removed where a lower companion has an arc for the same letter
to the same target. Removals are letters too, so that the run itself finds them on the way.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._algorithms.compose import product, start_pairs
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._core import (
    EPSILON,
    Arcs,
    Machine,
    Word,
    ancestors,
    arc_sources,
    first_arcs,
    renumbered,
    sorted_arcs,
    spell,
    trimmed,
)

from .._guard import NonTerminating
from .runs import Budget, Runs


class CommonFutures(NamedTuple):
    """The trim square of a machine, weighed by companions. Letter e + 1 is the leader's arc e."""

    machine: Machine
    leader: Array  # of each pair
    companion: Array


def disambiguated(a: Machine, budget: Budget, runs: Runs) -> Machine:
    """An equivalent trim, ε-free, unambiguous machine: `a` itself, if that is one."""
    limits = runs.limits
    a = without_epsilon(trimmed(a, limits), limits)
    if a.is_deterministic:
        return a
    [finals] = is_nonzero(a.ring, a.final).nonzero()
    ended = with_exits(a, finals, np.zeros(len(finals), np.int32), a.final[finals])
    pairs = common_futures(ended, limits)
    if not np.count_nonzero(pairs.leader != pairs.companion):
        return a
    marked, removed = _with_removals(pairs)
    try:
        copies = runs.determinized(marked, budget)
    except NonTerminating as proof:
        raise _retold(proof, a, ended, pairs) from None
    limits.claim(48 * copies.num_arcs)
    result = trimmed(_least_paths(copies, ended, removed), limits)
    return result.replace(labels=a.labels, states=range(result.num_states))


def _with_removals(pairs: CommonFutures) -> tuple[Machine, Array]:
    """The pairs with exits, and the letter that each exit but the first removes.

    Exit 0 shows that the leader's own paths have not cancelled. Where weights may cancel, no two
    removals share an exit.
    """
    b, is_alone = pairs.machine, pairs.leader == pairs.companion
    ring, sources = b.ring, arc_sources(b.arcs.first)
    [removals] = ((pairs.companion < pairs.leader)[sources] & is_alone[b.arcs.targets]).nonzero()
    removed, exits = b.arcs.labels[removals], np.arange(len(removals))
    if ring.is_idempotent or ring.nats:
        removed, exits = renumbered(removed)
    [leaders] = is_alone.nonzero()
    sources = np.concatenate([leaders, sources[removals]])
    exits = np.concatenate([0 * leaders, 1 + exits])
    return with_exits(b, sources, exits, filled(ring, len(exits), ring.one)), removed


def _least_paths(copies: Machine, ended: Machine, removed: Array) -> Machine:
    """The arcs that no removal meets, with their own labels again. The last label means final."""
    ring, (first, letters, targets, weights) = copies.ring, copies.arcs
    sources, exits = arc_sources(first), letters - (ended.num_arcs + 1)
    is_alive = np.zeros(copies.num_states, bool)
    is_alive[sources[exits == 0]] = True
    is_alive[0] = True  # the start holds every initial leader, and their weights may cancel
    is_kept, [removals] = (exits < 0) & is_alive[sources], (exits > 0).nonzero()
    rows = sources.astype(np.int64) << 32
    keys, removals = rows | letters, rows[removals] | removed[exits[removals] - 1]
    met = keys.searchsorted(removals)
    is_kept[met[keys[met] == removals]] = False
    [kept] = is_kept.nonzero()
    labels = ended.arcs.labels[letters[kept] - 1]
    is_last = labels == len(ended.labels) - 1
    final, last, inner = filled(ring, copies.num_states, ring.zero), kept[is_last], kept[~is_last]
    final[sources[last]] = weights[last]
    columns = sources[inner], labels[~is_last], targets[inner], weights[inner]
    return copies.replace(arcs=sorted_arcs(ring, copies.num_states, *columns), final=final)


def _retold(
    proof: NonTerminating, a: Machine, ended: Machine, pairs: CommonFutures
) -> NonTerminating:
    """The proof for a machine's pairs, in that machine's own letters and states."""
    prefix, loop = (
        tuple(a.labels[ended.arcs.labels.item(arc)] for arc in path)
        for path in (proof.prefix, proof.loop)
    )
    p, q = (a.states[pairs.companion.item(state)] for state in proof.pair)
    error = NonTerminating(
        f"Disambiguation never ends: after {spell(prefix)}, repeating {spell(loop)} drives the "
        f"residuals of states {p!r} and {q!r} apart, and some suffix is accepted from both. Make "
        "those cycles weigh the same, or list words with `best_words`.",
        prefix=prefix,
        loop=loop,
        pair=(p, q),
        rates=proof.rates,
        check=partial(_stands_for, proof, (prefix, loop)),
    )
    vars(error).update({key: vars(proof)[key] for key in ("states", "arcs", "memory", "seconds")})
    return error


def _stands_for(
    proof: NonTerminating, words: tuple[Word, Word], prefix: Word, loop: Word, limits: Limits
) -> bool:
    return (prefix, loop) == words and proof.verify(timeout=limits.timeout)


def common_futures(a: Machine, limits: Limits) -> CommonFutures:
    """The pairs of an ε-free machine's states that lie on two accepting paths for one word."""
    ring, starts = a.ring, start_pairs(list(a.start), list(a.start), limits)
    pairs = product(a.arcs, a.arcs, starts, limits)
    limits.claim(48 * (len(pairs.left) + len(pairs.targets)))
    is_final, left, right = is_nonzero(ring, a.final), pairs.left, pairs.right
    is_useful = ancestors(pairs.first, pairs.targets, is_final[left] & is_final[right], limits)
    [useful], [kept] = is_useful.nonzero(), is_useful[pairs.targets].nonzero()
    leader, companion, number = left[useful], right[useful], np.empty(len(left), np.int32)
    number[useful] = np.arange(len(useful))
    sources, targets = number[arc_sources(pairs.first)[kept]], number[pairs.targets[kept]]
    letters, weights = pairs.left_arcs[kept] + 1, a.arcs.weights[pairs.right_arcs[kept]]
    nothing = filled(ring, 1, ring.zero)
    machine = a.replace(
        arcs=sorted_arcs(ring, len(useful), sources, letters, targets, weights),
        initial=np.where(useful < len(starts[0]), a.initial[companion], nothing),
        final=np.where(is_final[leader], a.final[companion], nothing),
        labels=(EPSILON, *range(a.num_arcs)),
        states=range(len(useful)),
    )
    return CommonFutures(machine, leader, companion)


def with_exits(a: Machine, sources: Array, exits: Array, weights: Array) -> Machine:
    """The machine with arcs to a new state, which alone is final. Exit k is a new last letter.

    The exits of one source must be distinct and in order, and no weight zero.
    """
    ring, end = a.ring, a.num_states
    old = arc_sources(a.arcs.first), *a.arcs[1:]
    new = sources, (len(a.labels) + exits).astype(np.int32), np.full(len(exits), end, np.int32)
    sources, *columns = map(np.concatenate, zip(old, (*new, weights), strict=True))
    order = sources.argsort(kind="stable")  # of a few sorted runs, so in linear time
    initial, final = filled(ring, end + 1, ring.zero), filled(ring, end + 1, ring.zero)
    initial[:end], final[end] = a.initial, ring.one
    return a.replace(
        arcs=Arcs(first_arcs(sources, end + 1), *(column[order] for column in columns)),
        initial=initial,
        final=final,
        labels=(*a.labels, *[object() for _ in range(int(exits.max(initial=0)) + 1)]),
        states=range(end + 1),
    )
