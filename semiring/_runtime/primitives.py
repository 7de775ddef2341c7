"""Machine operations for kernels. These are their meanings; the compiler has their instructions."""

import struct
from collections.abc import Callable
from typing import Any, TypeVar

from .types import Array

F = TypeVar("F", bound=Callable[..., Any])

MULTIPLIER = 0x2545F4914F6CDD1D


def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a non-zero int64."""
    return (int(word) & -int(word)).bit_length() - 1


def bit_count(word: int) -> int:
    """How many bits of a non-negative int64 are set."""
    return int(word).bit_count()


def float_bits(x: float) -> int:
    """The int64 with the bits of a float."""
    return int.from_bytes(struct.pack("<d", x), "little", signed=True)


def scramble(word: int) -> int:
    """Hash an int64 to an int64: the two halves of a 128-bit product, folded together."""
    product = int(word) % 2**64 * MULTIPLIER
    return ((product ^ product >> 64) + 2**63) % 2**64 - 2**63


def is_float(x: object) -> bool:
    """Whether a weight is a float. The compiler knows the answer, and drops the other branch."""
    return isinstance(x, float)


def floats_of(x: Any) -> tuple[float, ...]:
    """The numbers in nested tuples, or a number by itself, as floats that a loop can go through."""
    if isinstance(x, tuple):
        return tuple(number for part in x for number in floats_of(part))
    return (float(x),)


def prefetch(array: Array, index: int) -> None:
    """Hint that `array[index]` will soon be read."""


def long_loops(function: F) -> F:
    """Mark a function that kernels call, whose loops are worth unrolling and vectorizing."""
    vars(function)["has_long_loops"] = True
    return function
