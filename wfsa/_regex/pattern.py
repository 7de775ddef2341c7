"""From a regular expression to an automaton.

`syntax` parses the pattern, and `thompson` makes a graph of it. `characters` finds the few kinds of
character that the pattern tells apart, and `lookaround` and `graphs` work on those. Only the last
step, `_spell_out`, puts letters on the arcs.
"""

import functools
import itertools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from semiring import BOOLEAN, Semiring
from semiring._algebra import Traits, filled, traits_of
from semiring._runtime import Array, Limits, watched

from .._core import EPSILON, WFSA, Machine, Size, acceptor, sorted_arcs, trimmed
from .characters import Kinds, Span, is_open_ended, named_characters, partition
from .graphs import Graph, simplified, unambiguous
from .lookaround import without_lookaround
from .syntax import parse
from .thompson import Thompson

_OPEN_ENDED = r"The pattern has an open-ended class (such as ., [^a], or \w without re.ASCII)"
_BYTES_PER_ARC = 80
_ENCODINGS = (  # the code points, their first byte's marker, and how many bits follow that byte
    (0x0, 0x80, 0x00, 0),
    (0x80, 0x800, 0xC0, 6),
    (0x800, 0xD800, 0xE0, 12),  # surrogates have no encoding
    (0xE000, 0x10000, 0xE0, 12),
    (0x10000, 0x110000, 0xF0, 18),
)
_CONTINUATION = 0x80


def regex(
    pattern: str | re.Pattern[str],
    semiring: Semiring[Any] = BOOLEAN,
    *,
    alphabet: Iterable[str] | None = None,
    utf8: bool = False,
    search: bool = False,
    flags: int = 0,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFSA[Any]:
    """The automaton in which the words that `re.fullmatch` matches weigh one, and all others zero.

    It is trim, may have ε-arcs, and is about as large as the pattern with its repeats written out.
    Lookarounds, and a semiring in which one plus one is not one, can take exponentially more.

    Args:
        pattern: In Python's syntax, without back-references, conditional and atomic groups, or
            possessive repeats.
        semiring: Where the weights come from.
        alphabet: The characters that classes choose from. Those that the pattern names one by
            one are added. `.`, `[^a]`, `\\w` and `search` need this or `utf8`.
        utf8: Read the bytes of UTF-8, as the ints 0 to 255, instead of characters.
        search: Accept the words in which `re.search` finds a match.
        flags: Those of `re`.

    Raises:
        ValueError: The pattern needs an alphabet. Or it is malformed, unsupported or too large;
            then the error is an `re.error` too, and `pos` is the position.
        BudgetExceeded: A limit fired.

    >>> from wfsa import regex
    >>> a = regex("(a|bc)+d?")
    >>> a.weight("abcd"), a.weight("ab")
    (True, False)
    >>> regex("x.", alphabet="ab").weight("xb")
    True
    """
    if isinstance(pattern, re.Pattern):
        flags, pattern = flags | pattern.flags, pattern.pattern
    if not isinstance(pattern, str):
        hint = "; for bytes as labels, decode it and pass utf8=True" * isinstance(pattern, bytes)
        raise TypeError(f"a pattern is a str, not {type(pattern).__name__}{hint}")
    if not isinstance(flags, int):
        raise TypeError(f"flags must be those of `re`, such as re.IGNORECASE, not {flags!r}")
    ring, codes = traits_of(semiring), None if alphabet is None else set(map(_code, alphabet))
    limits = Limits(max_memory, timeout, "Building the pattern's automaton")
    with limits:
        return acceptor(
            _from_pattern(ring, pattern, int(flags), codes, limits, utf8=utf8, search=search)
        )


def _code(character: object) -> int:
    if not (isinstance(character, str) and len(character) == 1):
        raise ValueError(f"alphabet must hold single characters, not {character!r}")
    return ord(character)


def _from_pattern(
    ring: Traits,
    pattern: str,
    flags: int,
    alphabet: set[int] | None,
    limits: Limits,
    *,
    utf8: bool,
    search: bool,
) -> Machine:
    """The trim machine in which the words that match weigh one. `alphabet` holds code points."""
    paths = Thompson(watched(limits, parse, pattern, flags), search, limits)
    if alphabet is not None:
        alphabet = alphabet | named_characters(paths.consumed)
    elif not utf8 and any(map(is_open_ended, paths.consumed)):
        raise _needs_alphabet(search)
    within = paths.consumed if alphabet is None else None
    characters = partition(paths.atoms, alphabet, within, limits)
    graph = without_lookaround(paths, characters, limits)
    # Unless one plus one is one, a word with two paths would weigh too much.
    graph = simplified(graph, limits) if ring.is_idempotent else unambiguous(graph, limits)
    size, sources, codes, targets = _spell_out(graph, characters.spans, utf8, limits)
    letters = range(256) if utf8 else characters.code_points()
    labels = np.searchsorted(letters, codes, "right")
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[0] = ring.one
    final[graph.final] = filled(ring, 1, ring.one)
    arcs = sorted_arcs(ring, size, sources, labels, targets, filled(ring, len(labels), ring.one))
    names = EPSILON, *(letters if utf8 else map(chr, letters))
    a = trimmed(Machine(ring, arcs, initial, final, names, range(size)), limits)
    return a.replace(states=range(a.num_states))


def _needs_alphabet(search: bool) -> ValueError:
    what = "search=True allows any text around a match" if search else _OPEN_ENDED
    return ValueError(
        f"{what}, so regex must be told which characters there are. Give them as alphabet=, or "
        "pass utf8=True for all of Unicode, with bytes as labels."
    )


class _Piece(NamedTuple):
    """The paths that replace one arc."""

    num_inner: int  # states besides 0 and 1
    arcs: Array  # rows of sources, code points or bytes, and targets


class _Spelled(NamedTuple):
    """The arcs of an automaton on code points or bytes. ε is -1."""

    num_states: int
    sources: Array
    codes: Array
    targets: Array


_SILENT = _Piece(0, np.array([[0], [-1], [1]], np.int32))


def _spell_out(graph: Graph, spans: list[list[Span]], utf8: bool, limits: Limits) -> _Spelled:
    """The arcs of a graph, given the characters of each kind. Its states keep their numbers.

    Each distinct set of kinds becomes a small automaton once: a piece that leads from state 0 to
    state 1. NumPy then puts a copy of its piece in the place of every arc.
    """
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
    return _Spelled(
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


def _in_characters(spans: tuple[Span, ...]) -> _Piece:
    codes = list(itertools.chain.from_iterable(itertools.starmap(range, spans)))
    return _Piece(0, np.array([[0] * len(codes), codes, [1] * len(codes)], np.int32))


@functools.lru_cache(maxsize=256)
def _in_utf8(spans: tuple[Span, ...]) -> _Piece:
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
    return _Piece(len(states), np.array(arcs, np.int32).reshape(-1, 3).T)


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
