"""Union, concatenation, closure and reversal."""

from .public import closure, concat, reverse, union
from .rational import concatenated, mirrored, united

__all__ = ["closure", "concat", "concatenated", "mirrored", "reverse", "union", "united"]
