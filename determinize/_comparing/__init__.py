"""Whether two automata weigh words alike. Start with `equivalence.py`."""

from .._unweighted import includes
from .equivalence import counterexample, equivalent

__all__ = ["counterexample", "equivalent", "includes"]
