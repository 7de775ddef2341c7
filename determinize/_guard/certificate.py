"""Proofs that a run never ends: words u and v such that u, uv, uvv, ... all lead to new states."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from semiring import BudgetExceeded, DivergentSum
from semiring._algebra import Traits, alike, checked_weight, weight_bytes
from semiring._orbits import DiscoveryTree, Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.prune import by_best_path
from wfsa._algorithms.pumping import Drift, InCosts, drift_of_rates, has_costs, has_infinite_orbit
from wfsa._algorithms.shortest_distance import shortest_path_tree
from wfsa._core import Machine, Size, State, Word, spell

from .run import StateTable, plain_stepper, residuals_after
from .twins_property import Twins

_READINGS = 100  # of a loop, to find one on which two states gain different weights
_ADVISING = 0.2  # seconds, to find out which advice would work
_SHORT_LOOP = 100  # letters
_LONG_LOOP = 100_000
_LOOPS_PER_STATE = 8
_RECENT_STATES = 256


class NonTerminating(BudgetExceeded):
    """Mohri's algorithm provably never ends on this automaton.

    That does not say that no equivalent deterministic automaton exists.

    Attributes:
        prefix: A word u.
        loop: A word v. The residuals after u, uv, uvv, ... are all different.
        pair: Two states of the input whose residuals drift apart.
        rates: The weight that each of the two gains per reading of the loop: in the long run or,
            for exact fields and a user's semifields, on one reading.

    >>> from determinize import NonTerminating, determinize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> a = WFSA(TROPICAL, [("p", "a", "p", 1), ("q", "a", "q", 2)], ["p", "q"], ["p", "q"])
    >>> try:
    ...     determinize(a)
    ... except NonTerminating as proof:
    ...     print(proof.loop, proof.pair, proof.rates, proof.verify())
    ('a',) ('p', 'q') (1.0, 2.0) True
    """

    __module__ = "determinize"

    def __init__(
        self,
        message: str,
        *,
        prefix: Word,
        loop: Word,
        pair: tuple[State, State],
        rates: tuple[Weight, Weight],
        check: Callable[..., bool],
    ) -> None:
        super().__init__(message)
        self.prefix, self.loop, self.pair, self.rates = prefix, loop, pair, rates
        self._check = check

    def verify(self, *, max_memory: Size = None, timeout: float | None = None) -> bool:
        """Check the proof again, from the automaton, `prefix` and `loop` alone.

        `max_memory` and `timeout` limit the check. The class's docstring has an example.
        """
        limits = Limits(max_memory, timeout, "The verification")
        with limits:
            return self._check(*self._words(), limits)

    def _words(self) -> tuple[object, ...]:
        return self.prefix, self.loop


def _certificate(
    a: Machine, prefix: list[int], loop: list[int], drift: Drift, tolerance: float
) -> NonTerminating:
    """The error for a drift, in the user's names."""
    u, v = (tuple(a.labels[label] for label in word) for word in (prefix, loop))
    (p, q), (x, y) = (a.states[state] for state in drift.pair), map(briefly, drift.rates)
    return NonTerminating(
        f"Determinization never ends: after {spell(u)}, repeating {spell(v)} weighs {x} at state "
        f"{p!r} but {y} at state {q!r}, so their residuals drift apart and every repetition needs "
        f"a new state. Make those cycles weigh the same, or {building_a_part(a)}.",
        prefix=u,
        loop=v,
        pair=(p, q),
        rates=drift.rates,
        check=partial(diverges, a, tolerance),
    )


def has_best_words(a: Machine) -> bool:
    """Whether words can be ranked, as `best_words` and a beam need: no cycle improves a path."""
    limits = Limits(timeout=_ADVISING)
    try:
        with limits:
            shortest_path_tree(by_best_path(a, "A beam"), "A beam", reverse=True, limits=limits)
    except (TypeError, ValueError, DivergentSum, FloatingPointError):
        return False
    except BudgetExceeded:  # the weights are of the right kind, and such cycles are rare
        pass
    return a.ring.is_semifield


def building_a_part(a: Machine) -> str:
    """The advice for a run that is too large, with only those ways that these weights allow."""
    ways = "the `beam` of `determinize`, `lazy` or `best_words`" if has_best_words(a) else "`lazy`"
    return f"build only a part with {ways}"


def briefly(weight: Weight) -> str:
    """A weight as messages show it."""
    is_huge = weight_bytes(weight) > 2_000
    text = "a long weight" if is_huge else str(weight)
    return text if len(text) <= 60 else f"{text[:60]}..."


def diverges(a: Machine, tolerance: float, u: Word, v: Word, limits: Limits) -> bool:
    """Whether the residuals after u, uv, uvv, ... provably all differ."""
    if not v or not {*u, *v} <= set(a.labels[1:]):
        return False
    prefix, loop = ([a.label_numbers[x] for x in word] for word in (u, v))
    residuals = residuals_after(a, a.start, prefix, limits)
    drift = find_drift(a, residuals, loop, tolerance, limits)
    return drift is not None and _is_trusted(a, prefix, limits)


def find_drift(
    a: Machine, residuals: Vector, loop: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two states that drift apart, if reading the loop provably never repeats the residuals."""
    ring = a.ring
    if len(residuals) < 2:
        return None
    if ring.to_rational is not None:
        if has_infinite_orbit(a, residuals, loop, limits):
            return _unequal_gains(a, residuals, loop, sorted(residuals), tolerance, limits)
    elif has_costs(ring):
        with contextlib.suppress(FloatingPointError):
            if (drift := drift_of_rates(a, residuals, loop, tolerance, limits)) is not None:
                return _in_weights(a, residuals, loop, drift, tolerance, limits)
    return None


def _in_weights(
    a: Machine, residuals: Vector, loop: list[int], drift: Drift, tolerance: float, limits: Limits
) -> Drift | None:
    """A drift whose rates are costs, with weights in their place."""
    if not a.ring.is_builtin:  # nothing leads back from a cost to a user's weight
        return _unequal_gains(a, residuals, loop, [*drift.pair], tolerance, limits)
    x, y = (as_weight(a.ring, cost) for cost in drift.rates)
    return Drift(drift.pair, (x, y))


def as_weight(ring: Traits, cost: Any) -> Weight:
    """The weight of a built-in semifield that has this cost."""
    if not ring.is_additive:
        return float(f"{math.exp(min(-cost, 700)):.12g}")
    cost *= ring.cost(ring.one + 1)  # 1 for costs, -1 for scores
    return checked_weight(ring, cost if ring.is_exact else float(f"{cost:.12g}") + 0.0, "a rate")


def _unequal_gains(
    a: Machine, vector: Vector, loop: list[int], states: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two of some states that gain different weights on one reading of the loop."""
    ring, stepper = a.ring, plain_stepper(a, 0.0)
    for _ in range(_READINGS):
        following = vector
        for label in loop:
            limits.check()
            following = stepper.step(following, label)
        gains = [
            (q, ring.times(ring.inverse(vector[q]), following.get(q, ring.zero)))
            for q in states
            if q in vector
        ]
        for q, gain in gains[1:]:
            if not alike(ring, gains[0][1], gain, tolerance):
                return Drift((gains[0][0], q), (gains[0][1], gain))
        vector = residuals_after(a, vector, loop, limits)
    return None


def _is_trusted(a: Machine, prefix: list[int], limits: Limits) -> bool:
    """Whether the residuals after a word are surely non-zero, not what rounding left of a sum."""
    if a.ring.is_exact or a.ring.is_idempotent or a.ring.nats is not None:
        return True
    try:
        costs = InCosts(a)
        costs.follow(costs.of(a.start), prefix, limits)
    except FloatingPointError:
        return False
    return not costs.may_mislead


class _Candidate(NamedTuple):
    prefix: Callable[[], list[int]]  # it may be long, so it is spelled only for a proof
    residuals: Vector  # after the prefix
    loop: list[int]


class CertificateSearch:
    """Tries the likeliest loops first, and remembers between checkpoints which have failed."""

    def __init__(self, a: Machine, tolerance: float) -> None:
        self._a, self._tolerance = a, tolerance
        self._failed: set[tuple[frozenset[int], tuple[int, ...]]] = set()

    def find(self, table: StateTable, limits: Limits, twins: Twins | None) -> NonTerminating | None:
        """A certificate, if one turns up before the timeout of `limits`."""
        a = self._a
        if a.ring.to_rational is None and not has_costs(a.ring):
            return None
        candidates = itertools.chain(self._from_twins(twins, limits), loops_of_run(table, limits))
        with contextlib.suppress(BudgetExceeded):
            for spell_prefix, residuals, loop in candidates:
                if (key := (frozenset(residuals), tuple(loop))) in self._failed:
                    continue
                with limits.temporarily():
                    drift = find_drift(a, residuals, loop, self._tolerance, limits)
                if drift is not None and _is_trusted(a, prefix := spell_prefix(), Limits()):
                    return _certificate(a, prefix, loop, drift, self._tolerance)
                self._failed.add(key)
        return None

    def _from_twins(self, twins: Twins | None, limits: Limits) -> Iterator[_Candidate]:
        """The witness of a failed twins test, pumped until the set of states repeats."""
        if twins is None or twins.prefix is None or twins.loop is None:
            return
        a = self._a
        prefix, loop = ([a.label_numbers[x] for x in word] for word in (twins.prefix, twins.loop))
        with contextlib.suppress(FloatingPointError):
            orbit = [residuals_after(a, a.start, prefix, limits)]
            for _ in range(_SHORT_LOOP):
                residuals = residuals_after(a, orbit[-1], loop, limits)
                for count, earlier in enumerate(orbit):
                    if earlier.keys() == residuals.keys():
                        word = prefix + loop * count
                        yield _Candidate(word.copy, earlier, loop * (len(orbit) - count))
                        return
                orbit.append(residuals)


def loops_of_run(table: StateTable, limits: Limits) -> Iterator[_Candidate]:
    """States of the run that have an ancestor with the same support.

    Early states give the shortest proofs, and the newest are the likeliest to be drifting.
    """
    if not table.num_states:
        return
    first, labels, targets = table.graph()
    state, newest = 1, min(table.num_expanded, table.num_states - 1)
    while state <= newest:
        # Only the arcs before a state lead to it; reading all could use up a checkpoint's time.
        tree = DiscoveryTree(first, labels, targets[: first[state]])
        yield from _loops_ending_at(table, tree, state, _SHORT_LOOP, limits)
        state += 1 + state // 2
    tree = DiscoveryTree(first, labels, targets)
    for state in range(newest, max(0, newest - _RECENT_STATES), -1):
        yield from _loops_ending_at(table, tree, state, _SHORT_LOOP, limits)
    yield from _loops_ending_at(table, tree, newest, _LONG_LOOP, limits)


def _loops_ending_at(
    table: StateTable, tree: DiscoveryTree, state: int, longest: int, limits: Limits
) -> Iterator[_Candidate]:
    support, backwards, count = table.vector(state).keys(), list[int](), 0
    while state and len(backwards) < longest and count < _LOOPS_PER_STATE:
        limits.check()
        state, label = tree.parent(state)
        backwards.append(label)
        if (residuals := table.vector(state)).keys() == support:
            count += 1
            yield _Candidate(partial(tree.word, state), residuals, backwards[::-1])
