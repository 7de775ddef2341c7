"""What follows a vector of state weights on each letter, with ε-arcs and back-off arcs behind it.

A machine is first made `steppable`, or only `tamed`. Then a `Stepper` answers on objects, and
kernels close a vector with `enter`, `spread` and `leave`.
"""

from .._paths import ANY, END, Closure, empty_closure, enter, leave, spread, steppable, tamed
from .stepper import Stepper

__all__ = [
    "ANY",
    "END",
    "Closure",
    "Stepper",
    "empty_closure",
    "enter",
    "leave",
    "spread",
    "steppable",
    "tamed",
]
