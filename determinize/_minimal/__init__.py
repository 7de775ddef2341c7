"""The smallest deterministic automaton, without building a larger one first, and its kin."""

from .._unweighted import complement, difference
from .disambiguation import common_futures, with_exits
from .impossibility import NotDeterminizable, are_identical
from .minimal import disambiguate, minimal

__all__ = [
    "NotDeterminizable",
    "are_identical",
    "common_futures",
    "complement",
    "difference",
    "disambiguate",
    "minimal",
    "with_exits",
]
