"""Boolean automata: inclusion, equality and the smallest automaton, by strategies that take turns.

`inclusion.py` and `minimal.py` hold the algorithms. They share sets of states, antichains of those,
and the simulation order.
"""

from .inclusion import first_difference, is_included, same_language
from .languages import complement, difference, includes, is_unweighted, language_of
from .minimal import minimal_dfa

__all__ = [
    "complement",
    "difference",
    "first_difference",
    "includes",
    "is_included",
    "is_unweighted",
    "language_of",
    "minimal_dfa",
    "same_language",
]
