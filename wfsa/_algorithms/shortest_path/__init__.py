"""The best paths of an automaton."""

from .listing import best_finish
from .path import Path
from .ranking import Choice, ranked_routes, sort_key
from .shortest import shortest_path, shortest_paths

__all__ = [
    "Choice",
    "Path",
    "best_finish",
    "ranked_routes",
    "shortest_path",
    "shortest_paths",
    "sort_key",
]
