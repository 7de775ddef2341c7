"""What minimizing and comparing Boolean automata share."""

from .race import Route, race
from .subsets import determinized, subsets

__all__ = ["Route", "determinized", "race", "subsets"]
