"""The library's own JSON format, which loses nothing. docs/files.md describes it."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import semiring
from semiring._algebra import Traits, parse_weight, same_semiring, traits_of, weight_array
from semiring._builtin import BUILTINS, FiniteField, RationalFunctions
from semiring._runtime import Array, Limits

from .._core import EPSILON, Machine
from .._operations import converted
from .assembly import Columns, Ends, assemble, lossless_text, shown
from .options import Options
from .source import Source
from .unweighted import numbered_arcs

VERSION = 1
_MAX_ARGUMENT = 1_000  # symbols of a function field, or bits of a prime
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
    if document.get("version") != VERSION:
        found = shown(document.get("version"))
        raise source.error(f"expected version {VERSION}, not {found}; a newer wfsa may read it")
    try:
        columns = _columns(document, options.semiring)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise source.error(str(error)) from None
    # The order of the labels is part of what was saved.
    a = assemble(source, columns._replace(letters=range(len(columns.letters))))
    labels = np.maximum(a.arcs.labels - 1, 0).astype(np.int32)
    a = a.replace(arcs=a.arcs._replace(labels=labels), labels=tuple(columns.letters))
    if options.semiring is None or same_semiring(options.semiring, a.ring):
        return a
    return converted(a, options.semiring, None, Limits())


def _columns(document: dict[str, Any], given: Traits | None) -> Columns:
    ring = traits_of(_semiring(_member(document, "semiring", dict), given))
    arcs, initial, final = (_member(document, key, list) for key in ("arcs", "initial", "final"))
    letters = [EPSILON, *_names(_member(document, "labels", list), "labels")]
    if EPSILON in letters[1:]:
        raise ValueError('"labels" must not list ε, which is label 0')
    states = _member(document, "states", list | int)
    if isinstance(states, list):
        states = _names(states, "states")
    elif 0 <= states <= _most_states(len(arcs), len(initial) + len(final)):
        states = range(states)
    else:
        raise ValueError(f'"states" is {shown(states)}, far more than the file mentions')
    size = len(states)
    ends = [
        Ends(*_table(ring, rows, key, [size]))
        for key, rows in (("initial", initial), ("final", final))
    ]
    sources, labels, targets, weights = _table(ring, arcs, "arcs", [size, len(letters), size])
    return Columns(ring, states, letters, sources, labels, targets, weights, *ends)


def _most_states(arcs: int, ends: int) -> int:
    return 2 * arcs + ends + _UNMENTIONED_STATES


def _member(document: dict[str, Any], key: str, kind: Any) -> Any:
    if not isinstance(document.get(key), kind):
        raise ValueError(f'"{key}" is missing or of the wrong type')
    return document[key]


def _table(ring: Traits, rows: list[Any], key: str, bounds: list[int]) -> list[Array]:
    """The columns of rows that hold numbers below the bounds, and then a weight as text."""
    weights: dict[str, Any] = {}
    for position, row in enumerate(rows):
        is_row = isinstance(row, list) and len(row) == len(bounds) + 1 and type(row[-1]) is str
        if not (
            is_row and all(type(x) is int and 0 <= x < n for x, n in zip(row, bounds, strict=False))
        ):
            expected = f"numbers below {bounds} and a weight as a string"
            raise ValueError(f'"{key}"[{position}]: expected {expected}, not {shown(row)}')
        if row[-1] not in weights:
            try:
                weights[row[-1]] = parse_weight(ring, row[-1])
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
    return {"name" if BUILTINS.get(traits.name) is ring else "custom": traits.name}


def _names(encoded: list[Any], key: str) -> tuple[Any, ...]:
    names = tuple(map(_decode, encoded))
    if len(set(names)) < len(names):
        raise ValueError(f'"{key}" lists a name twice')
    return names


def _decode(value: Any) -> Any:
    match value:
        case None | int() | str():
            return value
        case {"tuple": list(items)}:
            return tuple(map(_decode, items))
        case {"frozenset": list(items)}:
            return frozenset(map(_decode, items))
        case {"float": str(text)} if not math.isnan(float(text)):
            return float(text)
        case {"fraction": [int(numerator), int(denominator)]}:
            return Fraction(numerator, denominator)
        case {"bytes": str(digits)}:
            return bytes.fromhex(digits)
        case {"epsilon": True}:
            return EPSILON
    raise ValueError(f"{shown(value)} is not a name")


def _encode(name: Any) -> Any:
    name = name.item() if isinstance(name, np.generic) else name
    if name is None or type(name) in (bool, int, str):
        return name
    if type(name) is tuple:
        return {"tuple": list(map(_encode, name))}
    if type(name) is frozenset:
        return {"frozenset": sorted(map(_encode, name), key=repr)}
    if type(name) is float and not math.isnan(name):
        return {"float": repr(name)}
    if type(name) is Fraction:
        return {"fraction": [name.numerator, name.denominator]}
    if type(name) is bytes:
        return {"bytes": name.hex()}
    if name is EPSILON:
        return {"epsilon": True}
    raise ValueError(
        f"JSON cannot hold the name {name!r}, a {type(name).__name__}. It holds strings, bytes, "
        "numbers, None, and tuples and frozensets of those."
    )


def write(a: Machine) -> Iterator[bytes]:
    """One line per arc, so that the file can be read and compared by people."""
    ring, ends = a.ring, {"initial": a.start, "final": a.ends}
    weights = a.arcs.weights.tolist()
    distinct = {*weights, *a.start.values(), *ends["final"].values()}
    text = {weight: json.dumps(lossless_text(ring, weight)) for weight in distinct}
    most = _most_states(a.num_arcs, sum(map(len, ends.values())))
    is_counted = a.states == range(min(a.num_states, most))
    header = {
        "format": "wfsa",
        "version": VERSION,
        "semiring": _describe(ring),
        "states": a.num_states if is_counted else list(map(_encode, a.states)),
        "labels": list(map(_encode, a.labels[1:])),
    }
    members = [f'"{key}": {json.dumps(value)}' for key, value in header.items()]
    for key, vector in ends.items():
        members.append(f'"{key}": [{", ".join(f"[{q}, {text[w]}]" for q, w in vector.items())}]')
    yield ("{\n" + ",\n".join([*members, '"arcs": ['])).encode()
    separator = ""
    for (p, x, q), weight in zip(numbered_arcs(a), weights, strict=True):
        yield f"{separator}\n  [{p}, {x}, {q}, {text[weight]}]".encode()
        separator = ","
    yield b"\n]\n}\n"
