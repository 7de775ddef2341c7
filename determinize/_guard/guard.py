"""Watch a run: enforce its limits, and look for a proof that it never ends.

The budget is a monoid size. The states of a run are the start's orbit under the projective
transition monoid, so a finite monoid caps the run, and a run that passes N states proves that the
monoid has more than N elements.
"""

from semiring import BudgetExceeded
from semiring._runtime import Limits, checked_budget
from wfsa._core import MAX_STATES, Machine

from .._stores import Store, residual_error, runs_compiled
from .outlook import Outlook
from .shares import share_of

COMPILED_BUDGET = 2_000_000
OBJECT_BUDGET = 250_000

_FIRST_CHECKPOINT = 0.02  # seconds; the later ones double
_READING = 1e-7  # seconds more for each state and arc: no run is suspect before it has read those
_SHARE = 0.03  # of a run's time that checkpoints may take
_BEFORE_COMPILING = 0.1  # seconds of search, to spare a hopeless run the compiler
_LAST_SEARCH = 1.0  # seconds of search before giving up
_LARGE_PRODUCT, _SMALL_PRODUCT = 20_000_000, 20_000  # arcs, at the default budget and at a user's


class Guard:
    """The limits of one run on `a`. An `outlook` replaces the one that suits a plain run."""

    def __init__(
        self,
        a: Machine,
        budget: float | str | None,
        tolerance: float,
        limits: Limits,
        *,
        certify: bool = False,
        outlook: Outlook | None = None,
    ) -> None:
        self.tolerance, self.limits = tolerance, limits
        self._outlook = outlook or Outlook(a, tolerance, limits, certify)
        self._ring, self._is_default, self._does_end = a.ring, budget is None, False
        self._next_checkpoint = limits.seconds + _FIRST_CHECKPOINT + _READING * a.size
        self._searched = 0.0
        if budget is None:
            self.max_states = COMPILED_BUDGET if runs_compiled(a.ring) else OBJECT_BUDGET
        else:
            budget = self._outlook.monoid_size() if budget == "monoid" else budget
            self.max_states = int(min(checked_budget(budget), MAX_STATES))

    def advance(self, store: Store) -> None:
        """Let a store take a slice. An error gains a proof or a place."""
        try:
            store.advance(self.max_states)
        except FloatingPointError:
            self._look_for_proof(store, _LAST_SEARCH)
            raise residual_error(self._ring, self._outlook.place(store)) from None

    def inspect(self, store: Store) -> None:
        """End the run, after a slice, if it has passed a limit or provably never ends."""
        limits = self.limits
        limits.states, limits.arcs = min(store.num_states, self.max_states), store.num_arcs
        limits.check()
        if store.num_states > self.max_states:
            self._at_budget(store, None)
        elif store.is_finished:
            return
        elif self._is_default and (growth := self._outlook.overgrown(store)):
            self._at_budget(store, growth)
        elif limits.seconds > self._next_checkpoint:
            self._next_checkpoint = 2 * limits.seconds
            self._look_for_proof(store, _SHARE * limits.seconds - self._searched)

    def before_compiling(self, store: Store) -> None:
        """Look a little harder for a proof, since the compiler takes seconds."""
        self._look_for_proof(store, _BEFORE_COMPILING)

    def check_size(self, num_states: int) -> None:
        """Refuse a finished result that is larger than an explicit budget."""
        if not self._is_default and num_states > self.max_states:
            self._does_end = True
            raise self._over_budget(None)

    def _at_budget(self, store: Store, growth: str | None) -> None:
        """Lift the default budget of a run that is known to end, or else raise an error."""
        self._does_end = store.is_finished or not self._outlook.may_diverge
        if not self._does_end:
            self._look_for_proof(store, _BEFORE_COMPILING)
            max_arcs = _LARGE_PRODUCT if self._is_default else _SMALL_PRODUCT
            self._does_end = self._outlook.ends(max_arcs)
        if self._does_end and self._is_default:
            self._is_default, self.max_states = False, MAX_STATES
            return
        self._look_for_proof(store, _LAST_SEARCH if self._is_default else _LAST_SEARCH / 4)
        raise self._over_budget(growth)

    def _look_for_proof(self, store: Store, seconds: float) -> None:
        """Raise `NonTerminating` if a proof turns up within about so many seconds."""
        if self._does_end or seconds <= 0:
            return
        started = self.limits.seconds
        proof = self._outlook.proof(store, share_of(self.limits, seconds=seconds))
        self._searched += self.limits.seconds - started
        if proof is not None:
            proof.states, proof.arcs = self.limits.states, self.limits.arcs
            proof.memory, proof.seconds = self.limits.memory, self.limits.seconds
            raise proof from None

    def _over_budget(self, growth: str | None) -> BudgetExceeded:
        if growth is None:
            self.limits.states = self.max_states
        cause = growth or f"it passed {'the default' if self._is_default else 'its'} budget"
        inference = self._outlook.inference(self.limits.states - (growth is not None))
        verdict = "The run does end."
        if not self._does_end:
            verdict = "No proof was found that it ends, nor that it does not."
            if not self._ring.is_exact and not self._ring.is_idempotent:
                verdict += " If residuals only converge, a larger `tolerance` merges them."
        return self.limits.exceeded(
            "budget", f"{cause}{inference}. {verdict} {self._outlook.advice}"
        )
