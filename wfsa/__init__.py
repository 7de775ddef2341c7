"""Weighted finite-state automata, and all that needs no subset construction."""

from . import families
from ._algorithms.ambiguity import ambiguity, tree_width
from ._algorithms.compose import compose, intersect
from ._algorithms.convert import convert
from ._algorithms.decode import decode
from ._algorithms.epsilon import remove_epsilon
from ._algorithms.gradient import gradient
from ._algorithms.minimize import minimize
from ._algorithms.posteriors import posteriors
from ._algorithms.prune import prune
from ._algorithms.push import push
from ._algorithms.rational import closure, concat, reverse, scale, union
from ._algorithms.reduce import reduce
from ._algorithms.sample import sample
from ._algorithms.shortest_distance import NegativeCycle, shortest_distance, total_weight
from ._algorithms.shortest_path import Path, shortest_path, shortest_paths
from ._algorithms.sides import cross, invert, project, relabel
from ._algorithms.transition_monoid import InfiniteMonoid as InfiniteMonoid
from ._algorithms.transition_monoid import TransitionMonoid as TransitionMonoid
from ._algorithms.transition_monoid import transition_monoid
from ._algorithms.trim import trim
from ._core import BACKOFF, EPSILON, WFSA, WFST
from ._drawing import draw
from ._formats import FormatError, read, read_archive, read_transducer, write, write_archive
from ._neighbours import from_networkx, from_pynini, to_networkx, to_pynini
from ._regex import PatternError as PatternError
from ._regex import regex, words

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
    "compose",
    "concat",
    "convert",
    "cross",
    "decode",
    "draw",
    "families",
    "from_networkx",
    "from_pynini",
    "gradient",
    "intersect",
    "invert",
    "minimize",
    "posteriors",
    "project",
    "prune",
    "push",
    "read",
    "read_archive",
    "read_transducer",
    "reduce",
    "regex",
    "relabel",
    "remove_epsilon",
    "reverse",
    "sample",
    "scale",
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
    "words",
    "write",
    "write_archive",
]
