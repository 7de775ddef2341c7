"""What can be known about the end of a run, from its input and from what it has built."""

from semiring import BudgetExceeded
from semiring._algebra import require_commuting, weight_bytes
from semiring._orbits import MAX_WEIGHT_BYTES, DiscoveryTree
from semiring._runtime import Limits, cached_property
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._algorithms.transition_monoid import TransitionMonoid
from wfsa._core import Machine, accessible, arc_sources, components, spell

from .._stores import ObjectStore, Store
from .certificate import NonTerminating
from .search import Search
from .twins_property import Twins, check_twins

_MOST_GROWTH = 16  # of a weight beyond the input's largest, where those are large themselves


class Outlook:
    """The guard's questions, answered for a breadth-first run on the tamed automaton `a`."""

    advice = "Give a larger `budget`, or build only a part with `beam`, `lazy` or `best_words`."

    def __init__(self, a: Machine, tolerance: float, limits: Limits, certify: bool = False) -> None:
        self._a, self._tolerance, self._limits = a, tolerance, limits
        self._search = Search(a, tolerance) if certify and a.ring.size is None else None
        self._twins: Twins | None = None

    @cached_property
    def may_diverge(self) -> bool:
        """False if the semifield is finite, the input deterministic, or its words bounded."""
        a, limits = self._a, self._limits
        if a.ring.size is not None or a.is_deterministic:
            return False
        first, labels, targets, _ = a.arcs
        component = components(first, targets, limits)[1]
        on_cycle = (component[arc_sources(first)] == component[targets]) & (labels != 0)
        return bool(accessible(a, limits)[targets[on_cycle]].any())

    def ends(self, max_arcs: int) -> bool:
        """Whether a costly test, on a product of at most so many arcs, shows that the run ends."""
        with self._limits.temporarily():
            self._twins = check_twins(self._a, self._tolerance, self._limits, max_arcs)
        return bool(self._twins.terminates)

    def proof(self, store: Store, limits: Limits) -> NonTerminating | None:
        """A certificate, if one turns up before the timeout of `limits`."""
        return None if self._search is None else self._search.find(store, limits, self._twins)

    def overgrown(self, store: Store) -> str | None:
        """Why the default budget should stop a run that has few states yet, if it should."""
        if not isinstance(store, ObjectStore):
            return None
        size = max(map(store.form.size, store.index.vectors[-1].values()))
        if size <= MAX_WEIGHT_BYTES or size <= _MOST_GROWTH * self._largest_weight:
            return None
        return f"its {'exact ' * self._a.ring.is_exact}weights keep growing"

    def place(self, store: Store) -> str:
        """The word that leads to the state being expanded, as the end of a phrase."""
        if self._search is None:
            return ""
        labels = DiscoveryTree(*store.graph()).word(store.num_expanded)
        return f" after {spell(self._a.labels[label] for label in labels)}"

    def inference(self, states: int) -> str:
        """What follows from a run with more than so many states, as the end of a sentence."""
        return f", and the transition monoid has more than {states:,} elements"

    def monoid_size(self) -> int:
        """The size of the projective monoid, which caps the run if factors can move to the left."""
        limits = self._limits
        try:
            with limits.temporarily():
                a = without_epsilon(self._a, limits, trim=False)
                weights = [a.initial, a.arcs.weights]
                require_commuting(a.ring, 'budget="monoid"', weights, weights, limits)
                return len(TransitionMonoid(a, None, self._tolerance, limits, projective=True))
        except BudgetExceeded as error:
            if error.limit != "budget":
                raise
            raise limits.exceeded(
                "budget",
                f'budget="monoid" found no finite projective monoid within {error.states:,} '
                "elements. The run itself may still end: try the default budget.",
            ) from None

    @cached_property
    def _largest_weight(self) -> int:
        weights = self._a.arcs.weights
        sample = [*weights[:: 1 + len(weights) // 100], *self._a.start.values()][:200]
        return max(map(weight_bytes, sample))
