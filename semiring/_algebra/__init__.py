"""What a semiring is and what it is like: its protocol, traits, laws, tolerance and weights."""

from .anatomy import (
    exact_value,
    is_number,
    leaves,
    logarithm,
    map_leaves,
    rounding,
    smallest,
    weight_bytes,
)
from .commuting import commute, require_commuting
from .derivation import NOISE, same_semiring, traits_of
from .errors import DivergentSum
from .laws import check_laws
from .likeness import alike, alike_each, cost_size, fingerprint, forgiving, is_lost, rounding_noise
from .literals import as_fraction, format_fraction, parse_fraction
from .parts import largest_factor, parts_agree, parts_are_lost, parts_magnitude
from .precision import are_small_integers, as_floats, as_fractions, exact_traits, may_cancel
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
    as_objects,
    check_range,
    checked_weight,
    checked_weights,
    filled,
    inverse_each,
    is_nonzero,
    parse_weight,
    products_of,
    sum_of,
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
    "are_small_integers",
    "as_floats",
    "as_fraction",
    "as_fractions",
    "as_objects",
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
    "exact_traits",
    "exact_value",
    "filled",
    "fingerprint",
    "forgiving",
    "format_fraction",
    "in_range",
    "index_hash",
    "inverse_each",
    "is_lost",
    "is_nonzero",
    "is_number",
    "is_sound",
    "largest_factor",
    "leaves",
    "logarithm",
    "magnitude",
    "map_leaves",
    "may_cancel",
    "mixing_factor",
    "nearly_cancels",
    "parse_fraction",
    "parse_weight",
    "parts_agree",
    "parts_are_lost",
    "parts_magnitude",
    "products_of",
    "range_error",
    "require",
    "require_commuting",
    "require_order",
    "rounding",
    "rounding_noise",
    "same_semiring",
    "smallest",
    "sum_of",
    "times_each",
    "traits_of",
    "weight_array",
    "weight_bytes",
]
