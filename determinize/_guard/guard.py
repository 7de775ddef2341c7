"""Watch a run: enforce its limits, and look for a proof that it never ends.

The budget is a monoid size. The states of a run are the start's orbit under the projective
transition monoid, so a finite monoid caps the run, and a run that passes N states proves that the
monoid has more than N elements.
"""

from __future__ import annotations

from semiring import BudgetExceeded
from semiring._algebra import Traits, require_commuting, weight_bytes
from semiring._orbits import MAX_WEIGHT_BYTES, DiscoveryTree
from semiring._runtime import Limits, cached_property, checked_budget, share_of
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.transition_monoid import TransitionMonoid
from wfsa._core import MAX_STATES, Machine, accessible, arc_sources, components, spell

from .certificate import CertificateSearch, NonTerminating, building_a_part
from .run import StateTable, residual_error
from .twins_property import Twins, check_twins

COMPILED_BUDGET = 2_000_000
OBJECT_BUDGET = 250_000

_FIRST_CHECKPOINT = 0.02  # seconds; the later ones double
_READING = 1e-7  # seconds more for each state and arc: no run is suspect before it has read those
_SHARE = 0.03  # of a run's time that checkpoints may take
_BEFORE_COMPILING = 0.1  # seconds of search, to spare a hopeless run the compiler
_LAST_SEARCH = 1.0  # seconds of search before giving up
_LARGE_PRODUCT, _SMALL_PRODUCT = 20_000_000, 20_000  # arcs, at the default budget and at a user's
_MOST_GROWTH = 16  # of a weight beyond the input's largest, where those are large themselves


def default_budget(ring: Traits) -> int:
    """The states that a run may have, unless it is known to end."""
    return COMPILED_BUDGET if ring.compiles and ring.quantize is None else OBJECT_BUDGET


def about_divide(ring: Traits) -> str:
    """More advice for a run that has passed its budget, if nothing could be divided out."""
    if ring.can_divide or ring.is_locally_finite:
        return ""
    return (
        f" {ring} has no `divide`, so vectors were not normalized, and multiples of one vector "
        "stayed apart. Giving it `divide(x, y)` might help."
    )


class Guard:
    """The limits of one run on `a`. A `termination` replaces the one that suits a plain run."""

    def __init__(
        self,
        a: Machine,
        budget: float | str | None,
        tolerance: float,
        limits: Limits,
        *,
        certify: bool = False,
        termination: Termination | None = None,
    ) -> None:
        self.tolerance, self.limits = tolerance, limits
        self._termination = termination or Termination(a, tolerance, limits, certify)
        self._ring, self._is_default, self._does_end = a.ring, budget is None, False
        self._next_checkpoint = limits.seconds + _FIRST_CHECKPOINT + _READING * a.size
        self._searched = 0.0
        if budget is None:
            self.max_states = default_budget(a.ring)
        else:
            budget = self._termination.monoid_size() if budget == "monoid" else budget
            self.max_states = int(min(checked_budget(budget), MAX_STATES))

    def advance(self, table: StateTable) -> None:
        """Let a table take a slice. An error gains a proof or a place."""
        try:
            table.advance(self.max_states)
        except FloatingPointError:
            self._look_for_proof(table, _LAST_SEARCH)
            raise residual_error(self._ring, self._termination.place(table)) from None

    def inspect(self, table: StateTable) -> None:
        """End the run, after a slice, if it has passed a limit or provably never ends."""
        limits = self.limits
        limits.states, limits.arcs = min(table.num_states, self.max_states), table.num_arcs
        limits.check()
        if table.num_states > self.max_states:
            self._at_budget(table, None)
        elif table.is_finished:
            return
        elif self._is_default and (growth := self._termination.overgrown(table)):
            self._at_budget(table, growth)
        elif limits.seconds > self._next_checkpoint:
            self._next_checkpoint = 2 * limits.seconds
            self._look_for_proof(table, _SHARE * limits.seconds - self._searched)

    def before_compiling(self, table: StateTable) -> None:
        """Look a little harder for a proof, since the compiler takes seconds."""
        self._look_for_proof(table, _BEFORE_COMPILING)

    def check_size(self, num_states: int) -> None:
        """Refuse a finished result that is larger than an explicit budget."""
        if not self._is_default and num_states > self.max_states:
            self._does_end = True
            raise self._over_budget(None)

    def _at_budget(self, table: StateTable, growth: str | None) -> None:
        """Lift the default budget of a run that is known to end, or else raise an error."""
        self._does_end = table.is_finished or not self._termination.may_diverge
        if not self._does_end:
            self._look_for_proof(table, _BEFORE_COMPILING)
            max_arcs = _LARGE_PRODUCT if self._is_default else _SMALL_PRODUCT
            self._does_end = self._termination.ends(max_arcs)
        if self._does_end and self._is_default:
            self._is_default, self.max_states = False, MAX_STATES
            return
        self._look_for_proof(table, _LAST_SEARCH if self._is_default else _LAST_SEARCH / 4)
        raise self._over_budget(growth)

    def _look_for_proof(self, table: StateTable, seconds: float) -> None:
        """Raise `NonTerminating` if a proof turns up within about so many seconds."""
        if self._does_end or seconds <= 0:
            return
        started = self.limits.seconds
        proof = self._termination.proof(table, share_of(self.limits, seconds=seconds))
        self._searched += self.limits.seconds - started
        if proof is not None:
            proof.states, proof.arcs = self.limits.states, self.limits.arcs
            proof.memory, proof.seconds = self.limits.memory, self.limits.seconds
            raise proof from None

    def _over_budget(self, growth: str | None) -> BudgetExceeded:
        if growth is None:
            self.limits.states = self.max_states
        cause = growth or f"it passed {'the default' if self._is_default else 'its'} budget"
        inference = self._termination.inference(self.limits.states - (growth is not None))
        verdict = "The run does end."
        if not self._does_end:
            verdict = "No proof was found that it ends, nor that it does not."
            if not self._ring.is_exact and not self._ring.is_idempotent:
                verdict += " If residuals only converge, a larger `tolerance` merges them."
        return self.limits.exceeded(
            "budget", f"{cause}{inference}. {verdict} {self._termination.advice}"
        )


class Termination:
    """What can be known about the end of a breadth-first run on the prepared automaton `a`."""

    def __init__(self, a: Machine, tolerance: float, limits: Limits, certify: bool = False) -> None:
        self._a, self._tolerance, self._limits = a, tolerance, limits
        may_prove = a.ring.is_semifield and not a.ring.is_locally_finite
        self._search = CertificateSearch(a, tolerance) if certify and may_prove else None
        self._twins: Twins | None = None

    @property
    def advice(self) -> str:
        """What to do about a run that has passed its budget."""
        return f"Give a larger `budget`, or {building_a_part(self._a)}.{about_divide(self._a.ring)}"

    @cached_property
    def may_diverge(self) -> bool:
        """False if there are finitely many weights or words, or nothing to determinize."""
        a, limits = self._a, self._limits
        if a.ring.is_locally_finite or (a.ring.is_semifield and a.is_deterministic):
            return False
        first, labels, targets, _ = a.arcs
        component = components(first, targets, limits)[1]
        on_cycle = (component[arc_sources(first)] == component[targets]) & (labels != 0)
        return bool(accessible(a, limits)[targets[on_cycle]].any())

    def ends(self, max_arcs: int) -> bool:
        """Whether a costly test, on a product of at most so many arcs, shows that the run ends."""
        if not self._a.ring.is_semifield:
            return False
        with self._limits.temporarily():
            self._twins = check_twins(self._a, self._tolerance, self._limits, max_arcs)
        return bool(self._twins.terminates)

    def proof(self, table: StateTable, limits: Limits) -> NonTerminating | None:
        """A certificate, if one turns up before the timeout of `limits`."""
        return None if self._search is None else self._search.find(table, limits, self._twins)

    def overgrown(self, table: StateTable) -> str | None:
        """Why the default budget should stop a run that has few states yet, if it should."""
        size = table.largest_weight()
        if size <= MAX_WEIGHT_BYTES or size <= _MOST_GROWTH * self._largest_weight:
            return None
        return f"its {'exact ' * self._a.ring.is_exact}weights keep growing"

    def place(self, table: StateTable) -> str:
        """The word that leads to the state being expanded, as the end of a phrase."""
        if self._search is None:
            return ""
        labels = DiscoveryTree(*table.graph()).word(table.num_expanded)
        return f" after {spell(self._a.labels[label] for label in labels)}"

    def inference(self, states: int) -> str:
        """What follows from a run with more than so many states, as the end of a sentence."""
        if self._a.ring.can_divide and not self._a.ring.is_semifield:
            return ""  # `divide` may give one vector several forms
        return f", and the transition monoid has more than {states:,} elements"

    def monoid_size(self) -> int:
        """The size of the monoid, which caps the run.

        Over a semifield it is the projective monoid, and factors must be able to move to the left.
        """
        limits, projective = self._limits, self._a.ring.is_semifield
        if self._a.ring.can_divide and not projective:
            raise ValueError('budget="monoid" does not cap a run that uses `divide`: give a number')
        try:
            with limits.temporarily():
                a = without_epsilon(self._a, limits, trim=False)
                weights = [a.initial, a.arcs.weights]
                if projective:
                    require_commuting(a.ring, 'budget="monoid"', weights, weights, limits)
                return len(
                    TransitionMonoid(a, None, self._tolerance, limits, projective=projective)
                )
        except BudgetExceeded as error:
            if error.limit != "budget":
                raise
            raise limits.exceeded(
                "budget",
                f'budget="monoid" found no finite {"projective " * projective}monoid within '
                f"{error.states:,} elements. The run itself may still end: try the default budget.",
            ) from None

    @cached_property
    def _largest_weight(self) -> int:
        weights = self._a.arcs.weights
        sample = [*weights[:: 1 + len(weights) // 100], *self._a.start.values()][:200]
        return max(map(weight_bytes, sample))
