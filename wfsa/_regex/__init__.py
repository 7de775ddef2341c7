"""Regular expressions as automata, and an automaton's words. Start with `pattern.py`."""

from .faces import regex, words
from .listing import may_weigh_zero
from .syntax import PatternError

__all__ = ["PatternError", "may_weigh_zero", "regex", "words"]
