"""Subsets as packed bits, for Boolean automata that are small, or have crowded subsets."""

from semiring._orbits import MAX_ROWS_BYTES, BitOrbit, column_steps, rows_bytes, words_for
from semiring._runtime import Array, Limits
from wfsa._core import Machine, arc_sources, unweighted

from .protocol import Store

_WORDS_PER_ARC = 48  # ORing so many words costs about as much as following one arc
_STEPS_PER_ARC = 2  # columns must beat following each member's arcs even if that took no more
_CROWD = 128  # members, below which rows and lists are quick enough
_FRONTIER = 256  # waiting states, so that batches are full
_SAMPLE = 4  # of those


def suits_bits(a: Machine) -> bool:
    """Whether packed rows beat lists of members, which `NumberStore` keeps for the others."""
    if not a.ring.is_boolean or a.has_epsilon:
        return False
    size = rows_bytes(a.num_states, len(a.labels) - 1)
    return size <= min(MAX_ROWS_BYTES, 8 * _WORDS_PER_ARC * a.num_arcs)


def suits_columns(a: Machine, store: Store) -> bool:
    """Whether a run's subsets have turned out so crowded that it had better begin again."""
    is_wide = a.ring.is_boolean and a.num_states > 4 * _CROWD and not a.has_epsilon
    if not is_wide or store.num_states - store.num_expanded < _FRONTIER:
        return False
    steps = column_steps(words_for(a.num_states), a.num_arcs, len(a.labels) - 1)
    needed = max(_CROWD, steps / _STEPS_PER_ARC / (1 + a.num_arcs / a.num_states))
    waiting = range(store.num_expanded, store.num_states)
    sample = waiting[:: len(waiting) // _SAMPLE]
    return needed < a.num_states and needed * len(sample) < sum(
        len(store.vector(s)) for s in sample
    )


class BitStore(BitOrbit):
    """The orbit of the set of initial states."""

    def __init__(self, a: Machine, limits: Limits, *, by_columns: bool = False) -> None:
        entries = arc_sources(a.arcs.first), a.arcs.labels, a.arcs.targets
        super().__init__(a.initial, entries, len(a.labels) - 1, limits, by_columns=by_columns)
        self._final = a.final

    def weights(self) -> tuple[Array, Array]:
        return unweighted(self.num_arcs), self.meets(self._final)[: self.num_expanded]
