"""The names that users give to states and labels, and the numbers that stand for them inside."""

import abc
import enum
import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator, KeysView, Sequence
from typing import Any, TypeAlias

import numpy as np

from semiring._runtime import Array, Limits, limits_in_force

State: TypeAlias = Any
Label: TypeAlias = Any
Word: TypeAlias = tuple[Label, ...]

_BATCH = 4096  # names that are made together
_PIECE = 1 << 16  # labels that are read between two looks at the limits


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
_PLAIN = {int, str, tuple, Epsilon}  # the usual types of labels
_MIXED_KINDS = (
    "got letters that are characters and letters that are numbers, which never match. If the "
    "numbers are bytes, give text as `text.encode()`, and bytes to an automaton over characters "
    "as `data.decode()`; `relabel` changes the letters."
)


class Alphabet(KeysView[Label]):
    """A read-only set of labels that keeps its order."""

    def __repr__(self) -> str:
        return f"{{{', '.join(map(repr, self))}}}" if self else "set()"


def plain(name: Any) -> Any:
    """A state or a label. The entries of a tensor, which hash by identity, become Python values."""
    if isinstance(name, np.generic) or not (hasattr(name, "item") and hasattr(name, "ndim")):
        return name
    if name.ndim:
        raise TypeError(f"an array of shape {tuple(name.shape)} cannot name a state or a label")
    return name.item()


def plain_labels(values: Iterable[Any], limits: Limits | None = None) -> list[Label]:
    """A word or a column as a list of Python values. It may be any iterable, or any flat array."""
    labels: list[Label] = []
    for piece in plain_pieces(values):
        if len(piece) == _PIECE:
            limits = limits or limits_in_force() or Limits(stage="Reading a word")
            limits.claim(8 * _PIECE)
            limits.check()
        labels += piece
    return labels


def plain_pieces(values: Any) -> Iterator[list[Label]]:
    """`plain_labels` piece by piece, within the time limit that is in force."""
    if len(shape := getattr(values, "shape", [0])) != 1:
        raise ValueError(f"a word or a column has one dimension, not the shape {tuple(shape)}")
    is_array = hasattr(values, "tolist")
    rest = getattr(values, "iloc", values) if is_array else iter(values)
    for low in itertools.count(0, _PIECE):
        piece = rest[low : low + _PIECE].tolist() if is_array else [*itertools.islice(rest, _PIECE)]
        yield piece if _PLAIN.issuperset(map(type, piece)) else [*map(plain, piece)]
        if len(piece) < _PIECE:
            return
        if limits := limits_in_force():
            limits.check()


def table_rows(table: Iterable[Any]) -> Iterable[Any]:
    """The rows of any collection. A pandas DataFrame would give the names of its columns."""
    return table.itertuples(index=False, name=None) if hasattr(table, "itertuples") else table


def as_array(values: Any) -> Array:
    """Any array as one of NumPy, if possible with no copy. A tensor loses its gradient."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        if values.is_floating_point() and values.element_size() < 4:  # NumPy has no bfloat16
            values = values.float()
    return np.asarray(values)


def kind_of(labels: Iterable[Label]) -> type | None:
    """`str` if all letters are single characters, `int` if all are bytes, and otherwise None."""
    letters = [x for x in labels if x is not EPSILON and x is not BACKOFF]
    if letters and all(type(x) is int and 0 <= x < 256 for x in letters):
        return int
    return str if letters and all(isinstance(x, str) and len(x) == 1 for x in letters) else None


def require_one_kind(function: str, *kinds: type | None) -> None:
    """Refuse letters that could never match, given the `kind_of` each operand's."""
    if str in kinds and int in kinds:
        raise ValueError(f"{function} {_MIXED_KINDS}")


def warn_of_kind(word: object, kind: type | None) -> None:
    """Point out a string that weighs zero because its letters are not of the automaton's kind."""
    if isinstance(word, (str, bytes)) and word and kind not in (None, type(word[0])):
        warnings.warn(f"weight {_MIXED_KINDS}", stacklevel=2)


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

    def __repr__(self) -> str:
        return f"<{len(self):,} names of states>"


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
    """A word as messages show it, with the middle of a long one left out.

    Numbers that are the bytes of a printable text are followed by that text.
    """
    labels = list(word)
    letters = [str(label) for label in labels]
    if len(letters) > limit:
        letters[limit // 2 : -limit // 2] = [f"...({len(letters) - limit:,} more)..."]
    return f'"{" ".join(letters)}"{_as_text(labels, 4 * limit)}' if letters else "the empty word"


def _as_text(labels: list[Any], limit: int) -> str:
    if not all(type(x) is int and (32 <= x < 256 or x in (9, 10)) for x in labels):
        return ""
    text = bytes(labels).decode(errors="backslashreplace")  # it may end inside a character
    text = text if len(text) <= limit else f"{text[: limit // 2]}...{text[-limit // 2 :]}"
    return f" (as bytes, {text!r})"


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
