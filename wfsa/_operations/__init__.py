"""New automata from old ones."""

from .conversion import convert
from .intersection import intersect
from .minimization import minimize
from .pushing import push
from .rational import closure, concat, reverse, union
from .reduction import reduce

__all__ = [
    "closure",
    "concat",
    "convert",
    "intersect",
    "minimize",
    "push",
    "reduce",
    "reverse",
    "union",
]
