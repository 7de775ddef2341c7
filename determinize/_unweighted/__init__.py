"""Boolean automata: inclusion, equality and the smallest automaton, by strategies that take turns.

`inclusion.py` and `minimal.py` hold the algorithms. They share sets of states, antichains of those,
and the simulation order.
"""

from .inclusion import first_difference, missing_word, same_language
from .languages import complement, difference, includes, is_unweighted, language_of
from .minimal import minimal_dfa
from .subsets import epsilon_free

__all__ = [
    "complement",
    "difference",
    "epsilon_free",
    "first_difference",
    "includes",
    "is_unweighted",
    "language_of",
    "minimal_dfa",
    "missing_word",
    "same_language",
]
