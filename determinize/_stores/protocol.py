"""What the driver and the guard need from a store."""

from typing import Protocol

from semiring._orbits import Vector
from semiring._runtime import Array


class Store(Protocol):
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
