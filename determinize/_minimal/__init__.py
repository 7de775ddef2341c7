"""The smallest deterministic automaton, without building a larger one first."""

from .boolean import minimal_dfa

__all__ = ["minimal_dfa"]
