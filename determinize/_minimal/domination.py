"""Drop the residuals that can never matter, where plus picks the better weight.

Let G(p, q) bound how much more any suffix costs from p than from q. A member q of a vector is
dominated by a member p whose residual plus that bound is no more than its own. The bounds are the
least solution of a simulation game: p pays the difference of the final weights, and answers each
arc of q with its best arc for the same letter. We raise them from below, and one that keeps rising
is infinite.

Costs are the way to read this. The code uses only the semifield's operations.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from semiring._algebra import Traits, agree, alike, filled, inverse_each, is_nonzero, times_each
from semiring._orbits import Vector
from semiring._runtime import Array, Limits, Steps, Weight, is_float, kernel, with_restarts
from wfsa._algorithms.compose import product, start_pairs
from wfsa._core import Machine, arc_sources

_UNKNOWN, _SETTLED = 0, -1  # a bound below all others, and one that no longer changes
_MAX_RAISES = 64  # of one bound, before it counts as infinite
_PAIR_ARCS_PER_STATE, _LEAST_EFFORT, _MOST_EFFORT = 40, 500, 250_000


class _Game(NamedTuple):
    """The pairs (q, p) that some word reaches. A *challenge* is a pair with an arc of its q."""

    first_challenge: Array  # by pair
    first_answer: Array  # by challenge
    unpaid: Array  # by challenge: the inverse of its arc's weight
    paid: Array  # by answer: the weight of p's arc
    targets: Array  # by answer: the next pair


def without_dominated(
    a: Machine, budget: float, tolerance: float, limits: Limits
) -> Steps[Callable[[Vector], Vector]]:
    """A filter for the vectors of a trim, ε-free machine, in the working form of its weights.

    The effort grows with the budget of the run that it is for.
    """
    form, dominators = a.ring.working_form, dict[int, dict[int, Weight]]()
    max_arcs = _PAIR_ARCS_PER_STATE * min(max(budget, _LEAST_EFFORT), _MOST_EFFORT)
    for q, p, bound in (yield from _finite_bounds(a, max_arcs, tolerance, limits)):
        dominators.setdefault(q, {})[p] = form.lower(bound)
    ring = form.ring

    def covers(x: Weight, y: Weight) -> bool:
        return alike(ring, ring.plus(x, y), x, tolerance)

    def pruned(vector: Vector) -> Vector:
        kept = dict(vector)
        for q in sorted(dominators.keys() & vector.keys(), reverse=True):
            bounds = dominators[q]
            if any(
                covers(ring.times(kept[p], bounds[p]), kept[q]) for p in bounds.keys() & kept.keys()
            ):
                del kept[q]
        return kept

    return pruned


def _finite_bounds(
    a: Machine, max_arcs: float, tolerance: float, limits: Limits
) -> Steps[list[tuple[int, int, Weight]]]:
    ring, starts = a.ring, start_pairs(list(a.start), list(a.start), limits)
    pairs = yield from with_restarts(
        partial(product, a.arcs, a.arcs, starts, max_arcs=max_arcs), limits
    )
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
    bounds, raises = filled(ring, len(q), ring.zero), np.full(len(q), _UNKNOWN)
    ending = is_nonzero(ring, a.final)[q]
    bounds[ending] = times_each(ring, a.final[p[ending]], inverse_each(ring, a.final[q[ending]]))
    raises[ending] = np.where(is_nonzero(ring, bounds[ending]), 1, _SETTLED)
    is_unanswered = np.diff(game.first_challenge) < np.diff(a.arcs.first)[q]
    for mask, bound in (is_unanswered, ring.zero), (p == q, ring.one):
        bounds[mask], raises[mask] = filled(ring, 1, bound), _SETTLED
    arguments = ring, game, bounds, raises, _MAX_RAISES, tolerance
    while _raise_bounds(*arguments, work=len(q) + 2 * len(order), limits=limits):
        yield
    finite = is_nonzero(ring, bounds) & (p != q)
    return list(zip(*(column[finite].tolist() for column in (q, p, bounds)), strict=True))


@kernel
def _raise_bounds(
    ring: Traits, game: _Game, bounds: Array, raises: Array, max_raises: int, tolerance: float
) -> bool:
    """Let each bound meet its challenges once, the farthest first. Says whether any changed."""
    changed = False
    for pair in range(len(bounds) - 1, -1, -1):
        for challenge in range(game.first_challenge[pair], game.first_challenge[pair + 1]):
            if raises[pair] == _SETTLED:
                break
            is_known, needed = _best_answer(ring, game, bounds, raises, challenge)
            bound = bounds[pair]
            if not is_known or (
                raises[pair] != _UNKNOWN and _meets(ring, bound, needed, tolerance)
            ):
                continue
            is_above = raises[pair] == _UNKNOWN or ring.plus(bound, needed) == bound
            if is_above and needed != ring.zero and raises[pair] < max_raises:
                bounds[pair], raises[pair] = needed, raises[pair] + 1
            else:
                bounds[pair], raises[pair] = ring.zero, _SETTLED
            changed = True
    return changed


def _best_answer(
    ring: Traits, game: _Game, bounds: Array, raises: Array, challenge: int
) -> tuple[bool, Weight]:
    """Whether the bound that a challenge needs is known yet, and that bound."""
    best = ring.zero
    for answer in range(game.first_answer[challenge], game.first_answer[challenge + 1]):
        if raises[game.targets[answer]] == _UNKNOWN:
            return False, best
        best = ring.plus(best, ring.times(game.paid[answer], bounds[game.targets[answer]]))
    return True, ring.times(best, game.unpaid[challenge])


def _meets(ring: Traits, bound: Weight, needed: Weight, tolerance: float) -> bool:
    better = ring.plus(bound, needed)
    return bool(better == needed or (is_float(bound) and agree(ring, better, needed, tolerance)))
