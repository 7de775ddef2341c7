"""Schützenberger's reduction over a field."""

from .public import reduce
from .reduction import reduced

__all__ = ["reduce", "reduced"]
