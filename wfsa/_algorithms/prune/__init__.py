"""Keep what lies within a beam of the best path."""

from .pruning import beam_weight, pruned, widened
from .public import prune

__all__ = ["beam_weight", "prune", "pruned", "widened"]
