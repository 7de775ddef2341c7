"""One accepting path for each word (Mohri and Riley).

Two states have a *common future* if one word reaches both, and one suffix is accepted from both.
Such pairs form a machine whose letters are the arcs of the first state, the *leader*. Determinizing
it follows one path and keeps residuals only for its *companions*, the second states. So paths that
never meet again may drift apart freely.

That gives a copy of each path, and every copy weighs the word's whole weight. Of those we keep the
least, read from its end: an arc is removed where a lower companion has an arc for the same letter
to the same target. Removals are letters too, so that the run itself finds them on the way.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero, require
from semiring._runtime import Array, Limits, checked_budget
from wfsa._algorithms.compose import product, start_pairs
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.rounding import determinizing_tolerance
from wfsa._algorithms.sides import projected
from wfsa._core import (
    EPSILON,
    Arcs,
    Either,
    Machine,
    Selection,
    Size,
    Word,
    ancestors,
    arc_sources,
    first_arcs,
    like,
    opened,
    renumbered,
    sorted_arcs,
    spell,
    trimmed,
)

from .._guard import NonTerminating, StateTable, building_a_part
from .._mohri import determinized, progress_bar
from .outputs import END, StringArc, StringTransducer, outputs_from, spelled_out, two_outputs

_Run = Callable[[Machine], Machine]


def disambiguate(
    a: Either,
    *,
    budget: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
    progress: bool = False,
) -> Either:
    """An equivalent trim automaton without ε, in which each word has one accepting path.

    This is Mohri and Riley's algorithm. It often ends where `determinize` does not. An automaton
    that is unambiguous keeps its states.

    Args:
        a: An automaton or a transducer over a semifield. A functional transducer gets one path for
            each input, and reads ε only to write more output. Any other gets one path for each
            sequence of label pairs.
        budget: The most states to allow, as in `determinize`.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Float residuals that agree within it are equal.
        progress: Show a progress bar on standard error.

    Raises:
        NonTerminating: The run provably never ends. The error holds the proof.
        BudgetExceeded: A limit fired. It begins with all pairs of states that one word reaches.

    >>> from determinize import disambiguate
    >>> from wfsa import ambiguity, regex
    >>> ambiguity(disambiguate(regex("a*a*")))
    'unambiguous'
    """
    stage = "Disambiguation"
    with (
        opened(a, "disambiguate", stage, max_memory, timeout, transducers=True) as (
            machine,
            limits,
        ),
        progress_bar("disambiguate", progress) as show,
    ):
        require(machine.ring, "inverse", "disambiguate")
        budget = None if budget is None else checked_budget(budget)
        tolerance = determinizing_tolerance(machine, machine.checked_tolerance(tolerance), limits)

        def report(table: StateTable) -> None:
            show(table.num_expanded, table.num_states)

        def run(pairs: Machine) -> Machine:
            return determinized(pairs, budget, tolerance, limits, report=report)

        b = trimmed(machine, limits)
        is_functional = b.is_transducer and two_outputs(b, limits) is None
        return like(a, (_of_functional if is_functional else _of_acceptor)(b, run, limits))


class CommonFutures(NamedTuple):
    """The trim square of a machine, weighed by companions. Letter e + 1 is the leader's arc e."""

    machine: Machine
    leader: Array  # of each pair
    companion: Array


class _Paths(NamedTuple):
    """An unambiguous machine, in which each arc remembers what it is a copy of."""

    initial: Array
    sources: Array
    targets: Array  # `END` for a final weight
    weights: Array
    labels: Array  # 0 for a final weight
    old_sources: Array
    old_targets: Array


def _of_acceptor(a: Machine, run: _Run, limits: Limits) -> Machine:
    a = without_epsilon(a, limits)
    if (paths := _unambiguous(a, run, limits)) is None:
        return a
    ring, size, is_final = a.ring, len(paths.initial), paths.targets == END
    final = filled(ring, size, ring.zero)
    final[paths.sources[is_final]] = paths.weights[is_final]
    columns = (x[~is_final] for x in (paths.sources, paths.labels, paths.targets, paths.weights))
    arcs = sorted_arcs(ring, size, *columns)
    return _renumbered(a.replace(arcs=arcs, initial=paths.initial, final=final), limits)


def _of_functional(t: Machine, run: _Run, limits: Limits) -> Machine:
    """Disambiguate the inputs. All paths of one write the same, so each arc keeps its output."""
    inputs = projected(t, "input")
    a = without_epsilon(inputs.replace(states=range(t.num_states)), limits)
    origins = list(a.states)
    named = a.replace(states=Selection(t.states, np.array(origins, np.int64)))
    if (paths := _unambiguous(named, run, limits)) is None:
        if not inputs.has_epsilon:
            return t
        paths = _own_paths(a)
    outputs = outputs_from(t, origins, limits)
    arcs: list[list[StringArc]] = [[] for _ in paths.initial]
    columns = (column.tolist() for column in paths[1:])
    for source, target, weight, letter, p, q in zip(*columns, strict=True):
        limits.check()
        output = outputs[p][letter, END if target == END else origins[q]]
        arcs[source].append(StringArc(letter, output, target, weight))
    starts = [StringArc(0, (), *start) for start in a.sparse(paths.initial).items()]
    return _renumbered(spelled_out(StringTransducer(starts, arcs), t, limits), limits)


def _renumbered(a: Machine, limits: Limits) -> Machine:
    b = trimmed(a.replace(states=range(len(a.final))), limits)
    return b.replace(states=range(b.num_states))


def _ended(a: Machine) -> Machine:
    """The machine with its final weights on arcs that read a last letter."""
    [finals] = is_nonzero(a.ring, a.final).nonzero()
    return with_exits(a, finals, np.zeros(len(finals), np.int32), a.final[finals])


def _own_paths(a: Machine) -> _Paths:
    ended = _ended(a)
    first, _, targets, weights = ended.arcs
    copies = arc_sources(first), targets, weights
    return _copies_of(ended, np.arange(ended.num_arcs), ended.initial, *copies)


def _copies_of(
    ended: Machine, arcs: Array, initial: Array, sources: Array, targets: Array, weights: Array
) -> _Paths:
    labels, old_sources = ended.arcs.labels[arcs], arc_sources(ended.arcs.first)[arcs]
    is_final = labels == len(ended.labels) - 1
    targets, labels = np.where(is_final, END, targets), np.where(is_final, 0, labels)
    return _Paths(initial, sources, targets, weights, labels, old_sources, ended.arcs.targets[arcs])


def _unambiguous(a: Machine, run: _Run, limits: Limits) -> _Paths | None:
    """One path for each word of a trim, ε-free machine, or None if it has no more as it is."""
    if a.is_deterministic:
        return None
    ended = _ended(a)
    pairs = common_futures(ended, limits)
    if not np.count_nonzero(pairs.leader != pairs.companion):
        return None
    marked, removed = _with_removals(pairs)
    try:
        copies = run(marked)
    except NonTerminating as proof:
        raise _retold(proof, a, ended, pairs) from None
    limits.claim(64 * copies.num_arcs)
    return _least_paths(copies, ended, removed)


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


def _least_paths(copies: Machine, ended: Machine, removed: Array) -> _Paths:
    """The arcs that no removal meets."""
    first, letters, targets, weights = copies.arcs
    sources, exits = arc_sources(first), letters - (ended.num_arcs + 1)
    is_alive = np.zeros(copies.num_states, bool)
    is_alive[sources[exits == 0]] = True
    is_alive[0] = True  # the start holds every initial leader, and their weights may cancel
    is_kept, [removals] = (exits < 0) & is_alive[sources], (exits > 0).nonzero()
    rows = sources.astype(np.int64) << 32
    keys, removals = rows | letters, rows[removals] | removed[exits[removals] - 1]
    met = keys.searchsorted(removals)
    is_kept[met[keys[met] == removals]] = False
    columns = sources[is_kept], targets[is_kept], weights[is_kept]
    return _copies_of(ended, letters[is_kept] - 1, copies.initial, *columns)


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
        f"those cycles weigh the same, or {building_a_part(a)}.",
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
