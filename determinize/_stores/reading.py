"""Read a word again, apart from any store."""

from semiring._algebra import Traits, WorkingForm, weight_bytes
from semiring._orbits import checked_form
from semiring._runtime import Weight
from wfsa._algorithms.epsilon import Stepper
from wfsa._core import Machine


def plain_form(ring: Traits, tolerance: float) -> WorkingForm:
    """A semiring on its own weights, whose products stay in range or raise."""
    return WorkingForm(checked_form(ring, tolerance), _same, _same, weight_bytes)


def plain_stepper(a: Machine, tolerance: float) -> Stepper:
    """A stepper in the `plain_form`."""
    return Stepper(a, plain_form(a.ring, tolerance))


def _same(weight: Weight) -> Weight:
    return weight
