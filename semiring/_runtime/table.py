"""An open-addressing hash table for kernels, from the hash of a thing to its number.

A slot is an int64: 0 if it is empty, else 31 bits of the hash above the number plus one. So most
mismatches, and growing, never touch the things themselves. Probing is linear, and the table is at
most half full.
"""

import numpy as np

from .buffers import allocate
from .kernel import SLICE, kernel
from .limits import Limits
from .primitives import scramble
from .types import Array

MAX_ENTRIES = 2**30


def hash_code(word: int) -> int:
    """The 31 bits of a 64-bit word's hash that the table uses."""
    return scramble(word) & 0x7FFFFFFF


def home(slots: Array, code: int) -> int:
    """The first slot to try for a hash code; `home(slots, position + 1)` is the next."""
    return code & (len(slots) - 1)


def entry(code: int, number: int) -> int:
    """What a slot holds."""
    return (code << 32) | (number + 1)


def number_in(slot: int, code: int) -> int:
    """The number in a slot if its hash code is this one, else -1."""
    return (slot & 0xFFFFFFFF) - 1 if slot >> 32 == code else -1


def place(slots: Array, slot: int) -> None:
    """Put an entry into the first empty slot from its home."""
    position = home(slots, slot >> 32)
    while slots[position]:
        position = home(slots, position + 1)
    slots[position] = slot


def grown_table(slots: Array, entries: int, limits: Limits) -> Array:
    """`slots` if it can hold so many entries, else a larger table with the same content."""
    if 2 * entries <= len(slots):
        return slots
    if entries > MAX_ENTRIES:
        raise limits.exceeded("max_memory", f"its table holds {MAX_ENTRIES:,} entries at most.")
    size = 1 << int(2 * entries - 1).bit_length()
    larger = allocate(size, np.int64, limits, zeros=True)
    # Starting at a gap keeps entries with the same code in their order of arrival.
    gap = next((position for position, slot in enumerate(slots) if not slot), 0)
    for part in slots[gap:], slots[:gap]:
        for start in range(0, len(part), SLICE):
            limits.check()
            piece = part[start : start + SLICE]
            _rehash(piece, larger, work=len(piece) // 2, limits=limits)
    limits.release(slots.nbytes)
    return larger


@kernel
def _rehash(slots: Array, larger: Array) -> None:
    for slot in slots:
        if slot:
            place(larger, slot)
