"""What a semiring is and what it is like: its protocol, traits, laws, tolerance and weights."""

from .anatomy import is_number, leaves, weight_bytes
from .commuting import commute, require_commuting
from .derivation import NOISE, same_semiring, traits_of
from .errors import DivergentSum
from .laws import check_laws
from .likeness import alike, alike_each, cost_size, fingerprint, is_lost
from .literals import as_fraction, format_fraction, parse_fraction
from .protocols import Semifield, Semiring
from .ranges import in_range, is_sound, range_error
from .requirements import require, require_order
from .tolerance import (
    LEAST_SUM,
    TOLERANCE,
    agree,
    cancels,
    cells,
    checked_tolerance,
    index_hash,
    magnitude,
    mixing_factor,
    nearly_cancels,
)
from .traits import Traits, WorkingForm, better
from .weights import (
    check_range,
    checked_weight,
    checked_weights,
    filled,
    inverse_each,
    is_nonzero,
    parse_weight,
    times_each,
    weight_array,
)

__all__ = [
    "LEAST_SUM",
    "NOISE",
    "TOLERANCE",
    "DivergentSum",
    "Semifield",
    "Semiring",
    "Traits",
    "WorkingForm",
    "agree",
    "alike",
    "alike_each",
    "as_fraction",
    "better",
    "cancels",
    "cells",
    "check_laws",
    "check_range",
    "checked_tolerance",
    "checked_weight",
    "checked_weights",
    "commute",
    "cost_size",
    "filled",
    "fingerprint",
    "format_fraction",
    "in_range",
    "index_hash",
    "inverse_each",
    "is_lost",
    "is_nonzero",
    "is_number",
    "is_sound",
    "leaves",
    "magnitude",
    "mixing_factor",
    "nearly_cancels",
    "parse_fraction",
    "parse_weight",
    "range_error",
    "require",
    "require_commuting",
    "require_order",
    "same_semiring",
    "times_each",
    "traits_of",
    "weight_array",
    "weight_bytes",
]
