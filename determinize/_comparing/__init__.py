"""Whether two automata weigh words alike."""

from .equivalence import counterexample, equivalent

__all__ = ["counterexample", "equivalent"]
