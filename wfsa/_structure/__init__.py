"""What an automaton is like: its matrices, its transition monoid, and how ambiguous it is."""

from .growth import ambiguity, tree_width
from .monoid import transition_monoid

__all__ = ["ambiguity", "transition_monoid", "tree_width"]
