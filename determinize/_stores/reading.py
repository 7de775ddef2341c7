"""Read a word again, apart from any store."""

from semiring._algebra import WorkingForm, weight_bytes
from semiring._orbits import checked_form
from semiring._runtime import Weight
from wfsa._core import Machine
from wfsa._stepping import Stepper


def plain_stepper(a: Machine, tolerance: float) -> Stepper:
    """A stepper on the automaton's own weights, whose products stay in range or raise."""
    return Stepper(a, WorkingForm(checked_form(a.ring, tolerance), _same, _same, weight_bytes))


def _same(weight: Weight) -> Weight:
    return weight
