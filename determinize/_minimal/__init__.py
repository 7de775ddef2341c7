"""The smallest deterministic automaton, or the proof that there is none; and disambiguation.

Start with `minimal.py`. Where plus picks the better weight, `gaps.py` and `domination.py` look for
an equivalent, and `impossibility.py` for a proof. `outputs.py` has what transducers need.
"""

from .disambiguation import common_futures, disambiguate, with_exits
from .gaps import by_bounded_gaps, can_check, cheaper_path, guessing_budget, quotient, within_range
from .impossibility import NotDeterminizable
from .minimal import is_determinizable, minimal
from .outputs import two_outputs

__all__ = [
    "NotDeterminizable",
    "by_bounded_gaps",
    "can_check",
    "cheaper_path",
    "common_futures",
    "disambiguate",
    "guessing_budget",
    "is_determinizable",
    "minimal",
    "quotient",
    "two_outputs",
    "with_exits",
    "within_range",
]
