"""Make every run end, with the right automaton or with an explanation. Start with `guard.py`."""

from semiring._runtime import share_of
from wfsa._algorithms.pumping import cannot_cancel

from .certificate import NonTerminating, briefly, find_drift, loops_of_run
from .guard import Guard, Termination, default_budget
from .run import StateTable, plain_form, plain_stepper, residual_error
from .transducers import TransducerTermination
from .twins_property import Twins, check_twins, spread_potentials, twins

Outlook = Termination

__all__ = [
    "Guard",
    "NonTerminating",
    "Outlook",
    "StateTable",
    "Termination",
    "TransducerTermination",
    "Twins",
    "briefly",
    "cannot_cancel",
    "check_twins",
    "default_budget",
    "find_drift",
    "loops_of_run",
    "plain_form",
    "plain_stepper",
    "residual_error",
    "share_of",
    "spread_potentials",
    "twins",
]
