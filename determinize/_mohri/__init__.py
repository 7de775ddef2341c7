"""Mohri's algorithm, for acceptors and transducers: whole, within a beam, lazy, or best first.

Read `algorithm.py` first: it has the step and the loop. `eager.py` has the public function, which
goes through `preparation.py` to `driver.py`. `kernels/` has the compiled forms.
"""

from .beam import BEST_AND_SUM
from .best_words import best_words
from .driver import Report, Table, explore, progress_bar
from .eager import determinize, determinized
from .functional import NotFunctional
from .lazy import Lazy, lazy
from .preparation import prepared, require_semifield
from .results import Determinized, DeterminizedTransducer

__all__ = [
    "BEST_AND_SUM",
    "Determinized",
    "DeterminizedTransducer",
    "Lazy",
    "NotFunctional",
    "Report",
    "Table",
    "best_words",
    "determinize",
    "determinized",
    "explore",
    "lazy",
    "prepared",
    "progress_bar",
    "require_semifield",
]
