"""Sums over paths: shortest distances and the total weight."""

from .dijkstra import BACKWARD, FORWARD, NO_FILTERS, NOWHERE, Filter, Search, Unsuited
from .distance import distances, inner_product, shortest_distance, total, total_weight
from .errors import NegativeCycle, divergent_sum
from .query import Query
from .single_source import PathTree, Unordered, shortest_path_tree, try_shortest_path_tree
from .sums import Condensation

__all__ = [
    "BACKWARD",
    "FORWARD",
    "NOWHERE",
    "NO_FILTERS",
    "Condensation",
    "Filter",
    "NegativeCycle",
    "PathTree",
    "Query",
    "Search",
    "Unordered",
    "Unsuited",
    "distances",
    "divergent_sum",
    "inner_product",
    "shortest_distance",
    "shortest_path_tree",
    "total",
    "total_weight",
    "try_shortest_path_tree",
]
