"""Hot loops, written once and run either by Python or as machine code."""

from .kernel import SLICE, TINY, Kernel, kernel, on_compile, slices
from .primitives import float_bits, is_float, long_loops, lowest_bit, prefetch, scramble

__all__ = [
    "SLICE",
    "TINY",
    "Kernel",
    "float_bits",
    "is_float",
    "kernel",
    "long_loops",
    "lowest_bit",
    "on_compile",
    "prefetch",
    "scramble",
    "slices",
]
