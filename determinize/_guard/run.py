"""What the guard sees of a run, and how it reads a word again without one."""

from typing import Protocol

from semiring._algebra import Traits, WorkingForm, range_error, weight_bytes
from semiring._orbits import Vector, checked_form, normalize
from semiring._runtime import Array, Limits, Weight
from wfsa._algorithms.epsilon import Stepper
from wfsa._core import Machine


class StateTable(Protocol):
    """A determinization in progress."""

    num_states: int
    num_expanded: int

    @property
    def is_finished(self) -> bool: ...

    @property
    def num_arcs(self) -> int: ...

    def advance(self, max_states: int) -> None:
        """Expand states for a slice of time, or until there are more than `max_states`."""

    def graph(self) -> tuple[Array, Array, Array]:
        """The `first`, `labels` and `targets` of the expanded states' arcs."""

    def weights(self) -> tuple[Array, Array]:
        """The weights of those arcs, and the final weights of those states."""

    def vector(self, number: int) -> Vector:
        """The residuals of a state."""

    def largest_weight(self) -> int:
        """The bytes that the newest state's largest residual takes, or 0 if they cannot grow."""


def plain_form(ring: Traits, tolerance: float) -> WorkingForm:
    """A semiring on its own weights, whose products stay in range or raise."""
    return WorkingForm(checked_form(ring, tolerance), _same, _same, weight_bytes)


def _same(weight: Weight) -> Weight:
    return weight


def plain_stepper(a: Machine, tolerance: float) -> Stepper:
    """A stepper in the `plain_form`."""
    return Stepper(a, plain_form(a.ring, tolerance))


def residuals_after(a: Machine, vector: Vector, word: list[int], limits: Limits) -> Vector:
    """The normalized vector that a word leads to."""
    stepper = plain_stepper(a, 0.0)
    for label in word:
        limits.check()
        if vector := stepper.step(vector, label):
            vector = normalize(stepper.ring, vector)[1]
    return vector


def residual_error(ring: Traits, place: str = "") -> FloatingPointError:
    """The error for a residual that floats cannot hold."""
    if not ring.is_additive:
        return range_error(ring, f"A residual{place}")
    return FloatingPointError(
        f"A residual{place} overflows, or is lost beside a far larger cost, in {ring}. "
        "Scale the weights down, or use an exact semiring (EXACT_TROPICAL)."
    )
