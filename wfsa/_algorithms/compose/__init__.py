"""Two machines that move in step: composition, intersection, and a transducer on one word.

Begin with `composition`. `operands` puts each machine in the form that matching needs, once.
`product` finds the pairs of states breadth first, and `beam` best first. `assembly` trims what they
found, and gives it labels and weights. `tracing` also keeps where each arc came from.
"""

from .composition import (
    applied,
    as_right_operand,
    compose,
    composed,
    intersect,
    intersected,
    pair_weight,
)
from .product import product, start_pairs
from .tracing import Derivatives, TracedProduct

__all__ = [
    "Derivatives",
    "TracedProduct",
    "applied",
    "as_right_operand",
    "compose",
    "composed",
    "intersect",
    "intersected",
    "pair_weight",
    "product",
    "start_pairs",
]
