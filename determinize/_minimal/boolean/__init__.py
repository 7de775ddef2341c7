"""The smallest deterministic automaton of a language. Start with `routes.py`."""

from .routes import minimal_dfa

__all__ = ["minimal_dfa"]
