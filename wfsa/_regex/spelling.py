"""Spell out the arcs of a graph, as one arc for each character or as the bytes of UTF-8.

Each distinct set of kinds becomes a small automaton once: a *piece* that leads from state 0 to
state 1. NumPy then puts a copy of its piece in the place of every arc.
"""

import functools
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from semiring._runtime import Array, Limits

from .characters import Kinds, Span
from .graphs import Graph

_BYTES_PER_ARC = 80
_ENCODINGS = (  # the code points, their first byte's marker, and how many bits follow that byte
    (0x0, 0x80, 0x00, 0),
    (0x80, 0x800, 0xC0, 6),
    (0x800, 0xD800, 0xE0, 12),  # surrogates have no encoding
    (0xE000, 0x10000, 0xE0, 12),
    (0x10000, 0x110000, 0xF0, 18),
)
_CONTINUATION = 0x80


class Piece(NamedTuple):
    """The paths that replace one arc."""

    num_inner: int  # states besides 0 and 1
    arcs: Array  # rows of sources, code points or bytes, and targets


class Spelled(NamedTuple):
    """The arcs of an automaton on code points or bytes. ε is -1."""

    num_states: int
    sources: Array
    codes: Array
    targets: Array


_SILENT = Piece(0, np.array([[0], [-1], [1]], np.int32))


def spell_out(graph: Graph, spans: list[list[Span]], utf8: bool, limits: Limits) -> Spelled:
    """The arcs of a graph, given the characters of each kind. Its states keep their numbers."""
    numbers: dict[Kinds | None, int] = {None: 0}
    columns = [
        (source, numbers.setdefault(kinds, len(numbers)), target)
        for source, row in enumerate(graph.rows)
        for kinds, target in row
    ]
    sources, chosen, targets = np.array(columns, np.int32).reshape(-1, 3).T
    pieces = [_SILENT]
    for kinds in filter(None, numbers):
        limits.check()
        joined = _joined(span for kind in kinds for span in spans[kind])
        pieces.append(_in_utf8(joined) if utf8 else _in_characters(joined))
        limits.claim(pieces[-1].arcs.nbytes)
    inner, sizes = np.array([(piece.num_inner, piece.arcs.shape[1]) for piece in pieces]).T
    limits.claim(_BYTES_PER_ARC * int(sizes[chosen].sum()))
    copied = (sizes.cumsum()[chosen] - sizes[chosen].cumsum()).repeat(sizes[chosen])
    copied += np.arange(len(copied))  # for each new arc, its place among those of all pieces
    starts, codes, ends = np.hstack([piece.arcs for piece in pieces])[:, copied]
    first_inner = len(graph.rows) + inner[chosen].cumsum() - inner[chosen]
    places = np.array([sources, targets, first_inner - 2], np.int32)
    sources, targets, offsets = places.repeat(sizes[chosen], axis=1)
    return Spelled(
        len(graph.rows) + int(inner[chosen].sum()),
        np.where(starts == 0, sources, offsets + starts),
        codes,
        np.where(ends == 1, targets, offsets + ends),
    )


def _joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Disjoint spans in order, with those that touch made one."""
    edges: set[int] = set()
    for span in spans:
        edges.symmetric_difference_update(span)
    ordered = sorted(edges)
    return tuple(zip(ordered[::2], ordered[1::2], strict=True))


def _in_characters(spans: tuple[Span, ...]) -> Piece:
    codes = list(itertools.chain.from_iterable(itertools.starmap(range, spans)))
    return Piece(0, np.array([[0] * len(codes), codes, [1] * len(codes)], np.int32))


@functools.lru_cache(maxsize=256)
def _in_utf8(spans: tuple[Span, ...]) -> Piece:
    """The smallest deterministic piece. A state stands for the values that its bits may take."""
    states: dict[tuple[int, tuple[Span, ...]], int] = {}
    arcs: list[tuple[int, int, int]] = []

    def branch(source: int, values: Iterable[Span], marker: int, bits: int) -> None:
        for digit, rest in _by_leading_digit(values, bits).items():
            if bits and (bits, rest) not in states:
                states[bits, rest] = 2 + len(states)
                branch(states[bits, rest], rest, _CONTINUATION, bits - 6)
            arcs.append((source, marker | digit, states[bits, rest] if bits else 1))

    for first, stop, marker, bits in _ENCODINGS:
        within = [(max(low, first), min(high, stop)) for low, high in spans]
        branch(0, [(low, high) for low, high in within if low < high], marker, bits)
    return Piece(len(states), np.array(arcs, np.int32).reshape(-1, 3).T)


def _by_leading_digit(spans: Iterable[Span], bits: int) -> dict[int, tuple[Span, ...]]:
    """For each value of all but the last bits, the values of those."""
    rests: dict[int, tuple[Span, ...]] = {}
    for low, high in spans:
        for digit in range(low >> bits, ((high - 1) >> bits) + 1):
            base = digit << bits
            rests[digit] = (
                *rests.get(digit, ()),
                (max(low - base, 0), min(high - base, 1 << bits)),
            )
    return rests
