"""Ambiguity and tree width."""

from .growth import bounded_width
from .public import ambiguity, tree_width
from .square import Square

__all__ = ["Square", "ambiguity", "bounded_width", "tree_width"]
