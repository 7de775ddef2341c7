"""Regular expressions as automata, and an automaton's words. Start with `pattern.py`."""

from .faces import regex, words
from .listing import may_cancel

__all__ = ["may_cancel", "regex", "words"]
