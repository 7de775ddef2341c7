"""Expected counts of arcs."""

from .distribution import Distribution, probabilities
from .public import posteriors

__all__ = ["Distribution", "posteriors", "probabilities"]
