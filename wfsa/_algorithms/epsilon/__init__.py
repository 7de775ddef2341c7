"""ε-removal, and the closure of a vector under ε-arcs and back-off arcs."""

from .closure import (
    ANY,
    END,
    Closure,
    Tally,
    add_to,
    backoff_number,
    empty_closure,
    empty_tally,
    enter,
    leave,
    spread,
)
from .cycles import with_cycles_summed
from .removal import remove_epsilon, steppable, without_epsilon
from .stepper import Stepper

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
    "with_cycles_summed",
    "without_epsilon",
]
