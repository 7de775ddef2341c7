"""The default tolerance of an automaton whose costs were rounded to 32 bits.

Each cost is off by up to half the gap to the next float. Two sums that should be equal then differ
by the errors of their terms, so the tolerance is what the worst few terms can add up to. Round
numbers, such as a huge penalty, are taken to be exact, lest one of them blur all the others.
"""

import numpy as np

from semiring._algebra import TOLERANCE
from semiring._runtime import Array

from .fields import batches

_TERMS = 16
_LEAST, _MOST = 2.0**-20, 2.0**-4
_ROUND = 8  # multiples of an eighth are exact
_SAMPLE = 200


def float32_tolerance(*costs: Array, factor: float = 1) -> float:
    """For floats as a file held them, times a factor. Those of 64 bits need only the default."""
    rounded = _unround([array for array in costs if array.dtype.itemsize == 4])
    if not len(rounded):
        return TOLERANCE
    worst = np.partition(np.abs(rounded), max(len(rounded) - _TERMS, 0))[-_TERMS:]
    return float(np.clip(factor * np.spacing(worst).sum(dtype=float) / 2, _LEAST, _MOST))


def printed_tolerance(*costs: Array) -> float:
    """For costs from text, which shows its origin by printing 0.1 as 0.100000001."""
    with np.errstate(over="ignore"):
        sample = _unround([array[:_SAMPLE] for array in costs]).tolist()
        narrow = np.array(sample, np.float32).tolist()
        is_printed = all(x in (y, float(f"{y:.9g}")) for x, y in zip(sample, narrow, strict=True))
        if is_printed and any(x != float(f"{x:.7g}") for x in sample):
            return float32_tolerance(*(array.astype(np.float32) for array in costs))
    return TOLERANCE


def _unround(arrays: list[Array]) -> Array:
    parts = [np.empty(0, np.float32)]
    with np.errstate(all="ignore"):
        for part in (batch for array in arrays for batch in batches(array)):
            parts.append(part[np.floor(part * _ROUND) < part * _ROUND])
    return np.concatenate(parts)
