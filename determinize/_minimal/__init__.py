"""The smallest deterministic automaton, without building a larger one first, and its kin."""

from .faces import complement, difference, disambiguate, minimal
from .impossibility import NotDeterminizable

__all__ = ["NotDeterminizable", "complement", "difference", "disambiguate", "minimal"]
