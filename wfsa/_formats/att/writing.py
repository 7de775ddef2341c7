"""Write AT&T text that reads back as it was."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Weight

from ..._core import Machine
from ..options import WriteOptions
from ..single_start import with_costs, with_single_start
from ..spelling import MAX_ID, Spelling, check_tokens, is_integer
from ..values import is_count, is_weight, lossless_text, shown
from .dialects import EPSILONS, ESCAPES, MARKED_EPSILONS, escaped, is_greek_epsilon
from .reading import NOT_FINAL

_BATCH = 1 << 16  # arcs written at a time
_ESCAPED = "|".join(ESCAPES)


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """The start's lines come first."""
    if options.format in EPSILONS:
        yield from _in_dialect(a, options)
        return
    a, two_labels = with_single_start(a), a.is_transducer or not options.acceptor
    _check_names(a, options.spellings, two_labels=two_labels)
    labels = label_texts(a, [spelling.names for spelling in options.spellings[: 1 + two_labels]])
    lines = text_lines(a, labels, _weight_suffixes(a, two_labels=two_labels), keeps_all=True)
    if len({spelling.table is None for spelling in options.spellings}) > 1 and a.ring.is_boolean:
        # Between tabs, ids beside names would look like foma's digits.
        lines = (chunk.replace(b"\t", b" ") for chunk in lines)
    yield from lines


def joined(entries: Iterator[tuple[str, Iterator[bytes]]]) -> Iterator[bytes]:
    """Automata are parted by `--`, and have no keys."""
    for position, (_, chunks) in enumerate(entries):
        yield b"--\n" * bool(position)
        yield from chunks


def text_lines(
    a: Machine, labels: list[str], suffix: Callable[[Weight], str], *, keeps_all: bool = False
) -> Iterator[bytes]:
    """The lines of an automaton with a single start, given the text of each label and weight.

    The start becomes state 0. With `keeps_all`, states keep their names if they can, and a start
    that no arc leaves is named by a line that says that it is not final.
    """
    if not a.start:
        return
    (first, *columns), [start], finals = a.arcs, a.start, dict(a.ends)
    names = _state_numbers(a, start, keeps_names=keeps_all)
    label_column = np.array(labels, object)

    def line_end(weight: Weight) -> str:
        return f"{suffix(weight)}\n"

    def arc_lines(low: int, high: int) -> Iterator[bytes]:
        for begin in range(low, high, _BATCH):
            span = np.arange(begin, min(begin + _BATCH, high))
            label, target, weight = (column[span] for column in columns)
            ends = np.column_stack([first.searchsorted(span, "right") - 1, target])
            fields = np.empty((len(span), 4), object)
            fields[:, :2] = _texts(names[ends].ravel(), "{}\t".format).reshape(-1, 2)
            fields[:, 2], fields[:, 3] = label_column[label], _texts(weight, line_end)
            yield "".join(fields.ravel().tolist()).encode()

    if first[start] == first[start + 1]:
        if start in finals and not (keeps_all and a.num_arcs):  # before arcs it would be a key
            yield f"{names[start]}{line_end(finals.pop(start))}".encode()
        elif keeps_all:
            yield f"{names[start]}\t{NOT_FINAL}\n".encode()
        if not keeps_all:
            return
    for span in first[start : start + 2], (0, first[start]), (first[start + 1], a.num_arcs):
        yield from arc_lines(*span)
    yield "".join(f"{names.item(q)}{line_end(w)}" for q, w in finals.items()).encode()


def _texts(values: Array, text_of: Callable[[Any], str]) -> Array:
    """The text of each value. Numbers recur, and each is spelled once."""
    places: Any = slice(None)
    if values.dtype.kind in "bif":
        values, places = np.unique(values, return_inverse=True)
    texts: Array = np.fromiter(map(text_of, values.tolist()), object, len(values))[places]
    return texts


def _state_numbers(a: Machine, start: int, *, keeps_names: bool) -> Array:
    numbers = np.arange(a.num_states)
    if not keeps_names:
        numbers[[0, start]] = start, 0
    elif a.states != range(a.num_states) and all(
        is_integer(q) and 0 <= q <= MAX_ID for q in a.states
    ):
        return np.array(a.states, np.int64)
    return numbers


def label_texts(a: Machine, sides: list[list[str]]) -> list[str]:
    """The fields of each of the machine's labels, given the text of each letter of each side."""
    columns = [
        [names[letter] for letter in side.column.tolist()]
        for names, side in zip(sides, a.sides, strict=False)
    ]
    return list(map("\t".join, zip(*columns, strict=True)))


def _check_names(a: Machine, spellings: Sequence[Spelling], *, two_labels: bool) -> None:
    """Refuse names that would be read as something else, unless a table says what they are."""
    labels = np.flatnonzero(np.bincount(a.arcs.labels))
    written = [
        spelling.used + spelling.names[: not side.column[labels].all()]
        for spelling, side in zip(spellings, a.sides, strict=True)
    ]
    for spelling, names in zip(spellings, written, strict=True):
        advice = 'format="hfst" and format="foma" hold blanks, and JSON holds any label.'
        check_tokens(names, "AT&T text", r"[\x00\t\n\r ]", advice)
        if spelling.table is None or spelling.is_saved:
            continue
        check_tokens(spelling.used, "AT&T text", rf"{_ESCAPED}|^({'|'.join(MARKED_EPSILONS)})$")
        is_silent = "ε" in spelling.used and not is_greek_epsilon(
            "\t".join(written[0] + written[1]), two_labels=two_labels
        )
        if is_silent or (names and all(is_count(name) or name == "-1" for name in names)):
            raise ValueError(
                f"the labels {shown(spelling.used)} would read back differently from AT&T text, "
                "where digits are ints and ε is no letter. Pass `symbols` to write them as names, "
                "or write JSON."
            )


def _weight_suffixes(a: Machine, *, two_labels: bool) -> Callable[[Weight], str]:
    """A function from a weight to the end of its line.

    Four integers on a line would leave its form open. So with one label no weight is a bare
    integer, and with two labels even a weight of one is written.
    """
    ring = a.ring
    omitted = None if two_labels and not ring.is_boolean else ring.one
    if ring.admits is not None:
        return lambda weight: "" if weight == omitted else f"\t{weight!r}"
    suffixes = {}
    for weight in {w for x in (a.arcs.weights, a.final) for w in x[is_nonzero(ring, x)].tolist()}:
        text = "" if weight == omitted else lossless_text(ring, weight)
        if re.search(r"\s", text):
            raise ValueError(f"AT&T text cannot hold the weight {text!r}, which has a blank in it")
        if not two_labels and text.isdigit() and is_weight(ring, f"{text}.0"):
            text += ".0"
        suffixes[weight] = text and f"\t{text}"
    return suffixes.__getitem__


def _in_dialect(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels are names, twice on each arc. foma takes blanks as they are, and has no weights."""
    what, is_foma = f"the {options.format} format", options.format == "foma"
    a = with_single_start(with_costs(a, what))
    if is_foma and (a.arcs.weights.any() or any(a.ends.values())):
        raise ValueError(f'{what} has no weights. `convert` it to BOOLEAN, or pass format="hfst".')
    silent = "|".join(EPSILONS[options.format])
    sides = []
    for spelling in options.spellings:
        if spelling.table is None and spelling.used:
            raise ValueError(f"{what} has only strings for labels. `relabel(a, str)` gives those.")
        check_tokens(spelling.used, what, rf"[\x00\n\r]|{_ESCAPED}|^({silent})$" + r"|\t" * is_foma)
        names = spelling.names[1:]
        sides.append([MARKED_EPSILONS[0], *(names if is_foma else map(escaped, names))])
    yield from text_lines(a, label_texts(a, sides), lambda w: "" if is_foma else f"\t{w!r}")
