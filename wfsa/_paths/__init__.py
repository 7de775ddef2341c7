"""Sums over paths and best paths: distances, ε-removal, shortest paths and pruning."""

from .distance import shortest_distance, total_weight
from .epsilon import remove_epsilon
from .errors import NegativeCycle
from .pruning import prune
from .shortest import Path, shortest_path, shortest_paths

__all__ = [
    "NegativeCycle",
    "Path",
    "prune",
    "remove_epsilon",
    "shortest_distance",
    "shortest_path",
    "shortest_paths",
    "total_weight",
]
