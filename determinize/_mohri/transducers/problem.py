"""What a user has asked for. A result and a proof keep this, and prepare it again if need be."""

from typing import NamedTuple

import numpy as np

from semiring._algebra import filled
from semiring._runtime import Limits
from wfsa._algorithms.epsilon import tamed
from wfsa._algorithms.shortest_distance import distances
from wfsa._core import Machine, selected_arcs, trimmed

from ..._stores import factorable
from .source import Silence, Source, silence_of, source_of_step
from .survey import surveyed
from .witness import refuse_writing_cycles


class Problem(NamedTuple):
    """A transducer to determinize, and how."""

    transducer: Machine
    keeps_best: bool
    tolerance: float

    def prepared(self, limits: Limits) -> tuple[Machine, Source]:
        """An equivalent transducer that the step can take. Unreachable states may stay."""
        t, silence, before = self.transducer, None, limits.memory
        if not (survey := surveyed(t, limits))[1].is_plain:
            del survey
            limits.release(limits.memory - before)
            t, silence = self._mended(limits)
            survey = surveyed(t, limits)
        return t, source_of_step(t, survey, silence, self.keeps_best, self.tolerance)

    def _mended(self, limits: Limits) -> tuple[Machine, Silence]:
        """The trimmed transducer, with only such silent cycles as the step can follow."""
        t = factorable(trimmed(self.transducer, limits))
        silence = silence_of(t, limits)
        if len(silence.on_cycles) and self.keeps_best:
            is_inner = np.zeros(t.num_arcs, bool)
            is_inner[silence.on_cycles] = True
            everywhere = filled(t.ring, t.num_states, t.ring.one)
            cycles = t.replace(arcs=selected_arcs(t.arcs, is_inner), initial=everywhere)
            distances(cycles, limits)  # raises NegativeCycle
        elif len(silence.on_cycles):
            refuse_writing_cycles(t, silence, limits)
            t = tamed(t, limits)
            silence = silence_of(t, limits)
        return t, silence
