"""Weighted finite-state automata, and all that needs no subset construction."""

from . import families
from ._core import BACKOFF, EPSILON
from ._faces import (
    WFSA,
    WFST,
    ambiguity,
    closure,
    concat,
    convert,
    intersect,
    minimize,
    prune,
    push,
    reduce,
    remove_epsilon,
    reverse,
    shortest_distance,
    shortest_path,
    shortest_paths,
    total_weight,
    transition_monoid,
    tree_width,
    trim,
    union,
)
from ._formats import FormatError, read, read_archive, write
from ._neighbours import draw, from_networkx, from_pynini, to_networkx, to_pynini
from ._paths import NegativeCycle, Path
from ._structure import TransitionMonoid as TransitionMonoid

__all__ = [
    "BACKOFF",
    "EPSILON",
    "WFSA",
    "WFST",
    "FormatError",
    "NegativeCycle",
    "Path",
    "ambiguity",
    "closure",
    "concat",
    "convert",
    "draw",
    "families",
    "from_networkx",
    "from_pynini",
    "intersect",
    "minimize",
    "prune",
    "push",
    "read",
    "read_archive",
    "reduce",
    "remove_epsilon",
    "reverse",
    "shortest_distance",
    "shortest_path",
    "shortest_paths",
    "to_networkx",
    "to_pynini",
    "total_weight",
    "transition_monoid",
    "tree_width",
    "trim",
    "union",
    "write",
]
