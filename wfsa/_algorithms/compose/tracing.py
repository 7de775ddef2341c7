"""A product that keeps where each of its arcs came from, so that derivatives can be handed back.

Every weight of a product is a product of weights of its operands: of an arc or a final weight of
each, and of the back-off arcs that led to those. By the chain rule, each of those factors gets the
derivative by the whole. Where weights multiply, that is scaled by the other factors.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from semiring._algebra import Traits, is_nonzero
from semiring._runtime import Array, Limits, kernel

from ..._core import Label, Machine, per_arc
from .assembly import Labelling, PairNames, assembled
from .composition import refuse_left_backoff, refuse_written_backoff
from .operands import (
    INPUT,
    OUTPUT,
    Prepared,
    is_followed,
    prepared,
    sorted_by,
    spelled_out,
    with_common_keys,
)
from .product import all_pairs, explored, states_of

_MOST_EXPECTED = 500_000  # arcs
_SPARE_BYTES = 1000  # for each expected arc, so that a wrong guess takes little of max_memory


class Derivatives(NamedTuple):
    """The derivatives of some number by a machine's weights."""

    arcs: Array
    final: Array


class TracedProduct:
    """The trim acceptor of what a composition writes, with an arc for each pair of arcs.

    Its arcs are not sorted, so it suits only sums over paths, and the next product of a cascade.
    """

    def __init__(
        self, ring: Traits, left: "Machine | TracedProduct", right: Machine, limits: Limits
    ) -> None:
        t = left if isinstance(left, Machine) else left.machine
        if t.is_transducer:
            refuse_left_backoff("gradient", t)
        refuse_written_backoff("gradient", right, limits)
        self._right = _TracedOperand(right, INPUT, t.sides[OUTPUT].letters, 0, limits)
        depth = self._right.own.operand.matcher.depth
        self._left = _TracedOperand(t, OUTPUT, right.sides[INPUT].letters, depth, limits)
        x, y = self._left.own, self._right.own
        if t is not left:
            x = sorted_by(x, x.operand.matcher.keys, limits)
        x, y = self._left.own, self._right.own = with_common_keys(x, y, limits)
        matchers, starts = (
            (x.operand.matcher, y.operand.matcher),
            all_pairs(x.starts, y.starts, limits),
        )
        graph = explored(*matchers, starts, limits, expected=_expected_arcs(x, y, limits))
        shown = Labelling(None, y.written_letters)
        self.machine: Machine = assembled(ring, (x, y), graph, shown, limits, traced=True)
        self._moves = graph.left_arcs, graph.right_arcs

    def handed_back(self, derivatives: Derivatives, limits: Limits) -> list[Derivatives]:
        """The derivatives by the two operands' weights, given those by the product's."""
        a, sides = self.machine, enumerate([self._left, self._right])
        return [x.shares(a, derivatives, i, self._moves[i][: a.num_arcs], limits) for i, x in sides]


def _expected_arcs(x: Prepared, y: Prepared, limits: Limits) -> int:
    """In a trellis, nearly every two arcs with the same letter meet. Growing to that is slow."""
    meetings = len(x.operand.weights) * len(y.operand.weights) // max(1, len(x.letters) - 1)
    return int(min(meetings, _MOST_EXPECTED, limits.spare / _SPARE_BYTES))


class _TracedOperand:
    """One side of a product, and the way back from its prepared arcs to those of its machine."""

    def __init__(
        self, a: Machine, side: int, letters: Sequence[Label], other_depth: int, limits: Limits
    ) -> None:
        self._num_arcs, self._copied = a.num_arcs, None
        if not is_followed(a, other_depth, limits):
            a, self._copied = spelled_out(a, letters, limits)
        self.own = prepared(a, side, limits)

    def shares(
        self,
        product: Machine,
        derivatives: Derivatives,
        position: int,
        moves: Array,
        limits: Limits,
    ) -> Derivatives:
        """For the operand at a `position` in each pair, which makes `moves` in the arcs."""
        pairs = cast(PairNames, product.states).pairs
        ring, (matcher, _, weights, _, final) = product.ring, self.own.operand
        first, dtype = matcher.first, derivatives.arcs.dtype
        limits.claim(16 * (len(weights) + len(final)) + 48 * len(moves) * (matcher.depth > 0))
        by_arc, by_final = np.zeros(len(weights), dtype), np.zeros(len(final), dtype)

        def add(sums: Array, factors: Array, where: Array, values: Array, wholes: Array) -> None:
            task = sums, factors, where.astype(np.int32, copy=False), values, wholes
            _credit(ring, *task, work=len(where), limits=limits)

        def back_off(
            at: Array, values: Array, wholes: Array, is_short: Callable[[Array, Array], Array]
        ) -> None:
            """Move some states along back-off arcs, and credit those, while `is_short`."""
            going = np.arange(len(at))
            while len(going := going[is_short(going, at[going])]):
                limits.check()
                arcs = first[at[going] + 1] - 1
                add(by_arc, weights, arcs, values[going], wholes[going])
                at[going] = matcher.targets[arcs]

        def lacks_arc(positions: Array, at: Array) -> Array:
            arcs = moves[positions]
            lacks: Array = (arcs >= 0) & ((arcs < first[at]) | (arcs >= first[at + 1]))
            return lacks

        moving = derivatives.arcs, product.arcs.weights
        add(by_arc, weights, moves, *moving)
        if matcher.depth:
            sources = per_arc(product.arcs.first, states_of(pairs)[position])
            back_off(sources, *moving, lacks_arc)
        [ends] = is_nonzero(ring, product.final).nonzero()
        ending = derivatives.final[ends], product.final[ends]
        last = states_of(pairs[ends])[position]
        back_off(last, *ending, lambda _, at: ~is_nonzero(ring, final[at]))
        add(by_final, final, last, *ending)
        return Derivatives(self._in_given_order(by_arc), by_final)

    def _in_given_order(self, values: Array) -> Array:
        for origins, size in (self.own.origins, len(values)), (self._copied, self._num_arcs):
            if origins is not None:
                values, moved = np.zeros(size, values.dtype), values
                np.add.at(values, origins, moved)
        return values


@kernel
def _credit(
    ring: Traits, sums: Array, factors: Array, where: Array, values: Array, wholes: Array
) -> None:
    """Add the derivatives by some products to those by one factor of each, if it has one."""
    for i in range(len(where)):
        if where[i] >= 0:
            others = 1.0 if ring.is_additive else wholes[i] / factors[where[i]]
            sums[where[i]] += values[i] * others
