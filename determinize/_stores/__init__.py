"""Mohri's algorithm, on three stores of residual vectors.

`objects` serves any semifield and is the specification: read it first. `numbers` takes the same
steps as machine code for semifields over float64, int64 or bool, and `bits` for dense Boolean
automata. All three number states alike, so their results agree arc by arc.

`numbers` drives `step` and `lookup` in a `workspace`. `pruned` and `ranked` take the same steps in
other orders, for a beam and for the best words.
"""

from .bits import BitStore, suits_bits
from .numbers import NumberStore, breadth_first
from .objects import ObjectStore
from .protocol import Store
from .pruned import PrunedNumberStore, PrunedObjectStore, best_first
from .ranked import RankedNumberStore, best_first_words

__all__ = [
    "BitStore",
    "NumberStore",
    "ObjectStore",
    "PrunedNumberStore",
    "PrunedObjectStore",
    "RankedNumberStore",
    "Store",
    "best_first",
    "best_first_words",
    "breadth_first",
    "suits_bits",
]
