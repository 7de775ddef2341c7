"""Back-off arcs that are no plain chains.

In a language model each state backs off in one way at most, in silence, and to a state without
ε-arcs; matching follows such chains as it goes. Any other machine has its back-off spelled out
first, for the letters that it is about to meet. That takes a copy of it for each of them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Limits

from ..._core import (
    Label,
    Machine,
    Side,
    arc_sources,
    is_acyclic,
    paired,
    selected_arcs,
    sorted_arcs,
)
from .matching import BACKOFF_KEY
from .operands import INPUT, once_per_machine, operand


def with_plain_backoff(a: Machine, letters: Iterable[Label], limits: Limits) -> Machine:
    """A machine that matching can follow, and that weighs words over these letters as `a` does."""
    return _spelled_out(a, letters, limits) if a.has_backoff and not _is_plain(a, limits) else a


@once_per_machine
def _is_plain(a: Machine, limits: Limits) -> bool:
    factor = operand(a, INPUT, limits).factor
    backs_off = factor.tape.keys == BACKOFF_KEY
    first, _, targets, _ = selected_arcs(a.arcs, backs_off)
    has_epsilon = np.zeros(a.num_states, bool)
    has_epsilon[arc_sources(a.arcs.first)[factor.tape.keys == 0]] = True
    is_odd = (np.diff(first) > 1).any() or factor.written[backs_off].any()
    return not (is_odd or has_epsilon[targets].any()) and is_acyclic(first, targets, limits)


def _spelled_out(a: Machine, letters: Iterable[Label], limits: Limits) -> Machine:
    """To back off, read the letter at once, and go on in a copy that owes an arc for it.

    Copy 0 owes a final weight instead. The states of the result are numbers.
    """
    ring, size, own = a.ring, a.num_states, operand(a, INPUT, limits)
    (_, keys, targets, _), written = own.factor[:2]
    owed = np.unique([own.keys.get(letter, 0) for letter in letters] + [0])
    limits.claim(len(owed) * (200 * np.isin(keys, [0, BACKOFF_KEY]).sum() + 40 * size))
    sources, copy = arc_sources(a.arcs.first), np.searchsorted(owed, keys)
    pays = np.flatnonzero(np.isin(keys, owed[1:]))
    can_pay = np.zeros((size, len(owed)), bool)
    can_pay[sources[pays], copy[pays]], can_pay[:, 0] = True, is_nonzero(ring, a.final)
    ordinary = np.flatnonzero(keys != BACKOFF_KEY)
    groups: list[tuple[Any, ...]] = [
        (ordinary, 0, keys[ordinary], 0),  # arcs, the offset of their sources, input, and targets'
        (pays, size * (1 + copy[pays]), 0, 0),
    ]
    silent, backoffs = np.flatnonzero(keys == 0), np.flatnonzero(keys == BACKOFF_KEY)
    for number, key in enumerate(owed.tolist()):
        limits.check()
        taken, offset = backoffs[~can_pay[sources[backoffs], number]], size * (1 + number)
        groups += [(taken, 0, key, offset), (np.append(taken, silent), offset, 0, offset)]
    arcs, starts, inputs, ends = np.hstack([np.broadcast_arrays(*group) for group in groups])
    labels: Sequence[Any]
    labels, column = own.letters, inputs
    if a.is_transducer:
        labels, column = paired(Side(labels, inputs), Side(own.written_letters, written[arcs]))
    total = size * (1 + len(owed))
    initial, final = filled(ring, total, ring.zero), filled(ring, total, ring.zero)
    initial[:size], final[: 2 * size] = a.initial, np.tile(a.final, 2)
    columns = sources[arcs] + starts, column, targets[arcs] + ends, a.arcs.weights[arcs]
    return a.replace(
        arcs=sorted_arcs(ring, total, *columns),
        initial=initial,
        final=final,
        labels=labels,
        states=range(total),
    )
