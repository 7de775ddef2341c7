"""Sums over paths and best paths: distances, ε-removal, shortest paths and pruning."""

from .best import BestPaths
from .distance import best_tree, distances, inner_product, total
from .epsilon import without_epsilon
from .errors import NegativeCycle
from .pruning import beam_weight, pruned, widened
from .ranking import Choice, ranked_routes, sort_key
from .shortest import Path, best_finish, best_path, ranked_paths

__all__ = [
    "BestPaths",
    "Choice",
    "NegativeCycle",
    "Path",
    "beam_weight",
    "best_finish",
    "best_path",
    "best_tree",
    "distances",
    "inner_product",
    "pruned",
    "ranked_paths",
    "ranked_routes",
    "sort_key",
    "total",
    "widened",
    "without_epsilon",
]
