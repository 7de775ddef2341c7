"""Make every run end, with the right automaton or with an explanation. Start with `guard.py`."""

from .certificate import (
    NonTerminating,
    as_weight,
    briefly,
    building_a_part,
    diverges,
    find_drift,
    loops_of_run,
)
from .guard import Guard, Termination, about_divide, default_budget
from .run import StateTable, plain_form, plain_stepper, residual_error
from .transducers import TransducerTermination
from .twins_property import Twins, check_twins, spread_potentials, twins

__all__ = [
    "Guard",
    "NonTerminating",
    "StateTable",
    "Termination",
    "TransducerTermination",
    "Twins",
    "about_divide",
    "as_weight",
    "briefly",
    "building_a_part",
    "check_twins",
    "default_budget",
    "diverges",
    "find_drift",
    "loops_of_run",
    "plain_form",
    "plain_stepper",
    "residual_error",
    "spread_potentials",
    "twins",
]
