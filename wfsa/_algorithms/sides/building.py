"""Build transducers: from arcs, from pairs of words, and from two acceptors."""

import itertools
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from semiring._algebra import Traits

from ..._core import (
    EPSILON,
    Ends,
    Label,
    Machine,
    Side,
    State,
    Symbols,
    common_ring,
    machine_from_arcs,
    machine_from_words,
)
from ..rational import concatenated
from .sides import checked_side, with_sides


def transducer_from_arcs(
    ring: Traits, arcs: Iterable[Sequence[Any]], initial: Ends, final: Ends, states: Iterable[State]
) -> Machine:
    """A transducer given as tuples."""
    return _unfolded(machine_from_arcs(ring, map(_folded, arcs), initial, final, states, ()))


def transducer_from_pairs(ring: Traits, pairs: Iterable[Any], weights: Any) -> Machine:
    """One chain of arcs from state 0 for each pair of words. The shorter word is padded with ε."""
    if weights is None and isinstance(pairs, Mapping):
        weights = pairs.values()
    return _unfolded(machine_from_words(ring, map(_aligned, pairs), weights))


def crossed(a: Machine, b: Machine) -> Machine:
    """The transducer that reads a word of one acceptor, and then writes a word of another."""
    common_ring("cross", [a, b])
    halves = with_sides(a, a.sides[0], _silent(a)), with_sides(b, _silent(b), b.sides[1])
    return concatenated(halves).replace(symbols=Symbols(a.symbols.input, b.symbols.output))


def _silent(a: Machine) -> Side:
    return Side((EPSILON,), np.zeros(len(a.labels), np.int32))


def _folded(arc: Any) -> tuple[Any, ...]:
    """The arc of an acceptor whose letters are pairs."""
    row = _fields(arc)
    if len(row) not in (4, 5):
        raise ValueError(
            f"an arc of a WFST is (source, input, output, target) or that and a weight, not {arc!r}"
        )
    return row[0], row[1:3], *row[3:]


def _aligned(pair: Any) -> Iterable[tuple[Label, Label]]:
    """The word of an acceptor whose letters are pairs."""
    words = _fields(pair)
    if len(words) != 2 or not all(isinstance(word, Iterable) for word in words):
        raise ValueError(
            f"a pair is (input word, output word), not {reprlib.repr(pair)}. A word is an iterable "
            "of labels; for a dict from inputs to outputs, pass its `.items()`."
        )
    return itertools.zip_longest(*words, fillvalue=EPSILON)


def _fields(row: Any) -> tuple[Any, ...]:
    return tuple(row) if isinstance(row, Iterable) and not isinstance(row, str | bytes) else ()


def _unfolded(a: Machine) -> Machine:
    """The transducer for an acceptor whose letters are pairs."""
    inputs, outputs = zip((EPSILON, EPSILON), *a.labels[1:], strict=True)
    return with_sides(a, checked_side(inputs), checked_side(outputs))
