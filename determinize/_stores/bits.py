"""Subsets as packed bits, for Boolean automata that are small or dense."""

from semiring._abilities import is_boolean
from semiring._limits import Limits
from semiring._orbits.bits import MAX_ROWS_BYTES, BitOrbit, rows_bytes
from semiring._protocols import Array
from wfsa import WFSA
from wfsa._arcs import arc_sources, unweighted

_WORDS_PER_ARC = 48  # ORing so many words costs about as much as following one arc


def suits_bits(a: WFSA) -> bool:
    """Whether packed rows beat lists of members, which `NumberStore` keeps for the others."""
    size = rows_bytes(a.num_states, len(a._labels) - 1)
    return is_boolean(a._ring) and size <= min(MAX_ROWS_BYTES, 8 * _WORDS_PER_ARC * a.num_arcs)


class BitStore(BitOrbit):
    """The orbit of the set of initial states."""

    def __init__(self, a: WFSA, limits: Limits) -> None:
        entries = arc_sources(a._arcs.first), a._arcs.labels, a._arcs.targets
        super().__init__(a._initial, entries, len(a._labels) - 1, limits)
        self._final = a._final

    def weights(self) -> tuple[Array, Array]:
        return unweighted(self.num_arcs), self.meets(self._final)[: self.num_expanded]
