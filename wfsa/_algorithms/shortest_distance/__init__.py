"""Sums over paths: shortest distances and the total weight."""

from .distance import distances, inner_product, shortest_distance, total, total_weight
from .errors import NegativeCycle, divergent_sum
from .single_source import BestPaths, Unordered, best_tree, try_best_tree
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
