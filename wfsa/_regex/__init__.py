"""Regular expressions as automata (`pattern.py`), and an automaton's words (`listing.py`)."""

from .listing import words
from .pattern import regex
from .syntax import PatternError

__all__ = ["PatternError", "regex", "words"]
