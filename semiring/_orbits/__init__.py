"""What it takes to explore the orbit of a vector under some matrices.

Determinization explores the orbit of the start vector, and monoid enumeration that of the identity
matrix. Both number what they find in breadth-first order, trying the letters in order.
"""

from .._algebra import MAX_WEIGHT_BYTES
from .bits import BitOrbit, explore_bits
from .images import MAX_ROWS_BYTES, column_steps, rows_bytes, words_for
from .vectors import (
    DiscoveryTree,
    Vector,
    VectorIndex,
    checked_form,
    exploring_form,
    normalize,
    vector_bytes,
)

__all__ = [
    "MAX_ROWS_BYTES",
    "MAX_WEIGHT_BYTES",
    "BitOrbit",
    "DiscoveryTree",
    "Vector",
    "VectorIndex",
    "checked_form",
    "column_steps",
    "explore_bits",
    "exploring_form",
    "normalize",
    "rows_bytes",
    "vector_bytes",
    "words_for",
]
