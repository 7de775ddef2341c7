"""The weights of words, never spoiled by underflow, overflow or cancellation.

A `Reader` computes in the semiring's own numbers. A word for which those did not suffice, which is
rare, is read again with far more digits.
"""

import functools
import itertools
from collections.abc import Iterable

from semiring._algebra import WorkingForm, range_error
from semiring._runtime import BudgetExceeded, Limits, Weight

from ..._core import BACKOFF, Label, Machine
from ..compose import applied
from ..epsilon import Stepper, tamed
from ..shortest_distance import total
from .precision import is_intact, is_stable, jittered, narrowed, watchful_form, wide_form
from .reader import ObjectReading, Reader

_FOREIGN = -1  # the number of every letter outside the alphabet
_BATCH = 2048  # words
_PIECE = 1 << 16  # letters
_MAX_GROWTH = 32  # of ε-cycles, beyond which they are summed anew for each word
_TOO_LITTLE = 1e-6  # the share of a term that a sum must keep, if it cannot be computed again


class Scorer:
    """Weighs words in an acceptor, which may have ε-arcs and back-off arcs."""

    def __init__(self, a: Machine, *, is_tamed: bool = False) -> None:
        self._a, self._is_tamed = a, is_tamed
        self._readers: list[Reader] | None = None  # of the machine, and perhaps its jittered twin

    @functools.cached_property
    def _numbers(self) -> dict[Label, int]:
        return self._a.label_numbers | {BACKOFF: _FOREIGN}

    def numbered(self, word: Iterable[Label], limits: Limits | None = None) -> list[int]:
        """The numbers of a word's letters, without ε."""
        letters = filter(None, map(self._numbers.get, word, itertools.repeat(_FOREIGN)))
        numbers: list[int] = []
        while len(piece := list(itertools.islice(letters, _PIECE))) == _PIECE:
            limits = limits or Limits(stage="Weighing")
            limits.claim(20 * _PIECE)
            limits.check()
            numbers += piece
        return numbers + piece if numbers else piece

    def weights(self, words: Iterable[list[int]], limits: Limits) -> list[Weight]:
        """The weight of each of some `numbered` words."""
        if self._readers is None:
            self._readers = self._prepared(limits)
        if not self._readers:
            return [self._total_of_paths(word, limits) for word in words]
        weights, words, before = [], iter(words), limits.memory
        while batch := list(itertools.islice(words, _BATCH)):
            weights += _checked_weights(self._readers, batch, limits)
            limits.release(limits.memory - before)
            limits.claim(32 * len(weights))
            limits.check()
        return weights

    def _prepared(self, limits: Limits) -> list[Reader]:
        """No readers if taming fails, perhaps on cycles that a word need not pass."""
        before = limits.memory
        try:
            a = self._a if self._is_tamed else tamed(self._a, limits, max_growth=_MAX_GROWTH)
        except (ArithmeticError, TypeError, BudgetExceeded):
            limits.check()
            limits.release(limits.memory - before)
            return []
        return [Reader(b, limits) for b in (a, jittered(a)) if b is not None]

    def _total_of_paths(self, word: list[int], limits: Limits) -> Weight:
        if _FOREIGN in word:
            return self._a.ring.zero
        with limits.temporarily():
            paths = applied(self._a, [self._a.labels[letter] for letter in word], limits)
            return total(paths.replace(states=[state for _, state in paths.states]), limits)


def _checked_weights(readers: list[Reader], words: list[list[int]], limits: Limits) -> list[Weight]:
    a = readers[0].machine
    weights, *twin = (reader.weights(words, limits) for reader in readers)
    for i, (word, weight) in enumerate(zip(words, weights, strict=True)):
        is_sound = is_intact(a.ring, weight)
        if not is_sound or (twin and not is_stable(a.ring, weight, twin[0][i], len(word))):
            weights[i] = _read_again(a, word, limits)
        elif a.ring.multiplies and not isinstance(weight, float):
            weights[i] = narrowed(a.ring, weight)
    return weights


def _read_again(a: Machine, word: list[int], limits: Limits) -> Weight:
    """With wide numbers or, if the semiring's operations do not take those, with care."""

    def read(form: WorkingForm) -> Weight:
        [weight] = ObjectReading(Stepper(a, form), [word]).finished(limits).weights
        if isinstance(weight, ArithmeticError):
            raise weight
        if not is_intact(a.ring, weight):
            raise range_error(a.ring, "The weight of this word")
        return weight

    try:
        with wide_form(a.ring) as form:
            weight = read(form)
    except (TypeError, AttributeError, ArithmeticError):
        return read(watchful_form(a.ring, _TOO_LITTLE))
    return narrowed(a.ring, weight)
