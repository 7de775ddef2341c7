"""The entropy of a lattice, as one sum over pairs of floats."""

import math
from pathlib import Path

from determinize import determinize
from semiring import LOG, check_laws
from wfsa import convert, read, total_weight


class Expectation:
    """A weight is the cost of a set of paths, and the mean of a value over those paths."""

    dtype = (float, float)
    zero, one = (math.inf, 0.0), (0.0, 0.0)
    commutative = True

    def plus(self, x, y):
        likely, unlikely = (x, y) if x[0] <= y[0] else (y, x)
        if unlikely[0] == math.inf:
            return likely
        odds = math.exp(likely[0] - unlikely[0])
        return likely[0] - math.log1p(odds), (likely[1] + odds * unlikely[1]) / (1 + odds)

    def times(self, x, y):
        return self.zero if self.zero in (x, y) else (x[0] + y[0], x[1] + y[1])

    def inverse(self, x):
        return -x[0], -x[1]


def entropy(a):
    """In bits, of the paths of an automaton over LOG. Each arc's value is its own cost."""
    total, mean_cost = total_weight(convert(a, Expectation(), lambda cost: (cost, cost)))
    return (mean_cost - total) / math.log(2)


check_laws(Expectation(), [(0.5, 2.0), (3.0, -1.0), (1.25, 0.0)])
lattice = read(Path(__file__).with_name("speech.slf"), LOG, acoustic_scale=0.1, lm_scale=1)
print(f"paths:     {entropy(lattice):.3f} bits")
print(f"sentences: {entropy(determinize(lattice)):.3f} bits")
