"""What the label columns of AT&T text mean: how many there are, whether ids or names, and ε."""

import re

import numpy as np

from semiring._algebra import Traits
from semiring._runtime import Array

from ..._core import renumbered
from ..assembly import Track
from ..options import Options
from ..symbols import EPSILON_NAMES, SymbolTable
from ..tracks import id_track, name_track
from ..values import is_weight
from .dialects import EPSILONS, MARKED_EPSILONS, NUMBER, is_greek_epsilon, unescaped
from .rows import Rows

_SAMPLE = 1000  # arcs
_SIX_DECIMALS = re.compile(r"(.*\t-?[0-9]+\.[0-9]{6}\t?\n+)+")  # as HFST and lttoolbox end a line


def count_labels(rows: Rows, ring: Traits, options: Options, *, is_dialect: bool) -> int:
    """How many labels an arc has. Where it has four fields, the last may be a weight."""
    if options.acceptor is not None or options.format in EPSILONS:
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
    numeric = [is_weight(ring, text) or NUMBER.fullmatch(text) is not None for text in texts]
    if all(numeric):
        return 1
    is_slip = 2 * sum(numeric) > len(numeric) and texts != rows.texts(sample, 2)
    return 1 if is_slip and not expects_two else 2


def refuse_k2(rows: Rows) -> None:
    """k2's text looks like OpenFst's but for the label -1, and its weights are scores."""
    inputs = rows.integers(rows.arcs[:_SAMPLE], 2)
    if set(rows.texts(rows.arcs[:_SAMPLE][inputs < 0], 2)) <= {"-1"} and "-" in rows.text:
        others = rows.arcs[rows.integers(rows.arcs, 2) < 0]
        if set(rows.texts(others, 2)) == {"-1"}:
            raise rows.error(
                'the label -1 is how k2 ends a path, and its weights are scores. Pass format="k2".',
                others[0],
            )


def read_tracks(rows: Rows, num_labels: int, options: Options, *, is_dialect: bool) -> list[Track]:
    """The sides that are wanted. A side of digits alone holds ids, unless a table names those."""
    columns = [rows.integers(rows.arcs, 2 + side) for side in range(num_labels)]
    are_ids = [bool((ids >= 0).all()) and not is_dialect for ids in columns]
    sides = options.sides[:1] if num_labels == 1 and not options.transducer else options.sides
    tracks = []
    for side in sides:
        column, table = min(side, num_labels - 1), options.table(side)
        if are_ids[column] and not _are_names(columns[column], table):
            if table is None and options.epsilon is None and options.format is None:
                _check_zero(rows, columns[column], num_labels, is_mixed=not all(are_ids))
            tracks.append(id_track(rows.source, columns[column], table, options.epsilon))
        else:
            tracks.append(_names(rows, side, num_labels, options))
    return tracks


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


def _names(rows: Rows, side: int, num_labels: int, options: Options) -> Track:
    names = rows.texts(rows.arcs, 2 + min(side, num_labels - 1))
    listed = {} if (table := options.table(side)) is None else table.ids
    if "@" in rows.text:
        names = [x if "@_" not in x or x in listed else unescaped(x) for x in names]
    if (silent := EPSILONS.get(options.format or "")) is None:
        silent = (*EPSILON_NAMES, *(name for name in MARKED_EPSILONS if name not in listed))
        if options.epsilon is None and "ε" in rows.text and "ε" not in listed and "ε" in names:
            is_letter = is_greek_epsilon(rows.text, two_labels=num_labels == 2)
            if is_letter is None:
                raise rows.error(
                    "ε stands among Greek letters, so it may be one. Pass epsilon=EPSILON if it "
                    'is, or epsilon="ε" if it is not.',
                    rows.arcs[names.index("ε")],
                )
            silent = silent if is_letter else (*silent, "ε")
    return name_track(rows.source, names, side, options, silent)
