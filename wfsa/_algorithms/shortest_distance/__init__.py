"""Sums over paths: shortest distances and the total weight."""

from .dijkstra import BACKWARD, FORWARD, NO_FILTERS, NOWHERE, Filter, Search, Unsuited
from .distance import distances, inner_product, shortest_distance, total, total_weight
from .errors import NegativeCycle, divergent_sum
from .query import Query
from .single_source import BestPaths, Unordered, best_tree, try_best_tree
from .sums import Condensation

__all__ = [
    "BACKWARD",
    "FORWARD",
    "NOWHERE",
    "NO_FILTERS",
    "BestPaths",
    "Condensation",
    "Filter",
    "NegativeCycle",
    "Query",
    "Search",
    "Unordered",
    "Unsuited",
    "best_tree",
    "distances",
    "divergent_sum",
    "inner_product",
    "shortest_distance",
    "total",
    "total_weight",
    "try_best_tree",
]
