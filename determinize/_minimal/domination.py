"""Drop the residuals that can never matter, where plus picks the better weight.

The gap G(p, q) bounds how much more any suffix costs from p than from q. A member q of a vector is
dominated by a member p whose residual plus that gap is no more than its own. The gaps are the least
solution of a simulation game: p pays the difference of the final weights, and answers each arc of q
with its best arc for the same letter. We raise them from below; one that keeps rising is infinite.

Costs are the way to read this. The code uses only the semifield's operations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, agree, alike, filled, inverse_each, is_nonzero, times_each
from semiring._orbits import Vector
from semiring._runtime import Array, Limits, Weight, is_float, kernel
from wfsa._algorithms.compose import product, start_pairs
from wfsa._core import Machine, arc_sources

_UNKNOWN, _SETTLED = 0, -1  # a gap below all others, and one that no longer changes


class _Game(NamedTuple):
    """The pairs (q, p) that some word reaches. A *challenge* is a pair with an arc of its q."""

    first_challenge: Array  # by pair
    first_answer: Array  # by challenge
    unpaid: Array  # by challenge: the inverse of its arc's weight
    paid: Array  # by answer: the weight of p's arc
    targets: Array  # by answer: the next pair


def without_dominated(
    a: Machine, max_raises: int, max_arcs: float, tolerance: float, limits: Limits
) -> Callable[[Vector], Vector]:
    """A filter for the vectors of a trim, ε-free machine, in the working form of its weights."""
    form, rivals = a.ring.working_form, dict[int, dict[int, Weight]]()
    for q, p, gap in _finite_gaps(a, max_raises, max_arcs, tolerance, limits):
        rivals.setdefault(q, {})[p] = form.lower(gap)
    ring = form.ring

    def covers(x: Weight, y: Weight) -> bool:
        return alike(ring, ring.plus(x, y), x, tolerance)

    def pruned(vector: Vector) -> Vector:
        kept = dict(vector)
        for q in sorted(rivals.keys() & vector.keys(), reverse=True):
            gaps = rivals[q]
            if any(
                covers(ring.times(kept[p], gaps[p]), kept[q]) for p in gaps.keys() & kept.keys()
            ):
                del kept[q]
        return kept

    return pruned


def _finite_gaps(
    a: Machine, max_raises: int, max_arcs: float, tolerance: float, limits: Limits
) -> list[tuple[int, int, Weight]]:
    ring, starts = a.ring, start_pairs(list(a.start), list(a.start), limits)
    pairs = product(a.arcs, a.arcs, starts, limits, max_arcs)
    limits.claim(200 * len(pairs.left) + 64 * len(pairs.targets))
    q, p = pairs.left, pairs.right
    keys = arc_sources(pairs.first).astype(np.int64) << 32 | pairs.left_arcs
    order = np.argsort(keys, kind="stable")
    challenges, first_answer = np.unique(keys[order], return_index=True)
    game = _Game(
        (challenges >> 32).searchsorted(np.arange(len(q) + 1)),
        np.append(first_answer, len(order)),
        inverse_each(ring, a.arcs.weights)[challenges & 0xFFFFFFFF],
        a.arcs.weights[pairs.right_arcs[order]],
        pairs.targets[order],
    )
    gaps, raises = filled(ring, len(q), ring.zero), np.full(len(q), _UNKNOWN)
    ending = is_nonzero(ring, a.final)[q]
    gaps[ending] = times_each(ring, a.final[p[ending]], inverse_each(ring, a.final[q[ending]]))
    raises[ending] = np.where(is_nonzero(ring, gaps[ending]), 1, _SETTLED)
    is_unanswered = np.diff(game.first_challenge) < np.diff(a.arcs.first)[q]
    for mask, gap in (is_unanswered, ring.zero), (p == q, ring.one):
        gaps[mask], raises[mask] = filled(ring, 1, gap), _SETTLED
    arguments = ring, game, gaps, raises, max_raises, tolerance
    while _raise_gaps(*arguments, work=len(q) + 2 * len(order), limits=limits):
        limits.check()
    finite = is_nonzero(ring, gaps) & (p != q)
    return list(zip(*(column[finite].tolist() for column in (q, p, gaps)), strict=True))


@kernel
def _raise_gaps(
    ring: Traits, game: _Game, gaps: Array, raises: Array, max_raises: int, tolerance: float
) -> bool:
    """Let each gap meet its challenges once, the farthest first. Says whether any changed."""
    changed = False
    for pair in range(len(gaps) - 1, -1, -1):
        for challenge in range(game.first_challenge[pair], game.first_challenge[pair + 1]):
            if raises[pair] == _SETTLED:
                break
            is_known, needed = _best_answer(ring, game, gaps, raises, challenge)
            gap = gaps[pair]
            if not is_known or (raises[pair] != _UNKNOWN and _meets(ring, gap, needed, tolerance)):
                continue
            is_above = raises[pair] == _UNKNOWN or ring.plus(gap, needed) == gap
            if is_above and needed != ring.zero and raises[pair] < max_raises:
                gaps[pair], raises[pair] = needed, raises[pair] + 1
            else:
                gaps[pair], raises[pair] = ring.zero, _SETTLED
            changed = True
    return changed


def _best_answer(
    ring: Traits, game: _Game, gaps: Array, raises: Array, challenge: int
) -> tuple[bool, Weight]:
    """Whether the gap that a challenge needs is known yet, and that gap."""
    best = ring.zero
    for answer in range(game.first_answer[challenge], game.first_answer[challenge + 1]):
        if raises[game.targets[answer]] == _UNKNOWN:
            return False, best
        best = ring.plus(best, ring.times(game.paid[answer], gaps[game.targets[answer]]))
    return True, ring.times(best, game.unpaid[challenge])


def _meets(ring: Traits, gap: Weight, needed: Weight, tolerance: float) -> bool:
    better = ring.plus(gap, needed)
    return bool(better == needed or (is_float(gap) and agree(ring, better, needed, tolerance)))
