"""CSV and TSV lists of arcs under a header, as spreadsheets and pandas save them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import Traits, filled, traits_of
from semiring._runtime import Array

from .._core import EPSILON, Machine
from .assembly import assemble, named_columns
from .options import Options
from .source import Source
from .symbols import EPSILON_NAMES
from .text import parse_weights, shown, typed_names

_COLUMNS = {
    "source": ("source", "src", "from"),
    "target": ("target", "dst", "dest", "destination", "to"),
    "label": ("label", "symbol", "letter", "word"),
    "weight": ("weight", "cost"),
}
_ROLES = {name: role for role, names in _COLUMNS.items() for name in names}
_MISSING = "NA", "NaN", "nan", "NULL", "\\N", "#N/A"  # how R and databases write an empty cell
_TITLE_LINES = 30  # that may stand above the header
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # reads as a fraction or as thousands


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


class _Row(NamedTuple):
    line: int
    source: str
    target: str
    label: str
    weight: str


def find_header(text: str) -> _Header | None:
    """The first line that names a source and a target column."""
    for number, line in enumerate(re.split(r"\r\n?|\n", text[: 1 << 16])[:_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            names = [name.strip().strip('"').strip().lower() for name in line.split(delimiter)]
            if {"source", "target"} <= set(map(_ROLES.get, names)):
                return _Header(number, delimiter, names)
    return None


def read(source: Source, options: Options) -> Machine:
    """A row without a target marks a final state, and one without a source an initial state."""
    ring, text = options.semiring or traits_of(TROPICAL), source.text()
    if (header := find_header(text)) is None:
        raise source.error("expected a header such as `source,target,label,weight`", 1)
    rows = list(_rows(source, text, header))
    _check_ends(source, rows)
    weights = _weights(source, ring, rows, header.delimiter)
    epsilons = {"", *options.epsilon_names("ε", *EPSILON_NAMES)}
    state = _names([name for row in rows for name in (row.source, row.target) if name])
    label = _names([row.label for row in rows if row.label not in epsilons])
    source.limits.check()
    is_arc = [bool(row.source and row.target) for row in rows]
    arcs = [
        (state[row.source], label.get(row.label, EPSILON), state[row.target])
        for row in itertools.compress(rows, is_arc)
    ]
    source.limits.check()
    ends = list(zip(rows, weights.tolist(), strict=True))
    initial = {state[row.target]: weight for row, weight in ends if not row.source}
    final = {state[row.source]: weight for row, weight in ends if not row.target}
    if arcs and not initial:
        initial = {arcs[0][0]: ring.one}
    if not final and options.final is None:
        sources = {arc[0] for arc in arcs}
        final = {target: ring.one for _, _, target in arcs if target not in sources}
        if arcs and not final:
            raise source.error(
                "expected a final state: add a row with only a source, or pass `final`"
            )
    columns = named_columns(ring, arcs, weights[np.array(is_arc, bool)], initial, final)
    return assemble(source, columns, options)


def _rows(source: Source, text: str, header: _Header) -> Iterator[_Row]:
    columns, width = _positions(source, header), len(header.names)
    for line, cells in _records(source, text, header):
        row = _Row(line, *(cells[i] if 0 <= i < len(cells) else "" for i in columns))
        is_arc = row.source and row.target
        if any(cells[width:]) or (is_arc and len(cells) <= max(columns)):
            hint = "; a decimal comma needs quotes" if len(cells) > width else ""
            raise source.error(f"expected {width} cells, but found {len(cells)}{hint}", line)
        if not is_arc and (row.label or not (row.source or row.target)):
            raise source.error("expected both a source and a target for this arc", line)
        if row.label in _MISSING and row.label in (row.source, row.target):
            message = f"{row.label} may be a name or a missing value. Leave missing cells empty."
            raise source.error(message, line)
        yield row


def _records(source: Source, text: str, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """The line and cells of each record, without empty ones, comments and repeated headers."""
    lines = itertools.islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for record in reader:
            source.limits.check()
            cells = [cell.strip() or cell.strip(" \t") for cell in record]  # U+3000 may be a label
            # A name may begin with #, so in a line of several cells only "# " opens a comment.
            if not any(cells) or cells[0].startswith("# " if len(cells) > 1 else "#"):
                continue
            if [cell.lower() for cell in cells] != header.names:
                yield header.line + reader.line_num, cells
    except csv.Error as error:
        line = header.line + reader.line_num
        raise source.error(f"expected well-formed CSV: {error}", line) from None


def _check_ends(source: Source, rows: list[_Row]) -> None:
    """A line of totals or a footnote would pass for a final state, but has no arc."""
    arcs = [row for row in rows if row.source and row.target]
    known = {name.removesuffix(".0") for row in arcs for name in (row.source, row.target)}
    for row in rows:
        if arcs and (name := row.source or row.target).removesuffix(".0") not in known:
            raise source.error(f"expected an arc, or a state of one, not {shown(name)}", row.line)


def _positions(source: Source, header: _Header) -> list[int]:
    """The column of each role, or -1."""
    roles = [_ROLES.get(name) for name in header.names]
    if repeated := [role for role in _COLUMNS if roles.count(role) > 1]:
        raise source.error(f"expected one {repeated[0]} column, but found several", header.line)
    unknown = [
        name
        for name in header.names
        if name not in _ROLES and name not in ("", "index", "unnamed: 0")
    ]
    if unknown and (missing := [role for role in _COLUMNS if role not in roles]):
        raise source.error(
            f"there is no {missing[0]} column, but {shown(unknown[0])}: rename or remove that",
            header.line,
        )
    return [roles.index(role) if role in roles else -1 for role in _COLUMNS]


def _names(tokens: list[str]) -> dict[str, Any]:
    """pandas writes 1 as 1.0 in a column that has an empty cell."""
    plain = {token: token.removesuffix(".0") for token in tokens}
    names = typed_names(list(plain.values()))
    are_ints = all(isinstance(name, int) for name in names.values())
    return {token: names[plain[token]] if are_ints else token for token in plain}


def _weights(source: Source, ring: Traits, rows: list[_Row], delimiter: str) -> Array:
    given = [i for i, row in enumerate(rows) if row.weight]
    texts = [rows[i].weight.replace("−", "-") for i in given]
    if with_comma := [i for i, text in enumerate(texts) if "," in text]:
        is_sure = delimiter == ";" or not all(_GROUPED.fullmatch(texts[i]) for i in with_comma)
        doubtful = [i for i, text in enumerate(texts) if "." in text] if is_sure else with_comma
        if doubtful:
            message = (
                f"cannot tell the decimal mark from a thousands mark in {shown(texts[doubtful[0]])}"
            )
            raise source.error(
                f"{message}; write plain decimal points", rows[given[doubtful[0]]].line
            )
        texts = [text.replace(",", ".") for text in texts]
    weights = filled(ring, len(rows), ring.one)
    weights[given] = parse_weights(source, ring, texts, lambda i: rows[given[i]].line)
    return weights
