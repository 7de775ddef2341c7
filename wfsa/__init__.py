"""Weighted finite-state automata, and all that needs no subset construction."""

from . import families
from ._automaton import WFSA
from ._drawing import draw
from ._formats import FormatError, read, read_archive, write
from ._names import EPSILON
from ._neighbours import from_networkx, from_pynini, to_networkx, to_pynini
from ._operations import closure, concat, convert, intersect, minimize, push, reduce, reverse, union
from ._paths import (
    NegativeCycle,
    Path,
    prune,
    remove_epsilon,
    shortest_distance,
    shortest_path,
    shortest_paths,
    total_weight,
)
from ._structure import ambiguity, transition_monoid, tree_width
from ._trim import trim

__all__ = [
    "EPSILON",
    "WFSA",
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
