"""Sums over paths and best paths: distances, ε-removal, shortest paths and pruning."""

from .best import BestPaths
from .closure import ANY, END, Closure, backoff_number, empty_closure, enter, leave, spread
from .distance import best_tree, distances, inner_product, total
from .epsilon import steppable, without_epsilon
from .errors import NegativeCycle
from .pruning import beam_weight, pruned, widened
from .ranking import Choice, ranked_routes, sort_key
from .shortest import Path, best_finish, best_path, ranked_paths
from .tally import Tally, add_to, empty_tally
from .taming import tamed

__all__ = [
    "ANY",
    "END",
    "BestPaths",
    "Choice",
    "Closure",
    "NegativeCycle",
    "Path",
    "Tally",
    "add_to",
    "backoff_number",
    "beam_weight",
    "best_finish",
    "best_path",
    "best_tree",
    "distances",
    "empty_closure",
    "empty_tally",
    "enter",
    "inner_product",
    "leave",
    "pruned",
    "ranked_paths",
    "ranked_routes",
    "sort_key",
    "spread",
    "steppable",
    "tamed",
    "total",
    "widened",
    "without_epsilon",
]
