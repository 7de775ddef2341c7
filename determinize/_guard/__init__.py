"""Make every run end, with the right automaton or with an explanation."""

from .certificate import NonTerminating
from .guard import Guard
from .twins_property import Twins, twins

__all__ = ["Guard", "NonTerminating", "Twins", "twins"]
