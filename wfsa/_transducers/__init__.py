"""What concerns the two sides of a transducer: building one, and changing its labels."""

from .building import crossed, transducer_from_arcs, transducer_from_pairs
from .sequential import is_sequential
from .sides import Renaming, inverted, projected, renamed, renamed_sides

__all__ = [
    "Renaming",
    "crossed",
    "inverted",
    "is_sequential",
    "projected",
    "renamed",
    "renamed_sides",
    "transducer_from_arcs",
    "transducer_from_pairs",
]
