"""Sums over paths: shortest distances and the total weight."""

from .best import BestPaths, Unordered
from .distance import best_tree, distances, inner_product, total, try_best_tree
from .errors import NegativeCycle, divergent_sum
from .public import shortest_distance, total_weight
from .sums import Condensation

__all__ = [
    "BestPaths",
    "Condensation",
    "NegativeCycle",
    "Unordered",
    "best_tree",
    "distances",
    "divergent_sum",
    "inner_product",
    "shortest_distance",
    "total",
    "total_weight",
    "try_best_tree",
]
