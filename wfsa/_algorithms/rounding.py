"""The tolerance that costs need if a file has rounded them to 32 bits.

Such a cost is off by up to half the gap to the next float. Two sums that should be equal then
differ by the errors of their terms, so the tolerance is what the worst few terms can add up to.
Round numbers, such as a huge penalty, are taken to be exact.

`Machine.tolerance` allows for the largest costs of the whole file. An algorithm narrows it to the
costs that it can come to compare, lest large ones elsewhere blur a real difference of small ones.
"""

from collections.abc import Iterator

import numpy as np

from semiring._algebra import TOLERANCE
from semiring._runtime import Array, Limits

from .._core import Machine, arc_sources, descendants, restrict, trimmed

_TERMS = 16  # rounded costs in two sums that are compared
_LEAST, _MOST = 2.0**-20, 2.0**-4
_ROUND = 8  # multiples of an eighth are exact
_SAMPLE = 200  # costs that show whether a text was printed from 32-bit floats
_PRIME = 2654435761
_STEP = 8  # from one size of costs to the next, in `finer_parts`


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
    has_noise = any(x != float(f"{x:.7g}") for x in sample)
    return _if_rounded(*costs) if is_printed and has_noise else TOLERANCE


def determinizing_tolerance(a: Machine, tolerance: float, limits: Limits) -> float:
    """A call's tolerance, narrowed to the arcs that can read one letter side by side."""
    if not _is_the_files(a, tolerance) or a.is_deterministic:
        return tolerance
    (first, labels, targets, weights), sources = a.arcs, arc_sources(a.arcs.first)
    letters = a.sides[0].column[labels]
    is_repeat = (letters[1:] == letters[:-1]) & (sources[1:] == sources[:-1])
    competes = letters == 0
    competes[1:] |= is_repeat
    competes[:-1] |= is_repeat
    roots = np.zeros(a.num_states, bool)
    roots[targets[competes]] = roots[sources[letters == 0]] = True
    roots[list(a.start)] |= len(a.start) > 1
    in_subsets = descendants(first, targets, roots, limits)
    leaves = in_subsets[sources]
    competes |= (
        leaves & (np.bincount(letters[leaves], minlength=len(a.sides[0].letters)) > 1)[letters]
    )
    costs = weights[competes], a.initial[in_subsets], a.final[in_subsets]
    return _narrowed(a, tolerance, costs)


def minimizing_tolerance(a: Machine, tolerance: float) -> float:
    """A call's tolerance, narrowed to the states that have the same labels as some other."""
    if not _is_the_files(a, tolerance):
        return tolerance
    sources, size = arc_sources(a.arcs.first), max(1 << 16, 4 * a.num_states)
    codes = np.arange(1, len(a.labels) + 1) ** 2 % _PRIME * _PRIME % size  # scattered
    sums = np.bincount(sources, codes[a.arcs.labels], a.num_states).astype(np.int64)
    signatures = (sums + np.isfinite(a.final)) % size
    may_merge = np.bincount(signatures)[signatures] > 1
    costs = a.arcs.weights[may_merge[sources]], a.final[may_merge]
    return _narrowed(a, tolerance, costs)


def finer_parts(
    a: Machine, b: Machine, tolerance: float, limits: Limits
) -> Iterator[tuple[Machine, Machine, float]]:
    """Two acceptors on one alphabet without their costliest letters, and the tolerance of the rest.

    If the two are equivalent, so is each such pair. Each has smaller costs than the last.
    """
    if not any(_is_the_files(x, tolerance) and _has_its_largest(x) for x in (a, b)):
        return
    largest = np.zeros(len(a.labels))  # cost of each letter
    for x in a, b:
        np.maximum.at(largest, x.arcs.labels, np.abs(x.arcs.weights))
    largest[0] = 0  # without ε, words would lose paths
    while tolerance > _LEAST and largest.max() > 1:
        kept = largest < largest.max() / _STEP
        a, b = (restrict(x, np.ones(x.num_states, bool), kept[x.arcs.labels]) for x in (a, b))
        a, b, largest = trimmed(a, limits), trimmed(b, limits), largest * kept
        finer = max(_LEAST, *(_if_rounded(x.arcs.weights, x.initial, x.final) for x in (a, b)))
        if finer < tolerance / 2:
            yield a, b, (tolerance := finer)


def _is_the_files(a: Machine, tolerance: float) -> bool:
    """Whether a tolerance is the one that a machine of costs has from its file."""
    are_costs = a.ring.is_float and a.ring.is_additive
    return tolerance == a.tolerance > _LEAST and are_costs and not a.has_backoff


def _narrowed(a: Machine, tolerance: float, costs: tuple[Array, ...]) -> float:
    finer = max(_LEAST, _if_rounded(*costs))
    return finer if finer < tolerance / 2 and _has_its_largest(a) else tolerance


def _has_its_largest(a: Machine) -> bool:
    """Whether the large costs that a machine's tolerance stems from are still in it.

    If they have been subtracted, as by pushing, small costs may have the errors of large ones.
    """
    return _if_rounded(a.arcs.weights, a.initial, a.final) >= a.tolerance


def _if_rounded(*costs: Array) -> float:
    with np.errstate(over="ignore"):
        return float32_tolerance(*(array.astype(np.float32) for array in costs))


def _unround(arrays: list[Array]) -> Array:
    with np.errstate(all="ignore"):
        parts = [x[np.floor(x * _ROUND) < x * _ROUND] for x in arrays]
    return np.concatenate([np.empty(0, np.float32), *parts])
