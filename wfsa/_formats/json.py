"""The library's own JSON format, which loses nothing. docs/formats.md describes it."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import semiring
from semiring._algebra import (
    TOLERANCE,
    Traits,
    checked_tolerance,
    traits_of,
    weight_array,
)
from semiring._builtin import BUILTINS, CONSTRUCTORS, Constructed, FiniteField, RationalFunctions
from semiring._runtime import Array, Limits

from .._core import BACKOFF, EPSILON, Label, Machine
from .assembly import Columns, Ends, LabelColumn, assemble
from .options import Options, WriteOptions
from .source import Source
from .text import lossless_text, parse_within, shown
from .unweighted import numbered_arcs

_VERSIONS = 1, 2
_SIDES = ("labels", "symbols"), ("output_labels", "output_symbols")  # the members for each
_MAX_ARGUMENT = 1_000  # symbols of a function field, or bits of a prime
_MAX_PARTS = 100  # of a product
_UNMENTIONED_STATES = 1_000  # that a bare count of states may add


def read(source: Source, options: Options) -> Machine:
    """Nothing in the file is evaluated or unpickled."""
    text = source.text()
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"expected JSON: {error.msg}", error.lineno) from None
    except (ValueError, RecursionError):
        raise source.error(
            "expected JSON, but a number is too long or the nesting too deep"
        ) from None
    if not isinstance(document, dict) or document.get("format") != "wfsa":
        raise source.error('expected a JSON object with "format": "wfsa"', 1)
    if (version := document.get("version")) not in _VERSIONS:
        raise source.error(
            f"expected version 1 or 2, not {shown(version)}; a newer wfsa may read it"
        )
    try:
        columns = _columns(document, options.semiring, source.limits)
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise source.error(str(error)) from None
    return assemble(source, columns, options)


def _columns(document: dict[str, Any], given: Traits | None, limits: Limits) -> Columns:
    ring = traits_of(_semiring(_member(document, "semiring", dict), given))
    arcs, initial, final = (_member(document, key, list) for key in ("arcs", "initial", "final"))
    sides = _SIDES[: 1 + ("output_labels" in document)]
    alphabets = [_letters(document, key) for key, _ in sides]
    states = _member(document, "states", list | int)
    if isinstance(states, list):
        states = _decoded_names(states, "states")
    elif 0 <= states <= _most_states(len(arcs), len(initial) + len(final)):
        states = range(states)
    else:
        raise ValueError(f'"states" is {shown(states)}, far more than the file mentions')
    size = len(states)
    ends = [
        Ends(*_table(ring, rows, key, [size], limits))
        for key, rows in (("initial", initial), ("final", final))
    ]
    bounds = [size, *map(len, alphabets), size]
    sources, *labels, targets, weights = _table(ring, arcs, "arcs", bounds, limits)
    label_columns = [
        LabelColumn(letters, column, _ids(document, key), is_ordered=True)
        for letters, column, (_, key) in zip(alphabets, labels, sides, strict=True)
    ]
    tolerance = checked_tolerance(document.get("tolerance", TOLERANCE), ring)
    return Columns(
        ring, states, sources, label_columns, targets, weights, ends[0], ends[1], tolerance
    )


def _letters(document: dict[str, Any], key: str) -> tuple[Label, ...]:
    letters = _decoded_names(_member(document, key, list), key)
    if EPSILON in letters or BACKOFF in letters[:-1]:
        raise ValueError(f'"{key}" must not list ε, which is label 0, and lists back-off last')
    return EPSILON, *letters


def _ids(document: dict[str, Any], key: str) -> dict[Label, int] | None:
    if key not in document:
        return None
    rows = _member(document, key, list)
    for row in rows:
        if not (isinstance(row, list) and len(row) == 2 and type(row[1]) is int):
            raise ValueError(f'"{key}": expected a name and an id, not {shown(row)}')
    names = _decoded_names([name for name, _ in rows], key)
    return {name: row[1] for name, row in zip(names, rows, strict=True)}


def _most_states(arcs: int, ends: int) -> int:
    return 2 * arcs + ends + _UNMENTIONED_STATES


def _member(document: dict[str, Any], key: str, kind: Any) -> Any:
    if not isinstance(document.get(key), kind):
        raise ValueError(f'"{key}" is missing or of the wrong type')
    return document[key]


def _table(
    ring: Traits, rows: list[Any], key: str, bounds: list[int], limits: Limits
) -> list[Array]:
    """The columns of rows that hold numbers below the bounds, and then a weight as text."""
    weights: dict[str, Any] = {}
    for position, row in enumerate(rows):
        limits.check()
        is_row = isinstance(row, list) and len(row) == len(bounds) + 1 and type(row[-1]) is str
        if not (
            is_row and all(type(x) is int and 0 <= x < n for x, n in zip(row, bounds, strict=False))
        ):
            expected = f"numbers below {bounds} and a weight as a string"
            raise ValueError(f'"{key}"[{position}]: expected {expected}, not {shown(row)}')
        if row[-1] not in weights:
            try:
                weights[row[-1]] = parse_within(ring, row[-1], limits)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    f'"{key}"[{position}]: {shown(row[-1])} is no weight: {error}'
                ) from None
    columns = [np.array([row[i] for row in rows], np.int32) for i in range(len(bounds))]
    return [*columns, weight_array(ring, [weights[row[-1]] for row in rows])]


def _semiring(description: dict[str, Any], given: Traits | None) -> Any:
    match description:
        case {"name": "finite_field", "p": int(p)} if p.bit_length() <= _MAX_ARGUMENT:
            return semiring.finite_field(p)
        case {"name": "rational_functions", "symbols": list(names)} if len(names) <= _MAX_ARGUMENT:
            return semiring.rational_functions(*names)
        case {"name": "product" | "lexicographic" as name, "parts": list(parts)} if (
            len(parts) <= _MAX_PARTS
        ):
            return CONSTRUCTORS[name](*(_semiring(part, None) for part in parts))
        case {"name": "expectation", "order": int(order)}:
            return CONSTRUCTORS["expectation"](order=order)
        case {"name": "k_best", "k": int(k)}:
            return CONSTRUCTORS["k_best"](k)
        case {"name": str(name)} if name in BUILTINS:
            return BUILTINS[name]
        case {"custom": str(name)}:
            if given is None:
                raise ValueError(f"the weights belong to {shown(name)}; pass that as `semiring`")
            return given
    raise ValueError(f"the semiring {shown(description)} is unknown")


def _describe(traits: Traits) -> dict[str, Any]:
    ring = traits.given
    if type(ring) is FiniteField and ring.p.bit_length() <= _MAX_ARGUMENT:
        return {"name": "finite_field", "p": ring.p}
    if type(ring) is RationalFunctions and len(ring.symbols) <= _MAX_ARGUMENT:
        return {"name": "rational_functions", "symbols": list(map(str, ring.symbols))}
    if isinstance(ring, Constructed):
        parts = list(map(_describe, traits.parts))
        if ring.constructor == "expectation":
            return {"name": "expectation", "order": ring.options.get("order", 1)}
        if ring.constructor == "k_best":
            return {"name": "k_best", "k": ring.arguments[0]}
        if len(parts) <= _MAX_PARTS and all("name" in part for part in parts):
            return {"name": ring.constructor, "parts": parts}
    return {"name" if BUILTINS.get(traits.name) is ring else "custom": traits.name}


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """One line per arc, so that the file can be read and compared by people."""
    distinct = {*a.arcs.weights.tolist(), *a.start.values(), *a.ends.values()}
    text = {
        weight: json.dumps(lossless_text(a.ring, weight, options.limits)) for weight in distinct
    }
    members = [f'"{key}": {json.dumps(value)}' for key, value in _header(a).items()]
    for key, vector in ("initial", a.start), ("final", a.ends):
        members.append(f'"{key}": [{", ".join(f"[{q}, {text[w]}]" for q, w in vector.items())}]')
    yield ("{\n" + ",\n".join([*members, '"arcs": ['])).encode()
    sides = [side.column.tolist() for side in a.sides[: 1 + a.is_transducer]]
    labels = [", ".join(map(str, numbers)) for numbers in zip(*sides, strict=True)]
    separator = ""
    for (p, x, q), weight in zip(numbered_arcs(a), a.arcs.weights.tolist(), strict=True):
        yield f"{separator}\n  [{p}, {labels[x]}, {q}, {text[weight]}]".encode()
        separator = ","
    yield b"\n]\n}\n"


def _header(a: Machine) -> dict[str, Any]:
    """The version is the lowest that holds the automaton, so that older releases can read it."""
    most = _most_states(a.num_arcs, len(a.start) + len(a.ends))
    is_counted = a.states == range(min(a.num_states, most))
    members: dict[str, Any] = {}
    for side, (labels, symbols) in enumerate(_SIDES[: 1 + a.is_transducer]):
        members[labels] = list(map(_encoded, a.sides[side].letters[1:]))
        if (ids := a.symbols[side]) is not None:
            members[symbols] = [[_encoded(name), key] for name, key in ids.items()]
    if a.tolerance != TOLERANCE:
        members["tolerance"] = a.tolerance
    return {
        "format": "wfsa",
        "version": 1 if len(members) == 1 and a.labels[-1] is not BACKOFF else 2,
        "semiring": _describe(a.ring),
        "states": a.num_states if is_counted else list(map(_encoded, a.states)),
        **members,
    }


# The names of states and labels, as JSON values that keep their types


def _decoded_names(values: list[Any], key: str) -> tuple[Label, ...]:
    """The distinct names in the member `key`."""
    names = tuple(map(_decoded, values))
    if len(set(names)) < len(names):
        raise ValueError(f'"{key}" lists a name twice')
    return names


def _decoded(value: object) -> Label:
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


def _encoded(name: Label) -> Any:
    """A name as a JSON value."""
    name = name.item() if isinstance(name, np.generic) else name
    if name is None or type(name) in (bool, int, str):
        return name
    if type(name) is tuple:
        return {"tuple": list(map(_encoded, name))}
    if type(name) is frozenset:
        return {"frozenset": sorted(map(_encoded, name), key=repr)}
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
