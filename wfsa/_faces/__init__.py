"""What users hold and call: `WFSA` and `WFST`, and the functions on them.

A function here checks its arguments, opens its limits, and wraps what an algorithm returns.
"""

from .acceptor import WFSA, acceptor
from .automaton import Size, machine_of, opened, wrapped
from .operations import (
    closure,
    concat,
    convert,
    minimize,
    push,
    reduce,
    remove_epsilon,
    reverse,
    trim,
    union,
)
from .paths import prune, shortest_distance, shortest_path, shortest_paths, total_weight
from .products import compose, cross, intersect, invert, project, relabel
from .scoring import posteriors, sample
from .structure import ambiguity, transition_monoid, tree_width
from .transducer import WFST, Either, like

__all__ = [
    "WFSA",
    "WFST",
    "Either",
    "Size",
    "acceptor",
    "ambiguity",
    "closure",
    "compose",
    "concat",
    "convert",
    "cross",
    "intersect",
    "invert",
    "like",
    "machine_of",
    "minimize",
    "opened",
    "posteriors",
    "project",
    "prune",
    "push",
    "reduce",
    "relabel",
    "remove_epsilon",
    "reverse",
    "sample",
    "shortest_distance",
    "shortest_path",
    "shortest_paths",
    "total_weight",
    "transition_monoid",
    "tree_width",
    "trim",
    "union",
    "wrapped",
]
