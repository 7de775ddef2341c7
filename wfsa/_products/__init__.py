"""Two machines that read in step."""

from .intersection import intersected, weigh_through_epsilon
from .product import product, start_pairs

__all__ = ["intersected", "product", "start_pairs", "weigh_through_epsilon"]
