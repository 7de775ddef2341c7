"""AT&T text: `source target label [label] [weight]` for arcs, and `state [weight]` for finals.

The format leaves open how many labels an arc has, whether they are ids or names, and which is ε.
The reader settles that from the whole text, or refuses. The writer leaves none of it open.
`foma` has what foma, HFST and lttoolbox do differently.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from semiring import TROPICAL
from semiring._algebra import TOLERANCE, Traits, filled, is_nonzero, traits_of
from semiring._runtime import Array, Limits, Weight

from .._algorithms.rounding import printed_tolerance
from .._core import Machine, accessible, descendants, renumbered
from .assembly import (
    Columns,
    Ends,
    LabelColumn,
    assemble,
    integer_states,
    labels_from_ids,
    labels_from_names,
)
from .foma import (
    DIALECTS,
    EPSILONS,
    ESCAPES,
    MARKED_EPSILONS,
    NUMBER,
    escaped,
    has_pyfomas_layout,
    is_greek_epsilon,
    is_marked,
    refuse_pyfomas_dots,
    refuse_special,
    unescaped,
    with_escapes,
)
from .openfst import with_costs, with_single_start
from .options import Entries, Options, WriteOptions, WrittenEntries
from .source import FormatError, Source
from .symbols import EPSILON_NAMES, MAX_ID, Spelling, SymbolTable, check_tokens, is_integer
from .text import Fields, batches, is_count, is_weight, lossless_text, parse_weights, shown

NOT_FINAL = "Infinity"
_SEPARATOR = re.compile(r"^[ \t]*--[ \t]*$", re.MULTILINE)
_SAMPLE = 1000  # arcs
_SIX_DECIMALS = re.compile(r"(.*\t-?[0-9]+\.[0-9]{6}\t?\n+)+")  # as HFST and lttoolbox end a line
_BATCH = 1 << 16  # arcs written at a time
_ESCAPED = "|".join(ESCAPES)
_NO_TEXT = r"[\ud800-\udfff]"
_TWO_STARTS = (
    "the start is state 0 to foma, HFST and pyfoma, but that of the first line to the others. Pass "
    'format="hfst" for the one, or format="att" for the other.'
)


class Rows:
    """`arcs` and `finals` are rows of `fields`. States are given by their positions in `states`."""

    def __init__(self, source: Source, text: str, first_line: int, *, has_zero: bool) -> None:
        """With `has_zero`, there is a state 0 even if no line mentions it."""
        self.source, self.text, self.fields = source, text, Fields(text, first_line)
        is_arc = self.fields.count > 2
        self.arcs, self.finals = np.flatnonzero(is_arc), np.flatnonzero(~is_arc)
        size = len(is_arc)
        numbers = self._states(np.arange(size), 0), self._states(self.arcs, 1)
        names, positions = renumbered(np.concatenate([*numbers, np.zeros(int(has_zero), np.int64)]))
        self.states = integer_states(names)
        self.heads: Array = positions[:size]  # the first state of each row
        self.targets: Array = positions[size : size + len(self.arcs)]

    def error(self, message: str, row: int | np.integer) -> FormatError:
        """An error in a row."""
        return self.source.error(message, self.fields.line.item(row))

    def integers(self, rows: Array, column: int) -> Array:
        """A column as numbers, with -1 for whatever is not plain digits."""
        self.source.limits.check()
        return self.fields.integers(self.fields.first[rows] + column)

    def texts(self, rows: Array, column: int) -> list[str]:
        """A column as it is written."""
        self.source.limits.check()
        return self.fields.texts(self.fields.first[rows] + column)

    def check_width(self, num_labels: int, weight: str) -> None:
        """Refuse an arc that has not so many labels, and perhaps a weight."""
        spare = self.fields.count[self.arcs] - 2 - num_labels
        if len(misfits := self.arcs[(spare < 0) | (spare > 1)]):
            expected = f"source target {'label' if num_labels == 1 else 'input output'} [{weight}]"
            found = self.fields.count[misfits[0]]
            raise self.error(f"expected `{expected}`, but found {found} fields", misfits[0])

    def _states(self, rows: Array, column: int) -> Array:
        numbers = self.integers(rows, column)
        if len(bad := rows[numbers < 0][:1]):
            found = shown(self.texts(bad, column)[0])
            raise self.error(
                f"expected a state number of up to 18 digits, not {found}. If this is not AT&T "
                "text, name its `format`.",
                bad[0],
            )
        return numbers


def entries(source: Source, options: Options) -> Entries:
    """The automata between lines of `--`, with their positions for keys."""
    for position, (line, text) in enumerate(_sections(source, options)):
        yield str(position), _automaton(source, text, line, options)


def _sections(source: Source, options: Options) -> Iterator[tuple[int, str]]:
    line, pieces = 1, []
    for first_line, block in source.text_blocks():
        text = with_escapes(source, block, first_line, options)
        rest, *others = _SEPARATOR.split(text) if "-" in text and "--" in text else [text]
        pieces.append(rest)
        for other in others:
            yield line, (section := "".join(pieces))
            line, pieces = line + section.count("\n"), [other]
    section, pieces = "".join(pieces), []
    yield line, section


def _automaton(source: Source, text: str, first_line: int, options: Options) -> Machine:
    """A missing weight is one."""
    ring = options.semiring or traits_of(TROPICAL)
    if not options.keep_special:
        refuse_special(source, text, first_line)
    starts_at_zero = options.format in ("foma", "hfst") and bool(text.strip())
    rows = Rows(source, text, first_line, has_zero=starts_at_zero)
    is_dialect = options.format in DIALECTS or is_marked(text)
    if not is_dialect and "-1" not in (options.table(0) or {}).values():
        _refuse_k2(rows)
    num_labels = _count_labels(rows, ring, options, is_dialect=is_dialect)
    rows.check_width(num_labels, "weight")
    start = [0] if starts_at_zero else rows.heads[:1].tolist()
    is_zero_late = bool(rows.heads[:1].any()) and rows.states[0] == 0
    is_open = is_zero_late and options.format is None and options.initial is None
    if is_open and is_dialect:
        raise rows.error(_TWO_STARTS, 0)
    if not options.keep_special and options.format != "att":
        refuse_pyfomas_dots(
            source, text, first_line, has_late_start=is_zero_late and starts_at_zero
        )
    label_columns = _label_columns(rows, num_labels, options, is_dialect=is_dialect)
    weights = _weights(rows, rows.arcs, 2 + num_labels, ring)
    final = _weights(rows, rows.finals, 1, ring)
    columns = Columns(
        ring,
        rows.states,
        rows.heads[rows.arcs],
        label_columns,
        rows.targets,
        weights,
        Ends(start, filled(ring, len(start), ring.one)),
        Ends(rows.heads[rows.finals], final),
        printed_tolerance(weights, final) if ring.is_float and ring.is_additive else TOLERANCE,
        rows.fields.line[rows.arcs],
    )
    a = assemble(source, columns, options)
    if is_open and _only_zero_reaches_all(a, source.limits) and has_pyfomas_layout(text):
        raise rows.error(_TWO_STARTS, 0)
    return a


def _only_zero_reaches_all(a: Machine, limits: Limits) -> bool:
    """Whether state 0 makes sense as the start, and the machine's own does not."""
    first, _, targets, _ = a.arcs
    from_zero = descendants(first, targets, np.arange(a.num_states) == a.state_number(0), limits)
    return bool(from_zero.all() and not accessible(a, limits).all())


def _weights(rows: Rows, chosen: Array, column: int, ring: Traits) -> Array:
    weights = filled(ring, len(chosen), ring.one)
    for given in batches(np.flatnonzero(rows.fields.count[chosen] > column)):
        weights[given] = _parsed(rows, chosen[given], column, ring)
    return weights


def _parsed(rows: Rows, chosen: Array, column: int, ring: Traits) -> Array:
    texts, weights = rows.texts(chosen, column), filled(ring, len(chosen), ring.zero)
    given = np.arange(len(chosen))
    if column == 1:  # whatever the semiring
        given = given[[text != NOT_FINAL for text in texts]]
        texts = [text for text in texts if text != NOT_FINAL]
    lines = rows.fields.line[chosen[given]]
    weights[given] = parse_weights(rows.source, ring, texts, lines.item)
    return weights


# What the label columns mean


def _count_labels(rows: Rows, ring: Traits, options: Options, *, is_dialect: bool) -> int:
    """How many labels an arc has. Where it has four fields, the last may be a weight."""
    if options.acceptor is not None or options.format in DIALECTS:
        return 1 if options.acceptor else 2
    counts = rows.fields.count[rows.arcs]
    if not len(counts) or (counts != 4).any():
        return 2 if len(counts) and counts[(counts != 4).argmax()] > 4 else 1
    expects_two = is_dialect or options.transducer or options.project is not None
    if expects_two and ring.is_boolean:
        return 2
    are_integers = rows.integers(rows.arcs, 3) >= 0
    if are_integers.all():
        if expects_two or options.output_symbols is not None:
            return 2
        if (rows.integers(rows.arcs, 2) >= 0).all():
            if ring.is_boolean:
                return 2
            raise rows.error(
                "every arc has four integers, so the last may be a weight or an output label. Pass "
                'acceptor=True for a weight, acceptor=False for a label, or format="foma" if the '
                "digits are letters.",
                rows.arcs[0],
            )
    # A column that is mostly numbers holds weights, and a slip in it is an error.
    sample = np.union1d(rows.arcs[:_SAMPLE], rows.arcs[~are_integers][:_SAMPLE])
    texts = rows.texts(sample, 3)
    numeric = [
        bool(NUMBER.fullmatch(text)) or is_weight(ring, text, rows.source.limits) for text in texts
    ]
    if all(numeric):
        return 1
    is_slip = 2 * sum(numeric) > len(numeric) and texts != rows.texts(sample, 2)
    return 1 if is_slip and not expects_two else 2


def _refuse_k2(rows: Rows) -> None:
    """k2's text looks like OpenFst's but for the label -1, and its weights are scores."""
    inputs = rows.integers(rows.arcs[:_SAMPLE], 2)
    if set(rows.texts(rows.arcs[:_SAMPLE][inputs < 0], 2)) <= {"-1"} and "-" in rows.text:
        others = rows.arcs[rows.integers(rows.arcs, 2) < 0]
        if set(rows.texts(others, 2)) == {"-1"}:
            raise rows.error(
                'the label -1 is how k2 ends a path, and its weights are scores. Pass format="k2".',
                others[0],
            )


def _label_columns(
    rows: Rows, num_labels: int, options: Options, *, is_dialect: bool
) -> list[LabelColumn]:
    """The sides that are wanted. A side of digits alone holds ids, unless a table names those."""
    columns = [rows.integers(rows.arcs, 2 + side) for side in range(num_labels)]
    are_ids = [bool((ids >= 0).all()) and not is_dialect for ids in columns]
    sides = options.sides[:1] if num_labels == 1 and not options.transducer else options.sides
    label_columns = []
    for side in sides:
        column, table = min(side, num_labels - 1), options.table(side)
        if are_ids[column] and not _are_names(columns[column], table):
            if table is None and options.epsilon is None and options.format is None:
                _check_zero(rows, columns[column], num_labels, is_mixed=not all(are_ids))
            label_columns.append(
                labels_from_ids(rows.source, columns[column], table, options.epsilon)
            )
        else:
            label_columns.append(_names(rows, side, num_labels, options))
    return label_columns


def _are_names(ids: Array, table: SymbolTable | None) -> bool:
    return table is not None and all(str(x) in table.ids for x in renumbered(ids)[0].tolist())


def _check_zero(rows: Rows, ids: Array, num_labels: int, *, is_mixed: bool) -> None:
    """Refuse a 0 that may be the digit, in a file that foma or HFST may have written."""
    if num_labels == 1 or ids.all() or "\t" not in rows.text:
        return
    if is_mixed and any(name in rows.text for name in EPSILON_NAMES):
        return
    like_foma = is_mixed and (rows.fields.count[rows.arcs] == 4).all()
    if like_foma or ((is_mixed or ids.max() <= 9) and _SIX_DECIMALS.fullmatch(rows.text.lstrip())):
        raise rows.error(
            'the label 0 is ε to OpenFst, but a digit to foma and HFST. Pass format="att" for the '
            'one, or format="foma", format="hfst" or format="lttoolbox" for the other.',
            rows.arcs[ids.argmin()],
        )


def _names(rows: Rows, side: int, num_labels: int, options: Options) -> LabelColumn:
    names = rows.texts(rows.arcs, 2 + min(side, num_labels - 1))
    listed = {} if (table := options.table(side)) is None else table.ids
    if "@" in rows.text:
        names = [x if "@_" not in x or x in listed else unescaped(x) for x in names]
    if (epsilons := EPSILONS.get(options.format or "")) is None:
        epsilons = (*EPSILON_NAMES, *(name for name in MARKED_EPSILONS if name not in listed))
        if options.epsilon is None and "ε" in rows.text and "ε" not in listed and "ε" in names:
            is_letter = is_greek_epsilon(rows.text, two_labels=num_labels == 2)
            if is_letter is None:
                raise rows.error(
                    "ε stands among Greek letters, so it may be one. Pass epsilon=EPSILON if it "
                    'is, or epsilon="ε" if it is not.',
                    rows.arcs[names.index("ε")],
                )
            epsilons = epsilons if is_letter else (*epsilons, "ε")
    return labels_from_names(rows.source, names, side, options, epsilons)


# Writing


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """The start's lines come first."""
    if options.format in DIALECTS:
        yield from _in_dialect(a, options)
        return
    a, two_labels = with_single_start(a), a.is_transducer or not options.acceptor
    _check_names(a, options.spellings, two_labels=two_labels)
    labels = label_texts(a, [spelling.names for spelling in options.spellings[: 1 + two_labels]])
    lines = text_lines(
        a, labels, _weight_suffixes(a, options.limits, two_labels=two_labels), keeps_all=True
    )
    is_mixed = len({spelling.table is None for spelling in options.spellings}) > 1
    if (is_mixed and a.ring.is_boolean) or (two_labels and _looks_like_pyfomas(a, options.limits)):
        # Between tabs, ids beside names would look like foma's digits. pyfoma has only tabs too.
        lines = (chunk.replace(b"\t", b" ") for chunk in lines)
    yield from lines


def _looks_like_pyfomas(a: Machine, limits: Limits) -> bool:
    if any("\\." in side.letters for side in a.sides):
        return True
    return any(a.states[start] != 0 for start in a.start) and not accessible(a, limits).all()


def join(entries: WrittenEntries) -> Iterator[bytes]:
    """Automata are parted by `--`, and have no keys."""
    position = -1
    for position, (_, chunks) in enumerate(entries):
        yield b"--\n" * bool(position)
        yield from chunks
    if position < 0:
        raise ValueError("AT&T text holds at least one automaton, unlike .far and .ark")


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
            yield "".join(fields.ravel().tolist()).encode(errors="surrogateescape")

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
        check_tokens(
            spelling.used, "AT&T text", rf"{_ESCAPED}|{_NO_TEXT}|^({'|'.join(MARKED_EPSILONS)})$"
        )
        is_epsilon = "ε" in spelling.used and not is_greek_epsilon(
            "\t".join(written[0] + written[1]), two_labels=two_labels
        )
        if is_epsilon or (names and all(is_count(name) or name == "-1" for name in names)):
            raise ValueError(
                f"the labels {shown(spelling.used)} would read back differently from AT&T text, "
                "where digits are ints and ε is no letter. Pass `symbols` to write them as names, "
                "or write JSON."
            )


def _weight_suffixes(a: Machine, limits: Limits, *, two_labels: bool) -> Callable[[Weight], str]:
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
        text = "" if weight == omitted else lossless_text(ring, weight, limits)
        if re.search(r"\s", text):
            raise ValueError(f"AT&T text cannot hold the weight {text!r}, which has a blank in it")
        if not two_labels and text.isdigit() and is_weight(ring, f"{text}.0", limits):
            text += ".0"
        suffixes[weight] = text and f"\t{text}"
    return suffixes.__getitem__


def _in_dialect(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels are names, twice on each arc. foma takes blanks as they are, and has no weights."""
    what, is_foma = f"the {options.format} format", options.format == "foma"
    a = with_single_start(with_costs(a, what))
    if is_foma and (a.arcs.weights.any() or any(a.ends.values())):
        raise ValueError(f'{what} has no weights. `convert` it to BOOLEAN, or pass format="hfst".')
    forbidden = rf"[\x00\n\r]|{_NO_TEXT}|{_ESCAPED}|^({'|'.join(EPSILONS[options.format])})$"
    forbidden += {"foma": r"|\t", "hfst": r"|[\f\v]|@0@"}.get(options.format, "")
    sides = []
    for spelling in options.spellings:
        if spelling.table is None and spelling.used:
            raise ValueError(f"{what} has only strings for labels. `relabel(a, str)` gives those.")
        check_tokens(spelling.used, what, forbidden)
        names = spelling.names[1:]
        sides.append([MARKED_EPSILONS[0], *(names if is_foma else map(escaped, names))])
    yield from text_lines(a, label_texts(a, sides), lambda w: "" if is_foma else f"\t{w!r}")
