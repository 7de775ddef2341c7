"""Whether two automata weigh words alike. Start with `equivalence.py`."""

from .equivalence import counterexample, equivalent

__all__ = ["counterexample", "equivalent"]
