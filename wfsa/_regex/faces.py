"""Regular expressions as automata, and the words of an automaton."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from semiring import BOOLEAN, Semiring
from semiring._algebra import traits_of
from semiring._runtime import Limits

from .._core import WFSA, Size, Word, acceptor, machine_of
from .listing import list_words
from .pattern import from_pattern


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
) -> WFSA:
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
            from_pattern(ring, pattern, int(flags), codes, limits, utf8=utf8, search=search)
        )


def _code(character: object) -> int:
    if not (isinstance(character, str) and len(character) == 1):
        raise ValueError(f"alphabet must hold single characters, not {character!r}")
    return ord(character)


def words(a: WFSA, *, max_memory: Size = None, timeout: float | None = None) -> Iterator[Word]:
    """The words whose weight is not zero, lazily, by length and then in order.

    Letters are in their sorted order or, if they cannot be compared, in that of `a.alphabet`.
    `timeout` is for the wait for each word.
    """

    def is_accepted(word: Word) -> bool:
        try:
            return bool(a.weight(word) != machine.ring.zero)
        except FloatingPointError:  # too small or too large for a float, so not zero
            return True

    def listed() -> Iterator[Word]:
        for word in list_words(machine, is_accepted, limits):
            yield word
            limits.asked += limits.seconds

    machine, limits = machine_of(a, "words"), _ForEachWord(max_memory, timeout, "Listing words")
    return listed()


class _ForEachWord(Limits):
    """Limits whose clock starts again when the next word is asked for."""

    asked = 0.0

    @property
    def seconds(self) -> float:
        return super().seconds - self.asked
