"""Mohri's algorithm, on three stores of residual vectors.

`objects` serves any semifield and is the specification: read it first. `numbers` takes the same
steps as machine code for semifields over float64, int64 or bool, and `bits` for dense Boolean
automata. All three number states alike, so their results agree arc by arc.

`numbers` drives `step` and `lookup` in a `workspace`. `pruned` and `ranked` take the same steps in
other orders, for a beam and for the best words, and `visited` for a lazy run. `two_cores` shares
them between two threads.
"""

from .arithmetic import added, are_close
from .bits import BitStore, suits_bits, suits_columns
from .factoring import factorable, is_spoiled, residual_error, split, vast_gain
from .lookup import hash_pending, number_pending
from .numbers import (
    OUT_OF_RANGE,
    PAUSED,
    NumberStore,
    Task,
    breadth_first,
    has_room,
    no_closure,
    runs_compiled,
)
from .objects import ObjectStore
from .protocol import Store
from .pruned import PrunedNumberStore, PrunedObjectStore, best_first
from .ranked import RankedNumberStore, best_first_words
from .ranked_objects import RankedObjectStore, Wish
from .reading import plain_form, plain_stepper
from .step import CACHED_STATES, normalize_pending, sort_labels
from .two_cores import TwoCoreStore
from .visited import VisitedStore, visit_state
from .workspace import Input, Shape, Terms, Workspace, empty_workspace

__all__ = [
    "CACHED_STATES",
    "OUT_OF_RANGE",
    "PAUSED",
    "BitStore",
    "Input",
    "NumberStore",
    "ObjectStore",
    "PrunedNumberStore",
    "PrunedObjectStore",
    "RankedNumberStore",
    "RankedObjectStore",
    "Shape",
    "Store",
    "Task",
    "Terms",
    "TwoCoreStore",
    "VisitedStore",
    "Wish",
    "Workspace",
    "added",
    "are_close",
    "best_first",
    "best_first_words",
    "breadth_first",
    "empty_workspace",
    "factorable",
    "has_room",
    "hash_pending",
    "is_spoiled",
    "no_closure",
    "normalize_pending",
    "number_pending",
    "plain_form",
    "plain_stepper",
    "residual_error",
    "runs_compiled",
    "sort_labels",
    "split",
    "suits_bits",
    "suits_columns",
    "vast_gain",
    "visit_state",
]
