"""Refuse, by name, a semiring that lacks what an algorithm needs."""

from .traits import Traits

_MEANINGS = {
    "inverse": "division by a non-zero weight",
    "negate": "subtraction",
    "star": "the sum of all powers of a weight",
    "cost": "a number that ranks weights",
}


def lacking(semiring: str, ability: str, purpose: str, hint: str = "") -> TypeError:
    """The error for a missing ability."""
    return TypeError(
        f"{purpose} needs {_MEANINGS[ability]}, and {semiring} has no `{ability}`. {hint}".strip()
    )


def require(ring: Traits, ability: str, purpose: str, hint: str = "") -> None:
    """Raise a `TypeError` that names the ability, unless the semiring has it."""
    if ability not in ring.abilities:
        raise lacking(ring.name, ability, purpose, hint)


def require_order(ring: Traits, purpose: str) -> None:
    """Refuse a semiring whose `plus` does not choose the better of two weights."""
    if not ring.is_idempotent:
        raise TypeError(
            f"{purpose} needs an idempotent semiring, whose plus picks the better weight, and "
            f"{ring} is not one. Convert the automaton to TROPICAL or VITERBI first."
        )
