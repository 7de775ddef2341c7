"""The initial and final states that a user gives, and their weights."""

import numbers
import reprlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from semiring._algebra import (
    Traits,
    checked_weights,
    filled,
    is_number,
)
from semiring._runtime import Array, Weight

from .names import (
    State,
    plain_labels,
)

Ends: TypeAlias = Iterable[State] | Mapping[State, Weight]
"""The initial or final states that a user gives: a list, or a mapping to their weights."""


def end_vector(
    ring: Traits, size: int, ends: Ends, role: str, number: Callable[[State], int]
) -> Array:
    """The initial or final weight of every state, from those that a user names."""
    weights = end_weights(ring, ends, role, range(size) if hasattr(ends, "tolist") else ())
    return dense_ends(ring, size, np.array(list(map(number, weights)), np.int64), weights, role)


def end_weights(
    ring: Traits, ends: Any, role: str, known: Collection[State]
) -> Mapping[State, Any]:
    """Each named state with its weight, which is not yet checked.

    Any hashable value can name a state, so a vector of weights would pass for a list of new states.
    The states that are `known` from elsewhere tell the two apart.
    """
    if isinstance(ends, Mapping):
        named = dict(zip(plain_labels(ends), ends.values(), strict=True))
        if len(named) < len(ends):
            raise ValueError(f"{role} gives one state two weights")
        return named
    if isinstance(ends, str | bytes) or not hasattr(ends, "__iter__"):
        raise TypeError(f"{role} must be a list of states or a dict of weights, such as [{ends!r}]")
    is_array, is_series = hasattr(ends, "tolist"), hasattr(ends, "iloc")
    names = ends.tolist() if is_array else plain_labels(ends)
    is_doubtful = bool(known) and _looks_like_weights(names, known, is_array)
    if is_series and all(key in known for key in ends.index):
        if is_doubtful or not all(name in known for name in names):
            return dict(zip(ends.index.tolist(), names, strict=True))
        is_doubtful = ends.index.tolist() != list(range(len(names))) and set(names) <= {0, 1}
    if is_doubtful:
        raise TypeError(
            f"{role} lists states, but {reprlib.repr(names)} looks like weights. Give those as a "
            "dict, {state: weight}. If states are meant, give each of them the weight one."
        )
    return dict.fromkeys(names, ring.one)


def dense_ends(
    ring: Traits, size: int, states: Array, ends: Mapping[State, Any], role: str
) -> Array:
    """The weight of every state, given the numbers of those that `end_weights` names."""
    vector = filled(ring, size, ring.zero)
    vector[states] = checked_weights(
        ring, list(ends.values()), lambda i: f"{role} state {list(ends)[i]!r}"
    )
    return vector


def _looks_like_weights(names: list[Any], known: Collection[State], is_array: bool) -> bool:
    kinds = set(map(type, names))
    if (
        len(names) == len(known) > 1
        and kinds <= {float, bool}
        and not kinds & set(map(type, known))
    ):
        return True
    if kinds <= {int, str}:
        return is_array and len(names) == len(known) > 2 and set(names) <= {0, 1}
    return any(_is_stray(name, known) for name in names)


def _is_stray(name: Any, known: Collection[State]) -> bool:
    """Whether a name is that of no known state, but a fraction or a state with a number."""
    if isinstance(name, list | tuple):
        is_pair = len(name) == 2 and is_number(name[1]) and isinstance(name[0], Hashable)
        return is_pair and name[0] in known and (isinstance(name, list) or name not in known)
    return is_number(name) and not isinstance(name, numbers.Integral) and name not in known
