"""Minimization of deterministic automata."""

from .minimization import minimized
from .public import minimize

__all__ = ["minimize", "minimized"]
