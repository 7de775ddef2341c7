"""What follows a vector of state weights on each letter."""

from .stepper import Stepper
from .weighing import read_letter, weigh

__all__ = ["Stepper", "read_letter", "weigh"]
