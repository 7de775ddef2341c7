"""Make every run end, with the right automaton or with an explanation."""

from .certificate import NonTerminating, briefly, find_drift
from .costs import cannot_cancel
from .guard import OBJECT_BUDGET, Guard
from .outlook import Outlook
from .search import loops_of_run
from .shares import share_of
from .twins_property import Twins, check_twins, twins

__all__ = [
    "OBJECT_BUDGET",
    "Guard",
    "NonTerminating",
    "Outlook",
    "Twins",
    "briefly",
    "cannot_cancel",
    "check_twins",
    "find_drift",
    "loops_of_run",
    "share_of",
    "twins",
]
