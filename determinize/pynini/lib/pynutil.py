"""Insertions, deletions and weights."""

from .. import Fst, FstLike, WeightLike, accep, cross


def add_weight(expr: FstLike, weight: WeightLike) -> Fst:
    """The operand with a weight added to each of its paths."""
    return accep("", weight).concat(expr)


def insert(expr: FstLike, weight: WeightLike | None = None) -> Fst:
    """The transducer that reads nothing, and writes a string of the operand."""
    return cross("", expr) if weight is None else add_weight(cross("", expr), weight)


def delete(expr: FstLike, weight: WeightLike | None = None) -> Fst:
    """The transducer that reads a string of the operand, and writes nothing."""
    return cross(expr, "") if weight is None else add_weight(cross(expr, ""), weight)


def join(expr: FstLike, sep: FstLike) -> Fst:
    """One or more strings of `expr`, with one of `sep` between each two."""
    return accep("").concat(expr) + (accep("") + sep + expr).closure()
