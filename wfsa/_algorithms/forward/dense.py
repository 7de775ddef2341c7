"""The forward algorithm by NumPy's matrix products, for dense models such as HMMs.

Logarithms become plain numbers, since a product costs far less than a sum of logarithms. The vector
is scaled by a power of two before each block of letters, and the block's range checked after it.
"""

import math

import numpy as np

from semiring._algebra import is_nonzero
from semiring._runtime import Array, Limits, Weight

from ..._core import Machine, arc_sources
from ..epsilon import END
from .compiled import scaled

_MIN_STATES = 12
_MAX_SPARSITY = 8  # entries of the matrices for each arc
_BLOCK = 64  # letters
# The product of such an entry and such a weight is in range, also after the next scaling.
_LEAST_ENTRY, _GREATEST_ENTRY, _GREATEST_WEIGHT = 2.0**-500, 2.0**100, 2.0**200


class DenseModel:
    """A start vector and a matrix for each letter. That of `END` holds the final weights."""

    def __init__(self, a: Machine, numbers: Array, limits: Limits) -> None:
        self._ring, n = a.ring, a.num_states
        self._start, final, weights = np.split(numbers, [n, 2 * n])
        limits.claim(8 * n * n * len(a.labels))
        matrices = np.zeros((len(a.labels), n, n))
        matrices[a.arcs.labels, arc_sources(a.arcs.first), a.arcs.targets] = weights
        matrices[END, :, 0] = final
        self._matrices = list(matrices)

    @staticmethod
    def of(a: Machine, limits: Limits) -> "DenseModel | None":
        """The model of a machine, if that is dense, and sums floats of moderate size."""
        ring, n = a.ring, a.num_states
        is_dense = n >= _MIN_STATES and n * n * (len(a.labels) - 1) <= _MAX_SPARSITY * a.num_arcs
        adds_up = ring.is_float and (ring.is_arithmetic or (ring.is_builtin and ring.nats))
        if not (is_dense and adds_up and a.num_arcs) or a.has_epsilon or a.has_backoff:
            return None
        limits.claim(32 * a.num_arcs)
        weights = np.concatenate([a.initial, a.final, a.arcs.weights])
        with np.errstate(all="ignore"):
            numbers = weights.astype(float)
            numbers = np.exp(-ring.nats * numbers) if ring.nats else numbers
        is_used = is_nonzero(ring, weights)
        numbers[~is_used], sizes = 0, np.abs(numbers[is_used])
        is_moderate = 1 / _GREATEST_WEIGHT < sizes.min() <= sizes.max() < _GREATEST_WEIGHT
        return DenseModel(a, numbers, limits) if is_moderate else None

    def weight(self, word: list[int], limits: Limits) -> Weight | None:
        """The weight of a word, or None if the entries of a vector drift too far apart."""
        ring, letters = self._ring, [*word, END]
        if min(letters) < 0:
            return ring.zero
        vector, exponent, position, length = self._start, 0, 0, min(_BLOCK, len(letters))
        block = np.empty((length + 1, len(vector)))
        rows = list(block)
        while position < len(letters):
            limits.check()
            shift = math.frexp(np.abs(vector).max())[1]
            block[0], exponent = np.ldexp(vector, -shift), exponent + shift
            steps = self._read(letters[position : position + length], block, rows)
            if not steps:
                return None
            vector, position, length = rows[steps], position + steps, min(length, 2 * steps)
        if not (total := vector.item(0)):
            return ring.zero
        if ring.nats:
            return -(math.log(total) + exponent * math.log(2)) / ring.nats
        return scaled(total, exponent)

    def _read(self, letters: list[int], block: Array, rows: list[Array]) -> int:
        """Fill the rows after the first. Returns how many are sure to be right."""
        matrices = self._matrices
        with np.errstate(all="ignore"):
            for letter, row, following in zip(letters, rows, rows[1:], strict=False):
                row.dot(matrices[letter], following)
        sizes = np.abs(block[: len(letters)])
        is_safe = (sizes < _GREATEST_ENTRY) & ((sizes > _LEAST_ENTRY) | (sizes == 0))
        return len(letters) if is_safe.all() else int(is_safe.all(axis=1).argmin())
