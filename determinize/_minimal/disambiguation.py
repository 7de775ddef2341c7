"""One accepting path for each word (Mohri and Riley).

Determinizing a machine's `Rivals` gives a copy of each of its paths, and every copy weighs the
word's whole weight. Of those we keep the least, read from its end: an arc is *vetoed* where a lower
state among the rivals has an arc for the same letter to the same target. Vetoes are letters too, so
that any store finds them on the way.
"""

from functools import partial

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._core import Machine, Word, arc_sources, renumbered, sorted_arcs, spell, trimmed

from .._comparing import Rivals, rivals_in, with_exits
from .._guard import NonTerminating
from .runs import Budget, Runs


def disambiguated(a: Machine, budget: Budget, runs: Runs) -> Machine:
    """An equivalent trim, ε-free, unambiguous machine: `a` itself, if that is one."""
    limits = runs.limits
    a = without_epsilon(trimmed(a, limits), limits)
    if a.is_deterministic:
        return a
    [finals] = is_nonzero(a.ring, a.final).nonzero()
    ended = with_exits(a, finals, np.zeros(len(finals), np.int32), a.final[finals])
    pairs = rivals_in(ended, limits)
    if not np.count_nonzero(pairs.leader != pairs.rival):
        return a
    marked, vetoed = _with_vetoes(pairs)
    try:
        copies = runs.determinized(marked, budget)
    except NonTerminating as proof:
        raise _retold(proof, a, ended, pairs) from None
    limits.claim(48 * copies.num_arcs)
    result = trimmed(_least_paths(copies, ended, vetoed), limits)
    return result.replace(labels=a.labels, states=range(result.num_states))


def _with_vetoes(pairs: Rivals) -> tuple[Machine, Array]:
    """The rivals with exits, and the letter that each exit but the first vetoes.

    Exit 0 shows that the leader's own paths have not cancelled. Where weights may cancel, no two
    vetoes share an exit.
    """
    b, is_alone = pairs.machine, pairs.leader == pairs.rival
    ring, sources = b.ring, arc_sources(b.arcs.first)
    [vetoes] = ((pairs.rival < pairs.leader)[sources] & is_alone[b.arcs.targets]).nonzero()
    vetoed, exits = b.arcs.labels[vetoes], np.arange(len(vetoes))
    if ring.is_idempotent or ring.nats:
        vetoed, exits = renumbered(vetoed)
    [leaders] = is_alone.nonzero()
    sources = np.concatenate([leaders, sources[vetoes]])
    exits = np.concatenate([0 * leaders, 1 + exits])
    return with_exits(b, sources, exits, filled(ring, len(exits), ring.one)), vetoed


def _least_paths(copies: Machine, ended: Machine, vetoed: Array) -> Machine:
    """The arcs that no veto meets, with their own labels again. The last label means final."""
    ring, (first, letters, targets, weights) = copies.ring, copies.arcs
    sources, exits = arc_sources(first), letters - (ended.num_arcs + 1)
    is_alive = np.zeros(copies.num_states, bool)
    is_alive[sources[exits == 0]] = True
    is_kept, [vetoes] = (exits < 0) & is_alive[sources], (exits > 0).nonzero()
    rows = sources.astype(np.int64) << 32
    keys, vetoes = rows | letters, rows[vetoes] | vetoed[exits[vetoes] - 1]
    met = keys.searchsorted(vetoes)
    is_kept[met[keys[met] == vetoes]] = False
    [kept] = is_kept.nonzero()
    labels = ended.arcs.labels[letters[kept] - 1]
    is_last = labels == len(ended.labels) - 1
    final, last, inner = filled(ring, copies.num_states, ring.zero), kept[is_last], kept[~is_last]
    final[sources[last]] = weights[last]
    columns = sources[inner], labels[~is_last], targets[inner], weights[inner]
    return copies.replace(arcs=sorted_arcs(ring, copies.num_states, *columns), final=final)


def _retold(proof: NonTerminating, a: Machine, ended: Machine, pairs: Rivals) -> NonTerminating:
    """The proof for a machine's rivals, in that machine's own letters and states."""
    prefix, loop = (
        tuple(a.labels[ended.arcs.labels.item(arc)] for arc in path)
        for path in (proof.prefix, proof.loop)
    )
    p, q = (a.states[pairs.rival.item(state)] for state in proof.pair)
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
