"""The best words of a pushed automaton: the best routes through a store that grows on demand."""

from typing import NamedTuple

from semiring._algebra import is_sound, range_error, weight_bytes
from semiring._orbits import Vector
from semiring._runtime import Limits, Weight
from wfsa._algorithms.shortest_distance import BestPaths
from wfsa._algorithms.shortest_path import Choice, best_finish, ranked_routes, sort_key
from wfsa._core import Machine, Word

from .objects import ObjectStore

_CHOICE_BYTES, _LETTER_BYTES = 300, 400  # in the ranking, beside their weights


class Wish(NamedTuple):
    """How many words to find, and what is known of them."""

    n: int
    factor: Weight  # that was divided out of the start vector
    tree: BestPaths  # the best way to finish from each state of the input


class RankedObjectStore(ObjectStore):
    """An `ObjectStore` that expands only the states on the best words."""

    def __init__(
        self, a: Machine, start: Vector, tolerance: float, limits: Limits, wish: Wish
    ) -> None:
        super().__init__(a, start, tolerance, limits)
        ring = a.ring
        self._wish, self._key, self._letters_read = wish, sort_key(ring), 0
        starts: list[Choice] = [(wish.factor, wish.factor, 0, 0)]
        self._routes = ranked_routes(ring, starts, self._choices_at, self._finish_from)
        self._words: list[tuple[Word, Weight]] = []
        self._are_all = False

    @property
    def is_finished(self) -> bool:
        return self._are_all or len(self._words) == self._wish.n

    @property
    def work(self) -> int:
        return self.stepper.work + self._letters_read

    def words(self) -> list[tuple[Word, Weight]]:
        """The words found, best first."""
        return self._words

    def want(self, n: int) -> None:
        """Let the search go on until it has so many words."""
        self._wish = self._wish._replace(n=n)

    def expand_next(self) -> None:
        """Expand the states on the next word."""
        if (route := next(self._routes, None)) is None:
            self._are_all = True
            return
        (_, *labels), weight = route
        ring = self._a.ring
        if not is_sound(ring, weight):
            raise range_error(ring, "The weight of a word")
        self._letters_read += 1 + len(labels)
        self._limits.claim((_LETTER_BYTES + 2 * weight_bytes(weight)) * (1 + len(labels)))
        self._words.append((tuple(map(self._a.labels.__getitem__, labels)), weight))

    def _choices_at(self, state: int) -> list[Choice]:
        self._limits.check()
        self.expand(state)
        self._claim_memory()
        span = slice(self._first[-2], None)
        *weights, final = self._lifted([*self._weights[span], self._final[-1]]).tolist()
        self._limits.claim(_CHOICE_BYTES * (1 + len(weights)))
        choices: list[Choice] = [
            *zip(weights, weights, self._labels[span], self._targets[span], strict=True)
        ]
        return choices if final == self._a.ring.zero else [(final, final, None, None), *choices]

    def _finish_from(self, state: int) -> list[int]:
        a, residuals = self._a, self.vector(state)
        member = min(residuals, key=lambda q: self._key(residuals[q]))
        labels = (a.arcs.labels.item(arc) for arc in best_finish(a, self._wish.tree, member))
        return [label for label in labels if label]
