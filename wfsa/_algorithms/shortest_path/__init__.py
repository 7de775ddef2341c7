"""The best paths of an automaton."""

from .ranking import Choice, ranked_routes, sort_key
from .shortest import Path, best_finish, shortest_path, shortest_paths

__all__ = [
    "Choice",
    "Path",
    "best_finish",
    "ranked_routes",
    "shortest_path",
    "shortest_paths",
    "sort_key",
]
