"""The names of states and labels as JSON values that keep their types."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._core import BACKOFF, EPSILON
from .values import shown


def decoded_names(values: list[Any], key: str) -> tuple[Any, ...]:
    """The distinct names in the member `key`."""
    names = tuple(map(_decoded, values))
    if len(set(names)) < len(names):
        raise ValueError(f'"{key}" lists a name twice')
    return names


def _decoded(value: Any) -> Any:
    match value:
        case None | int() | str():
            return value
        case {"tuple": list(items)}:
            return tuple(map(_decoded, items))
        case {"frozenset": list(items)}:
            return frozenset(map(_decoded, items))
        case {"float": str(text)} if not math.isnan(float(text)):
            return float(text)
        case {"fraction": [int(numerator), int(denominator)]}:
            return Fraction(numerator, denominator)
        case {"bytes": str(digits)}:
            return bytes.fromhex(digits)
        case {"epsilon": True}:
            return EPSILON
        case {"backoff": True}:
            return BACKOFF
    raise ValueError(f"{shown(value)} is not a name")


def encoded(name: Any) -> Any:
    """A name as a JSON value."""
    name = name.item() if isinstance(name, np.generic) else name
    if name is None or type(name) in (bool, int, str):
        return name
    if type(name) is tuple:
        return {"tuple": list(map(encoded, name))}
    if type(name) is frozenset:
        return {"frozenset": sorted(map(encoded, name), key=repr)}
    if type(name) is float and not math.isnan(name):
        return {"float": repr(name)}
    if type(name) is Fraction:
        return {"fraction": [name.numerator, name.denominator]}
    if type(name) is bytes:
        return {"bytes": name.hex()}
    if name is EPSILON or name is BACKOFF:
        return {name.name.lower(): True}
    raise ValueError(
        f"JSON cannot hold the name {name!r}, a {type(name).__name__}. It holds strings, bytes, "
        "numbers, None, and tuples and frozensets of those."
    )
