"""What long computations run on: kernels, buffers, limits and a few data structures. No algebra."""

from .buffers import allocate, fitted, grown
from .caching import cached_property
from .child import supervised
from .compiler import Variant, fill_cache, ship
from .errors import BudgetExceeded, Error
from .heap import Heap, empty_heap, grown_heap, heap_pop, heap_push
from .kernel import SLICE, TINY, Kernel, kernel, on_compile
from .limits import (
    Limits,
    checked_budget,
    default_max_memory,
    format_size,
    limits_in_force,
    parse_size,
    stop_when,
)
from .primitives import (
    bit_count,
    float_bits,
    floats_of,
    is_float,
    long_loops,
    lowest_bit,
    prefetch,
    scramble,
)
from .scheduler import Steps, Strategy, attempt, finish, race, share_of, with_restarts
from .slicing import slices, turns
from .sorting import seek, sort_marked
from .system import cores, sharing_cores, spare_core
from .table import entry, grown_table, hash_code, home, number_in, place
from .types import Array, W, Weight
from .watchdog import aside, in_thread, watched

__all__ = [
    "SLICE",
    "TINY",
    "Array",
    "BudgetExceeded",
    "Error",
    "Heap",
    "Kernel",
    "Limits",
    "Steps",
    "Strategy",
    "Variant",
    "W",
    "Weight",
    "allocate",
    "aside",
    "attempt",
    "bit_count",
    "cached_property",
    "checked_budget",
    "cores",
    "default_max_memory",
    "empty_heap",
    "entry",
    "fill_cache",
    "finish",
    "fitted",
    "float_bits",
    "floats_of",
    "format_size",
    "grown",
    "grown_heap",
    "grown_table",
    "hash_code",
    "heap_pop",
    "heap_push",
    "home",
    "in_thread",
    "is_float",
    "kernel",
    "limits_in_force",
    "long_loops",
    "lowest_bit",
    "number_in",
    "on_compile",
    "parse_size",
    "place",
    "prefetch",
    "race",
    "scramble",
    "seek",
    "share_of",
    "sharing_cores",
    "ship",
    "slices",
    "sort_marked",
    "spare_core",
    "stop_when",
    "supervised",
    "turns",
    "watched",
    "with_restarts",
]
