"""What an automaton is like: its matrices, its transition monoid, and how ambiguous it is."""

from .growth import bounded_width, degree_of_ambiguity, width_of
from .matrices import label_matrices, machine_from_matrices
from .monoid import TransitionMonoid
from .square import Square

__all__ = [
    "Square",
    "TransitionMonoid",
    "bounded_width",
    "degree_of_ambiguity",
    "label_matrices",
    "machine_from_matrices",
    "width_of",
]
