"""ε-removal, and the closure of a vector under ε-arcs and back-off arcs."""

from .closure import ANY, END, Closure, backoff_number, empty_closure, enter, leave, spread
from .epsilon import steppable, without_epsilon
from .public import remove_epsilon
from .stepper import Stepper
from .tally import Tally, add_to, empty_tally
from .taming import tamed

__all__ = [
    "ANY",
    "END",
    "Closure",
    "Stepper",
    "Tally",
    "add_to",
    "backoff_number",
    "empty_closure",
    "empty_tally",
    "enter",
    "leave",
    "remove_epsilon",
    "spread",
    "steppable",
    "tamed",
    "without_epsilon",
]
