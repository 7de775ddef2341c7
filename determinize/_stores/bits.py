"""Subsets as packed bits, for Boolean automata that are small or dense."""

from semiring._orbits import MAX_ROWS_BYTES, BitOrbit, rows_bytes
from semiring._runtime import Array, Limits
from wfsa._core import Machine, arc_sources, unweighted

_WORDS_PER_ARC = 48  # ORing so many words costs about as much as following one arc


def suits_bits(a: Machine) -> bool:
    """Whether packed rows beat lists of members, which `NumberStore` keeps for the others."""
    size = rows_bytes(a.num_states, len(a.labels) - 1)
    is_small = size <= min(MAX_ROWS_BYTES, 8 * _WORDS_PER_ARC * a.num_arcs)
    return a.ring.is_boolean and is_small and not a.has_epsilon


class BitStore(BitOrbit):
    """The orbit of the set of initial states."""

    def __init__(self, a: Machine, limits: Limits) -> None:
        entries = arc_sources(a.arcs.first), a.arcs.labels, a.arcs.targets
        super().__init__(a.initial, entries, len(a.labels) - 1, limits)
        self._final = a.final

    def weights(self) -> tuple[Array, Array]:
        return unweighted(self.num_arcs), self.meets(self._final)[: self.num_expanded]
