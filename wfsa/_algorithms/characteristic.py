"""A BOOLEAN automaton in another semiring, with the weight one for each of its words.

Giving every arc the weight one would count a word's paths. That is right where one plus one is one,
or where no word has two paths. Otherwise the subset construction first leaves one path for each
word. In a transducer it leaves one for each sequence of label pairs, but the same two words may
still be aligned in several ways. No method decides that in general, so the search has a budget.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import BudgetExceeded, Limits

from .._core import Arcs, Machine, ancestors, arc_sources, trimmed, unweighted
from .ambiguity import Square
from .convert import converted
from .epsilon import Stepper, without_epsilon

_LEAST_STEPS, _STEPS_PER_ARC = 1_000_000, 100  # of a search for two paths
_ADVICE = "`convert` it to that semiring first, if each of its paths is to weigh one."


def characteristic(a: Machine, ring: Traits, limits: Limits) -> Machine:
    """The machine over `ring` in which the words, or the pairs of words, of `a` weigh one."""
    if ring.is_idempotent:
        return converted(a, ring, None, limits)
    if a.has_backoff and (a.is_transducer or not a.is_deterministic):
        raise ValueError(
            f"To take the semiring {ring}, a BOOLEAN operand with BACKOFF arcs must be a "
            f"deterministic acceptor. {_ADVICE}"
        )
    if not a.is_deterministic:
        a = without_epsilon(a, limits)
        if a.is_transducer or _may_be_ambiguous(a, limits):
            a = _subset_construction(a, limits)
    if a.is_transducer and _may_align_twice(trimmed(a, limits), limits):
        raise ValueError(
            f"A BOOLEAN transducer cannot take the semiring {ring}: it may align the same input "
            f"and output in several ways, which would all count. {_ADVICE}"
        )
    return converted(a, ring, None, limits)


def _may_be_ambiguous(a: Machine, limits: Limits) -> bool:
    """The answer may save exponentially many subsets. A word list's square is given up on."""
    with limits.temporarily(), limits.staged(limits.stage):
        try:
            square = Square(a, limits, _LEAST_STEPS + _STEPS_PER_ARC * a.num_arcs)
        except BudgetExceeded as error:
            if error.limit != "budget":
                raise
            return True
        accepting = a.final[square.pairs.left] & a.final[square.pairs.right]
        useful = ancestors(square.arcs.first, square.arcs.targets, accepting, limits)
        return not square.is_diagonal[useful].all()


def _subset_construction(a: Machine, limits: Limits) -> Machine:
    stepper = Stepper(a, a.ring.working_form)
    subsets, numbers = [stepper.start], {frozenset(stepper.start): 0}
    first, labels, targets = [0], [], []
    for subset in subsets:  # which grows meanwhile
        limits.check()
        for label, reached in stepper.successors(subset):
            labels.append(label)
            targets.append(numbers.setdefault(frozenset(reached), len(subsets)))
            if targets[-1] == len(subsets):
                limits.claim(500 + 100 * len(reached))
                subsets.append(reached)
        limits.claim(32 * (len(labels) - first[-1]))
        first.append(len(labels))
    columns = np.array(first, np.int64), np.array(labels, np.int32), np.array(targets, np.int32)
    return a.replace(
        arcs=Arcs(*columns, unweighted(len(labels))),
        initial=np.arange(len(subsets)) == 0,
        final=np.array([not a.ends.keys().isdisjoint(subset) for subset in subsets]),
        states=range(len(subsets)),
    )


class _Runner(NamedTuple):
    """The end of one of two paths, and the letters on each side that only it has passed yet."""

    state: int
    ahead: tuple[tuple[int, ...], ...]


def _may_align_twice(t: Machine, limits: Limits) -> bool:
    """Whether two paths of a trim, deterministic automaton over pairs may spell the same words.

    They part at some state, by arcs of which one is silent on a side. From there on, the path that
    lags behind moves, and must match the letters that the other has passed.
    """
    first, labels, targets, _ = t.arcs
    sources, letters = arc_sources(first), [side.column[labels] for side in t.sides]
    is_one_sided = (letters[0] == 0) | (letters[1] == 0)
    can_pass = [  # some letter of each side, from each state
        ancestors(first, targets, np.bincount(sources[x != 0], minlength=t.num_states) > 0, limits)
        for x in letters
    ]

    def arcs(state: int) -> range:
        return range(first[state], first[state + 1])

    def moved(p: _Runner, q: _Runner, arc: int) -> Iterator[tuple[_Runner, _Runner]]:
        """The two paths after the first has taken an arc, unless they disagree then."""
        mine, theirs = [], []
        for side, (own, other) in enumerate(zip(p.ahead, q.ahead, strict=True)):
            if letter := letters[side].item(arc):
                if other and other[0] != letter:
                    return
                own, other = (own, other[1:]) if other else ((*own, letter), other)
            mine.append(own)
            theirs.append(other)
        yield _Runner(targets.item(arc), tuple(mine)), _Runner(q.state, tuple(theirs))

    def partings() -> Iterator[tuple[_Runner, _Runner]]:
        for arc in np.flatnonzero(is_one_sided).tolist():
            both = _Runner(sources.item(arc), ((), ()))
            [(p, q)] = moved(both, both, arc)
            limits.check()
            for other in arcs(both.state):
                yield from moved(q, p, other) if other != arc else ()

    seen, steps = set(), _LEAST_STEPS + _STEPS_PER_ARC * t.num_arcs
    for parting in partings():
        waiting = [parting]
        while waiting:
            limits.check()
            if (paths := waiting.pop()) in seen:
                continue
            seen.add(paths)
            p, q = paths
            delay = sum(map(len, p.ahead + q.ahead))
            limits.claim(400 + 8 * delay)
            steps -= 1 + delay
            if steps < 0 or (
                not delay and (p.state == q.state or t.final[p.state] & t.final[q.state])
            ):
                return True
            sides = zip(p.ahead, q.ahead, can_pass, strict=True)
            if any((x and not can[q.state]) or (y and not can[p.state]) for x, y, can in sides):
                continue
            if p.ahead[0] or (p.ahead[1] and not q.ahead[0]):
                p, q = q, p
            waiting += [after for arc in arcs(p.state) for after in moved(p, q, arc)]
    return False
