"""Two machines that move in step: intersection, composition, and a transducer on one word.

`operands` puts each machine in the form that matching needs, once. `matching` is the step from one
pair of states to the next, which `product` takes breadth first and `beam` best first. `assembly`
trims what they found, and gives it labels and weights. `decoding` is a short cut to the best
output for one word.
"""

from .composition import applied, composed, intersected, pair_weight
from .decoding import decoded
from .product import product, start_pairs
from .public import compose, intersect

__all__ = [
    "applied",
    "compose",
    "composed",
    "decoded",
    "intersect",
    "intersected",
    "pair_weight",
    "product",
    "start_pairs",
]
