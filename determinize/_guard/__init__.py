"""Make every run end, with the right automaton or with an explanation."""

from .certificate import NonTerminating
from .guard import Guard
from .twins_property import Twins, check_twins, twins

__all__ = ["Guard", "NonTerminating", "Twins", "check_twins", "twins"]
