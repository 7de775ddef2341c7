"""Compare two machines by linear algebra, without determinizing them.

Words are tried breadth first, and one is extended only if its vector of state weights lies outside
the span of those before it. Whatever holds on these at most n words and their extensions by one
letter holds, by linearity, on all.
"""

from collections import deque
from typing import Any, Protocol

from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits
from wfsa._algorithms.epsilon import Stepper
from wfsa._algorithms.rational import united
from wfsa._core import Machine


class Space(Protocol):
    """The vectors that words lead to in two machines at once."""

    @property
    def start(self) -> Any: ...

    def successors(self, vector: Any) -> list[tuple[int, Any]]:
        """Each label, in order, with the vector that it leads to."""

    def tells_apart(self, vector: Any, length: int) -> bool:
        """Whether the machines weigh a word of this length and vector differently."""

    def is_news(self, vector: Any) -> bool:
        """Note a vector, and say whether what follows it is still in doubt."""


def search_span(space: Space, limits: Limits) -> list[int] | None:
    """The labels of a shortest word that tells the machines apart, or None."""
    queue: deque[tuple[Any, int, Any]] = deque([(None, 0, space.start)])
    while queue:
        limits.check()
        word, length, vector = queue.popleft()  # a word is a linked list, last letter first
        if space.tells_apart(vector, length):
            return _spelled(word)
        if space.is_news(vector):
            queue += [((x, word), length + 1, reached) for x, reached in space.successors(vector)]
    return None


def _spelled(word: Any) -> list[int]:
    labels = []
    while word is not None:
        label, word = word
        labels.append(label)
    return labels[::-1]


def final_weights(stepper: Stepper, vector: Vector, split: int) -> tuple[Any, Any]:
    """What the states below `split`, and what the others, give to a word."""
    return (
        stepper.final_weight({q: weight for q, weight in vector.items() if q < split}),
        stepper.final_weight({q: weight for q, weight in vector.items() if q >= split}),
    )


class ExactSpace:
    """The `Space` over an exact field, which need not be commutative."""

    def __init__(self, a: Machine, b: Machine, limits: Limits) -> None:
        self._stepper, self._split = Stepper(united([a, b]), a.ring.working_form), a.num_states
        self.start, self.successors = self._stepper.start, self._stepper.successors
        self.is_news = Span(self._stepper.ring, limits).grows_by

    def tells_apart(self, vector: Vector, length: int) -> bool:
        x, y = final_weights(self._stepper, vector, self._split)
        return bool(x != y)
