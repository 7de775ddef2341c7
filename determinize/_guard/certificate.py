"""Proofs that a run never ends: words u and v such that u, uv, uvv, ... all lead to new states."""

import math

from semiring import BudgetExceeded
from semiring._algebra import Traits, weight_bytes
from semiring._orbits import Vector, checked_form, normalize
from semiring._runtime import Limits, Weight
from wfsa._core import Machine, State, Word, spell
from wfsa._paths import without_epsilon
from wfsa._stepping import read_letter

from .algebraic import has_infinite_orbit
from .rates import Drift, InCosts, drift_of_rates


class NonTerminating(BudgetExceeded):
    """Mohri's algorithm provably never ends on this automaton.

    That does not say that no equivalent deterministic automaton exists.

    Attributes:
        prefix: A word u.
        loop: A word v. The residuals after u, uv, uvv, ... are all different.
        pair: Two states of the input whose residuals drift apart.
        rates: The weight that each of the two gains per reading of the loop: in the long run or,
            for exact fields, where the long run may oscillate, on one reading.
    """

    __module__ = "determinize"

    def __init__(
        self,
        a: Machine,
        prefix: list[int],
        loop: list[int],
        drift: Drift,
        inputs: tuple[Machine, bool, float],
    ) -> None:
        self.prefix: Word = tuple(a.labels[label] for label in prefix)
        self.loop: Word = tuple(a.labels[label] for label in loop)
        self.pair: tuple[State, State] = a.states[drift.pair[0]], a.states[drift.pair[1]]
        self.rates: tuple[Weight, Weight] = drift.rates
        self._inputs = inputs
        rates = [_briefly(rate) for rate in self.rates]
        super().__init__(
            f"Determinization never ends: after {spell(self.prefix)}, repeating "
            f"{spell(self.loop)} weighs {rates[0]} at state {self.pair[0]!r} but "
            f"{rates[1]} at state {self.pair[1]!r}, so their residuals drift apart and every "
            "repetition needs a new state. Make those cycles weigh the same, or build only a part "
            "with `beam`, `lazy` or `best_words`."
        )

    def verify(self) -> bool:
        """Check the proof again, from the automaton, `prefix` and `loop` alone."""
        original, trim, tolerance = self._inputs
        limits = Limits()
        a = without_epsilon(original, limits, trim=trim)
        if not self.loop or not {*self.prefix, *self.loop} <= set(a.labels[1:]):
            return False
        prefix, loop = ([a.label_numbers[x] for x in word] for word in (self.prefix, self.loop))
        residuals = residuals_after(a, a.start, prefix, limits)
        return (
            is_trusted(a, prefix) and find_drift(a, residuals, loop, tolerance, limits) is not None
        )


def _briefly(weight: Weight) -> str:
    is_huge = weight_bytes(weight) > 500
    text = "a long fraction" if is_huge else str(weight)
    return text if len(text) <= 60 else f"{text[:60]}..."


def can_certify(ring: Traits) -> bool:
    """Whether divergence can be proved in this semifield."""
    has_rates = ring.has_cost and (ring.is_idempotent or _is_in_nats(ring))
    return has_rates or ring.to_rational is not None


def _is_in_nats(ring: Traits) -> bool:
    return math.isclose(ring.cost(ring.plus(ring.one, ring.one)), -math.log(2))


def find_drift(
    a: Machine, residuals: Vector, loop: list[int], tolerance: float, limits: Limits
) -> Drift | None:
    """Two states that drift apart, if reading the loop provably never repeats the residuals."""
    if len(residuals) < 2:
        return None
    if a.ring.to_rational is None:
        return drift_of_rates(a, residuals, loop, tolerance, limits)
    if not has_infinite_orbit(a, residuals, loop, limits):
        return None
    ring = a.ring
    for _ in range(100):
        following = residuals
        for label in loop:
            following = read_letter(ring, a.arcs, following, label)
        factors = {
            ring.times(following.get(state, ring.zero), ring.inverse(residuals[state])): state
            for state in sorted(residuals)
        }
        if len(factors) > 1:
            (x, p), (y, q), *_ = factors.items()
            return Drift((p, q), (x, y))
        residuals = residuals_after(a, residuals, loop, limits)
    return None


def residuals_after(a: Machine, vector: Vector, word: list[int], limits: Limits) -> Vector:
    """The normalized vector that a word leads to."""
    ring = checked_form(a.ring, 0.0)
    for label in word:
        limits.check()
        reached = read_letter(ring, a.arcs, vector, label)
        vector = {state: weight for state, weight in reached.items() if weight != ring.zero}
        vector = normalize(ring, vector)[1] if vector else vector
    return vector


def is_trusted(a: Machine, prefix: list[int]) -> bool:
    """Whether the residuals after a word are surely non-zero, not what rounding left of a sum."""
    if not (not a.ring.is_exact and a.ring.subtracts):
        return True
    costs = InCosts(a)
    costs.follow(costs.of(a.start), prefix, Limits())
    return not costs.may_cancel
