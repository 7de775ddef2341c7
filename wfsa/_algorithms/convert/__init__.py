"""Move an automaton to another semiring."""

from .conversion import converted, converted_weights, may_weigh_zero, unweighted_copy
from .public import convert

__all__ = ["convert", "converted", "converted_weights", "may_weigh_zero", "unweighted_copy"]
