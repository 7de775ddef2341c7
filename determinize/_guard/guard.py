"""Watch a run: enforce its limits, and look for a proof that it never ends.

The budget is a monoid size. The states of a run are the start's orbit under the projective
transition monoid, so a finite monoid caps the run, and a run that passes N states proves that the
monoid has more than N elements.
"""

import contextlib
from collections.abc import Iterator
from functools import cached_property

from semiring import BudgetExceeded
from semiring._algebra import range_error
from semiring._orbits import MAX_WEIGHT_BYTES, DiscoveryTree
from semiring._runtime import Limits, checked_budget
from wfsa._core import MAX_STATES, Machine, accessible, is_acyclic, restrict, spell
from wfsa._structure import TransitionMonoid

from .._stores import ObjectStore, Store
from .search import Search
from .twins_property import Twins, check_twins

COMPILED_BUDGET = 2_000_000
OBJECT_BUDGET = 250_000

_FIRST_CHECKPOINT = 0.02  # seconds; the later ones double
_SHARE = 0.03  # of a run's time that checkpoints may take
_BEFORE_COMPILING = 0.1  # seconds of search, to spare a hopeless run the compiler
_LAST_SEARCH = 1.0  # seconds of search before giving up


class Guard:
    """The limits of one run on the ε-free automaton `a`.

    Certificates are about `original`, the user's automaton. With None, none is looked for.
    """

    def __init__(
        self,
        a: Machine,
        budget: float | str | None,
        tolerance: float,
        limits: Limits,
        *,
        original: Machine | None,
        trim: bool = True,
    ) -> None:
        self.tolerance, self.limits = tolerance, limits
        self._a, self._is_default = a, budget is None
        self._search = None if original is None else Search(a, original, trim, tolerance)
        self._next_checkpoint, self._searched = limits.seconds + _FIRST_CHECKPOINT, 0.0
        if budget is None:
            budget = COMPILED_BUDGET if a.ring.compiles else OBJECT_BUDGET
        elif budget == "monoid":
            budget = self._monoid_size()
        self.max_states = int(min(checked_budget(budget), MAX_STATES))
        if a.ring.size is not None:
            self._lift_default()

    @contextlib.contextmanager
    def watching(self, store: Store) -> Iterator[None]:
        """Let a store advance, and then inspect it. Errors gain a proof or a place."""
        limits = self.limits
        try:
            yield
        except FloatingPointError:
            self._look_for_proof(store, _LAST_SEARCH)
            raise range_error(self._a.ring, f"A residual{self._place(store)}") from None
        limits.states, limits.arcs = min(store.num_states, self.max_states), store.num_arcs
        limits.check()
        if store.num_states > self.max_states or self._has_huge_weights(store):
            self._at_budget(store)
        elif not store.is_finished and limits.seconds > self._next_checkpoint:
            self._next_checkpoint = 2 * limits.seconds
            self._look_for_proof(store, _SHARE * limits.seconds - self._searched)

    def before_compiling(self, store: Store) -> None:
        """Look a little harder for a proof, since the compiler takes seconds."""
        self._look_for_proof(store, _BEFORE_COMPILING)

    def check_size(self, num_states: int) -> None:
        """Refuse a finished result that is larger than an explicit budget."""
        if not self._is_default and num_states > self.max_states:
            raise self._over_budget()

    def _at_budget(self, store: Store) -> None:
        if self._is_default and (store.is_finished or not self._may_diverge):
            return self._lift_default()
        self._look_for_proof(store, _BEFORE_COMPILING)
        twins = self._twins() if self._may_diverge else None
        if twins is not None and twins.terminates:
            self._may_diverge, self._search = False, None
            if self._is_default:
                return self._lift_default()
        self._look_for_proof(store, _LAST_SEARCH if self._is_default else _LAST_SEARCH / 4, twins)
        raise self._over_budget(by_weight=store.num_states <= self.max_states)

    def _lift_default(self) -> None:
        """The run is known to end, so only an explicit budget still holds."""
        self._search = None
        if self._is_default:
            self._is_default, self.max_states = False, MAX_STATES

    @cached_property
    def _may_diverge(self) -> bool:
        a = self._a
        if a.ring.size is not None or a.is_deterministic or self._is_acyclic(a):
            return False
        return not self._is_acyclic(restrict(a, accessible(a, self.limits)))

    def _is_acyclic(self, a: Machine) -> bool:
        return is_acyclic(a.arcs.first, a.arcs.targets, self.limits)

    def _twins(self) -> Twins:
        max_arcs = 20_000_000 if self._is_default else 20_000
        with self.limits.temporarily():
            return check_twins(self._a, self.tolerance, self.limits, max_arcs)

    def _has_huge_weights(self, store: Store) -> bool:
        if not (self._is_default and isinstance(store, ObjectStore)):
            return False
        return max(map(store.form.size, store.index.vectors[-1].values())) > MAX_WEIGHT_BYTES

    def _look_for_proof(self, store: Store, seconds: float, twins: Twins | None = None) -> None:
        """Raise `NonTerminating` if a proof turns up within about so many seconds."""
        if self._search is None or seconds <= 0:
            return
        started = self.limits.seconds
        if self.limits.timeout is not None:
            seconds = min(seconds, self.limits.timeout - started + 0.1)
        proof = self._search.find(store, Limits(timeout=max(seconds, 0)), twins)
        self._searched += self.limits.seconds - started
        if proof is not None:
            proof.states, proof.arcs = self.limits.states, self.limits.arcs
            proof.memory, proof.seconds = self.limits.memory, self.limits.seconds
            raise proof from None

    def _place(self, store: Store) -> str:
        if self._search is None:
            return ""
        labels = DiscoveryTree(*store.graph()).word(store.num_expanded)
        return f" after {spell(self._a.labels[label] for label in labels)}"

    def _monoid_size(self) -> int:
        try:
            with self.limits.temporarily():
                monoid = TransitionMonoid(
                    self._a, None, self.tolerance, self.limits, projective=True
                )
        except BudgetExceeded as error:
            if error.limit != "budget":
                raise
            raise self.limits.exceeded(
                "budget",
                f'budget="monoid" found no finite projective monoid within {error.states:,} '
                "elements. The run itself may still end: try the default budget.",
            ) from None
        return len(monoid)

    def _over_budget(self, *, by_weight: bool = False) -> BudgetExceeded:
        most = self.limits.states = self.limits.states if by_weight else self.max_states
        kind = "the default budget" if self._is_default else "its budget"
        cause = "its exact weights keep growing" if by_weight else f"it passed {kind}"
        outlook = (
            "No proof was found that it ends, nor that it does not."
            if self._may_diverge
            else "The run does end."
        )
        if self._may_diverge and not self._a.ring.is_exact and not self._a.ring.is_idempotent:
            outlook += " If residuals only converge, a larger `tolerance` merges them."
        return self.limits.exceeded(
            "budget",
            f"{cause}, and the transition monoid has more than {most - by_weight:,} elements. "
            f"{outlook} Give a larger `budget`, or build only a part with `beam`, `lazy` or "
            "`best_words`.",
        )
