"""k2's text. Weights are scores, the start is state 0, and arcs labelled -1 end every path."""

import numpy as np

from semiring import MAX_PLUS, TROPICAL
from semiring._algebra import traits_of

from .._core import Machine
from .assembly import Columns, Ends, LabelColumn, assemble, labels_from_ids, spread
from .att import Rows
from .options import Options
from .source import Source
from .text import parse_weights, shown


def read(source: Source, options: Options) -> Machine:
    """Scores become costs, and -1 becomes ε. A fourth field is a score, as k2 writes it."""
    text = source.text()
    rows = Rows(source, text, 1, has_zero=bool(text.strip()))
    counts, lines = rows.fields.count[rows.arcs], rows.fields.line[rows.arcs]
    is_acceptor = counts.max(initial=0) < 5 if options.acceptor is None else options.acceptor
    num_labels = 1 if is_acceptor else 2
    rows.check_width(num_labels, "score")
    if options.acceptor is None and num_labels == 2 and counts.min() < 5:
        raise rows.error(
            "expected a score, as other arcs have five fields", rows.arcs[counts.argmin()]
        )
    if len(rows.finals) != bool(rows.states) or (rows.fields.count[rows.finals] > 1).any():
        row = rows.finals[-1] if len(rows.finals) else len(rows.heads) - 1
        raise source.error(
            "expected one final state, without a weight",
            rows.fields.line.item(row) if row >= 0 else 1,
        )
    is_last = np.isin(rows.targets, rows.heads[rows.finals])
    if len(misfits := rows.arcs[is_last != (np.array(rows.texts(rows.arcs, 2), object) == "-1")]):
        raise rows.error("expected the label -1 on just the arcs into the final state", misfits[0])
    given = np.flatnonzero(counts > 2 + num_labels)
    texts = rows.texts(rows.arcs[given], 2 + num_labels)
    costs = np.zeros(len(counts))
    costs[given] -= parse_weights(
        source, traits_of(MAX_PLUS), texts, lambda i: lines.item(given[i])
    )
    start = [0][: len(rows.states)]
    columns = Columns(
        traits_of(TROPICAL),
        rows.states,
        rows.heads[rows.arcs],
        [_label_column(rows, min(side, num_labels - 1), side, options) for side in options.sides],
        rows.targets,
        costs,
        Ends(start, np.zeros(len(start))),
        Ends(rows.heads[rows.finals], np.zeros(len(rows.finals))),
        lines=lines,
    )
    return assemble(source, columns, options)


def _label_column(rows: Rows, column: int, side: int, options: Options) -> LabelColumn:
    ids = rows.integers(rows.arcs, 2 + column)
    others = rows.arcs[ids < 0]
    for row, text in zip(others, rows.texts(others, 2 + column), strict=True):
        if text != "-1":
            raise rows.error(f"expected a whole number for a label, not {shown(text)}", row)
    return spread(
        labels_from_ids(rows.source, ids[ids >= 0], options.table(side), options.epsilon), ids >= 0
    )
