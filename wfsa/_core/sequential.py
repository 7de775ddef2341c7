"""Whether a transducer is deterministic in its inputs."""

import numpy as np

from semiring._algebra import is_nonzero

from .arcs import arc_sources
from .graph import ancestors
from .machine import Machine


def is_sequential(t: Machine) -> bool:
    """Whether the next letter, or the end of the word, always decides which arc to take.

    An arc that reads ε must then be its state's only way on, or begin the output at the end.
    """
    first, labels, targets, _ = t.arcs
    inputs, sources = t.sides[0].column[labels], arc_sources(first)
    has_choice = ((sources[1:] == sources[:-1]) & (inputs[1:] == inputs[:-1])).any()
    is_silent = inputs == 0
    if (
        has_choice
        or not t.is_deterministic
        or is_nonzero(t.ring, t.final[sources[is_silent]]).any()
    ):
        return False
    reads = np.zeros(t.num_states, bool)
    reads[sources[~is_silent]] = True
    endings = targets[is_silent & reads[sources]]
    return not (len(endings) and ancestors(first, targets, reads)[endings].any())
