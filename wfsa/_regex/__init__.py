"""Regular expressions as automata, and an automaton's words. Start with `pattern.py`."""

from .faces import regex, words
from .listing import may_weigh_zero

__all__ = ["may_weigh_zero", "regex", "words"]
