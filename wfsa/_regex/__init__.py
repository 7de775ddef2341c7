"""Regular expressions as automata, and an automaton's words. Start with `pattern.py`."""

from .faces import regex, words
from .syntax import PatternError

__all__ = ["PatternError", "regex", "words"]
