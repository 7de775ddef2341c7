"""Read AT&T text, as OpenFst, foma, HFST and lttoolbox write it."""

import re
from collections.abc import Iterator

import numpy as np

from semiring import TROPICAL
from semiring._algebra import TOLERANCE, Traits, filled, traits_of
from semiring._runtime import Array

from ..._core import Machine
from ..assembly import Columns, Ends, assemble
from ..fields import batches
from ..options import Options
from ..precision import printed_tolerance
from ..source import Source
from ..values import parse_weights
from .dialects import EPSILONS, is_marked, refuse_special, with_escapes
from .labels import count_labels, read_tracks, refuse_k2
from .rows import Rows

NOT_FINAL = "Infinity"
_SEPARATOR = re.compile(r"^[ \t]*--[ \t]*$", re.MULTILINE)


def entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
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
    is_dialect = options.format in EPSILONS or is_marked(text)
    if not is_dialect and "-1" not in (options.table(0) or {}).values():
        refuse_k2(rows)
    num_labels = count_labels(rows, ring, options, is_dialect=is_dialect)
    rows.check_width(num_labels, "weight")
    start = [0] if starts_at_zero else rows.heads[:1].tolist()
    is_open = is_dialect and options.format is None and options.initial is None
    if is_open and rows.states[0] == 0 and start != [0]:
        raise rows.error(
            "the start is state 0 to foma and HFST, but that of the first line to the others. Pass "
            'format="hfst" for the one, or format="att" for the other.',
            0,
        )
    tracks = read_tracks(rows, num_labels, options, is_dialect=is_dialect)
    weights = _weights(rows, rows.arcs, 2 + num_labels, ring)
    final = _weights(rows, rows.finals, 1, ring)
    columns = Columns(
        ring,
        rows.states,
        rows.heads[rows.arcs],
        tracks,
        rows.targets,
        weights,
        Ends(start, filled(ring, len(start), ring.one)),
        Ends(rows.heads[rows.finals], final),
        printed_tolerance(weights, final) if ring.is_float and ring.is_additive else TOLERANCE,
        rows.fields.line[rows.arcs],
    )
    return assemble(source, columns, options)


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
