r"""Back-off language models in the ARPA format.

Any prose comes first. Then `\data\` with a line `ngram N=count` for each order, a section
`\N-grams:` for each order, and `\end\`. A line of a section holds log10 of a probability, N words,
and perhaps log10 of a back-off weight.
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semiring._runtime import Array

from .._algorithms.convert import converted
from .._algorithms.ngrams import SENTENCE_END, SENTENCE_START, Ngrams, backoff_machine
from .._core import Machine
from .options import Options
from .source import Source
from .text import Fields, parse_number, shown

_HEADING = re.compile(r"^[ \t]*(\\.*)\n", re.MULTILINE)
_COUNT = re.compile(r"ngram[ \t]+([0-9]{1,9})[ \t]*=[ \t]*([0-9]{1,18})")
IRSTLM = "iARPA", "qARPA"
"""The first lines of IRSTLM's files that look like ARPA, but hold other numbers."""
_MAX_ORDER = 100
_LARGEST_LOGARITHM = 1e300  # so that no sum of a few overflows


class _Piece(NamedTuple):
    """Whole lines up to the next heading, or a part of them."""

    heading: str
    heading_line: int
    text: str
    first_line: int


class _Section(NamedTuple):
    heading: str
    line: int
    pieces: Iterator[_Piece]


def read(source: Source, options: Options) -> Machine:
    """The automaton in which a sentence costs -ln of its probability, `</s>` included."""
    if (first := "".join(source.head_text.split(maxsplit=1)[:1])) in IRSTLM:
        raise source.error(
            f"this is IRSTLM's {first} format, whose numbers are not yet the probabilities. "
            "`compile-lm --text=yes` makes ARPA text of it.",
            1,
        )
    sections = _sections(source)
    counts = _counts(source, sections)
    vocabulary: dict[str, int] = {}
    orders, section = [], next(sections)
    for n, count in enumerate(counts, 1):
        if section.heading == f"\\{n}-grams:":
            orders.append(_ngrams(source, section, n, count, vocabulary))
            section = next(sections)
        elif count or n == 1:
            raise _unexpected(source, f"\\{n}-grams:", section)
        else:
            orders.append(Ngrams(np.empty((0, n), np.int32), np.empty(0), np.empty(0)))
    if section.heading != "\\end\\":
        raise _unexpected(source, "\\end\\", section)
    model = backoff_machine(list(vocabulary), orders, source.limits)
    return converted(model, options.semiring or model.ring, None, source.limits)


def _sections(source: Source) -> Iterator[_Section]:
    """Each heading with the text under it. The first and the last heading are empty."""
    for (heading, line), pieces in itertools.groupby(_pieces(source), lambda piece: piece[:2]):
        yield _Section(heading, line, pieces)


def _pieces(source: Source) -> Iterator[_Piece]:
    heading, heading_line, line = "", 0, 1
    for line, block in source.text_blocks():
        for position, text in enumerate(_HEADING.split(block) if "\\" in block else [block]):
            if position % 2:
                heading, heading_line, line = text.rstrip(" \t"), line, line + 1
            else:
                yield _Piece(heading, heading_line, text, line)
                line += text.count("\n")
    yield _Piece("", max(line - 1, 1), "", line)


def _unexpected(source: Source, expected: str, section: _Section) -> Exception:
    found = f"not {section.heading[:40]}" if section.heading else "but the file ends"
    return source.error(f"expected the heading {expected}, {found}", section.line)


def _counts(source: Source, sections: Iterator[_Section]) -> list[int]:
    """How many n-grams each order has. The prose before them may show headings of its own."""
    counts: list[int] = []
    for section in sections:
        for piece in section.pieces if section.heading == "\\data\\" else ():
            for line, text in enumerate(piece.text.split("\n"), piece.first_line):
                if not text:
                    continue
                match = _COUNT.fullmatch(text := text.strip(" \t"))
                if match and int(match[1]) == len(counts) + 1 <= _MAX_ORDER:
                    counts.append(int(match[2]))
                elif match or (counts and text[:1] not in "#"):
                    expected = f"`ngram {len(counts) + 1}=` and a count, up to order {_MAX_ORDER}"
                    raise source.error(f"expected {expected}, not {shown(text)}", line)
        if counts:
            return counts
    raise _unexpected(source, "\\data\\ and then `ngram 1=` and a count", section)


def _ngrams(
    source: Source, section: _Section, n: int, count: int, vocabulary: dict[str, int]
) -> Ngrams:
    """The n-grams of a section. Those of order 1 make up the vocabulary."""
    parts = [_columns(source, piece, n, vocabulary) for piece in section.pieces]
    lines, words, cost, backoff = map(np.concatenate, zip(*parts, strict=True))
    if len(lines) != count:
        line = lines.item(min(count, len(lines) - 1)) if len(lines) else section.line
        message = f"\\data\\ announces {count:,} {n}-grams, but their section has {len(lines):,}"
        raise source.error(message, line)
    if len(repeated := _repeated(words, len(vocabulary))):
        ngram = " ".join(np.array(list(vocabulary), object)[words[repeated.min()]])
        raise source.error(f"{shown(ngram)} is listed twice", lines.item(repeated.min()))
    for marker in SENTENCE_START, SENTENCE_END:
        if marker not in vocabulary:
            message = f"the 1-grams lack {marker}, which the cost of a sentence needs"
            raise source.error(message, section.line)
    endless = np.isinf(cost) & (words[:, -1] == vocabulary[SENTENCE_END])
    if n > 1 and endless.any():
        message = f"a probability of 0 for {SENTENCE_END} cannot override backing off; write -99"
        raise source.error(message, lines.item(endless.argmax()))
    return Ngrams(words, cost, backoff)


def _columns(
    source: Source, piece: _Piece, n: int, vocabulary: dict[str, int]
) -> tuple[Array, Array, Array, Array]:
    """The line, words, cost and back-off cost of each n-gram in a piece."""
    rows = Fields(piece.text, piece.first_line)
    has_backoff = rows.count == n + 2
    if (is_bad := ~has_backoff & (rows.count != n + 1)).any():
        expected = f"a logarithm, {n} word{'s' * (n > 1)} and perhaps a back-off weight"
        found, line = rows.count[is_bad][0], rows.line[is_bad].item(0)
        raise source.error(f"expected {expected}, not {found} field{'s' * int(found > 1)}", line)
    cost = _costs(source, rows.texts(rows.first), "a probability", rows.line)
    backoff, texts = np.zeros(len(cost)), rows.texts(rows.first[has_backoff] + n + 1)
    backoff[has_backoff] = _costs(source, texts, "a back-off weight", rows.line[has_backoff])
    texts = rows.texts((rows.first[:, np.newaxis] + np.arange(1, n + 1)).ravel())
    for word in texts if n == 1 else ():
        vocabulary.setdefault(word, len(vocabulary))
    try:
        words = np.fromiter(map(vocabulary.__getitem__, texts), np.int32, len(texts))
    except KeyError as error:
        [word] = error.args
        line = rows.line.item(texts.index(word) // n)
        raise source.error(f"the word {shown(word)} is not among the 1-grams", line) from None
    return rows.line, words.reshape(-1, n), cost, backoff


def _costs(source: Source, texts: list[str], what: str, lines: Array) -> Array:
    """The costs that some logarithms to base 10 stand for."""
    what = f"the logarithm of {what}"
    try:
        logarithms = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        pairs = zip(texts, lines.tolist(), strict=True)
        logarithms = np.array([parse_number(source, text, what, line) for text, line in pairs])
    for bad in np.flatnonzero(~(abs(logarithms) < _LARGEST_LOGARITHM) & (logarithms != -np.inf)):
        raise source.error(f"{shown(texts[bad])} cannot be {what}", lines.item(bad))
    costs: Array = 0.0 - math.log(10) * logarithms
    return costs


def _repeated(words: Array, width: int) -> Array:
    """The rows that equal an earlier one."""
    keys = np.zeros(len(words), np.int64)
    for column in words.T:
        if int(keys.max(initial=0)) >= 2**62 // max(width, 1):
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * width + column
    order = np.argsort(keys, kind="stable")
    repeated: Array = order[1:][np.diff(keys[order]) == 0]
    return repeated
