"""The names that users give to states and labels, and the numbers that stand for them inside."""

import abc
import enum
import itertools
from collections.abc import Hashable, Iterable, Iterator, KeysView, Sequence
from typing import Any, TypeAlias

import numpy as np

from semiring._runtime import Array

State: TypeAlias = Any
Label: TypeAlias = Any
Word: TypeAlias = tuple[Label, ...]

_BATCH = 4096  # names that are made together


class _Reserved(enum.Enum):
    __hash__ = object.__hash__  # that of an enum runs in Python

    def __repr__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return str(self.value)


class Epsilon(_Reserved):
    """The type of `EPSILON`, the label of an arc that reads nothing."""

    EPSILON = "ε"


class Backoff(_Reserved):
    """The type of `BACKOFF`, the label of an arc that is taken only where nothing else matches."""

    BACKOFF = "φ"


EPSILON = Epsilon.EPSILON
BACKOFF = Backoff.BACKOFF


class Alphabet(KeysView[Label]):
    """A read-only set of labels that keeps its order."""

    def __repr__(self) -> str:
        return f"{{{', '.join(map(repr, self))}}}" if self else "set()"


def alphabet_of(labels: Iterable[Label]) -> Alphabet:
    """The letters among some labels."""
    return Alphabet({x: None for x in labels if x is not EPSILON and x is not BACKOFF})


def numbering(names: Iterable[Hashable]) -> dict[Any, int]:
    """The position of each of some distinct names."""
    return dict(zip(names, itertools.count()))


def numbered(names: Sequence[Hashable], numbers: dict[Any, int]) -> Array:
    """The number of each name."""
    return np.fromiter(map(numbers.__getitem__, names), np.int32, len(names))


def state_names(mentioned: Iterable[State]) -> Sequence[State]:
    """The distinct states: in numeric order if all are ints, else in order of first mention."""
    names = list(dict.fromkeys(mentioned))
    if set(map(type, names)) <= {int}:
        names.sort()
        if not names or (names[0], names[-1]) == (0, len(names) - 1):
            return range(len(names))
    return tuple(names)


def label_names(mentioned: Iterable[Label]) -> tuple[Label, ...]:
    """ε, the letters (sorted if all are ints or all strings), and `BACKOFF` if it is mentioned."""
    distinct = dict.fromkeys(mentioned)
    letters = [label for label in distinct if label is not EPSILON and label is not BACKOFF]
    if set(map(type, letters)) in ({int}, {str}):
        letters.sort()
    return (EPSILON, *letters, *[BACKOFF] * (BACKOFF in distinct))


class LazyNames(Sequence[State]):
    """Names that are made when they are asked for, best many at a time."""

    @abc.abstractmethod
    def pick(self, numbers: Array) -> list[State]:
        """The names with these numbers."""

    def __iter__(self) -> Iterator[State]:
        for low in range(0, len(self), _BATCH):
            yield from self.pick(np.arange(low, min(low + _BATCH, len(self))))


def picked(names: Sequence[State], numbers: Array) -> list[State]:
    """Some of any sequence of names."""
    if names == range(len(names)):
        same: list[State] = numbers.tolist()
        return same
    if isinstance(names, LazyNames):
        return names.pick(numbers)
    return [names[number] for number in numbers.tolist()]


class Selection(LazyNames):
    """Some of a sequence of names, picked by number, with no Python object for each."""

    def __init__(self, names: Sequence[State], numbers: Array) -> None:
        self._names: Sequence[State] = names
        self._numbers: Array = numbers
        if isinstance(names, Selection):
            self._names, self._numbers = names._names, names._numbers[numbers]

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Selection(self._names, self._numbers[index])
        return self._names[self._numbers.item(index)]

    def pick(self, numbers: Array) -> list[State]:
        return picked(self._names, self._numbers[numbers])


def spell(word: Iterable[Label], limit: int = 12) -> str:
    """A word as messages show it, with the middle of a long one left out."""
    letters = [str(label) for label in word]
    if len(letters) > limit:
        letters[limit // 2 : -limit // 2] = [f"...({len(letters) - limit:,} more)..."]
    return f'"{" ".join(letters)}"' if letters else "the empty word"


def renumbered(values: Array) -> tuple[Array, Array]:
    """The distinct values of a non-negative array, sorted, and each entry's position among them."""
    highest = values.item(values.argmax()) if len(values) else 0
    if highest > 4 * len(values) + 4096:
        return np.unique(values, return_inverse=True)
    is_used = np.zeros(highest + 1, bool)
    is_used[values] = True
    if len(distinct := is_used.nonzero()[0]) > highest:
        return distinct, values
    positions = np.empty(highest + 1, np.int32)
    positions[distinct] = np.arange(len(distinct))
    return distinct, positions.take(values)
