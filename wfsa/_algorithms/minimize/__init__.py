"""Minimization of deterministic automata."""

from .minimization import minimize, minimized

__all__ = ["minimize", "minimized"]
