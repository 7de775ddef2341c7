"""Minimization of deterministic automata."""

from .futures import weight_numbers
from .minimization import minimize, minimized

__all__ = ["minimize", "minimized", "weight_numbers"]
