"""The transition monoid of an automaton."""

from .monoid import TransitionMonoid
from .public import transition_monoid

__all__ = ["TransitionMonoid", "transition_monoid"]
