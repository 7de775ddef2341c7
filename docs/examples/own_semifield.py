"""A semifield of one's own, compiled: lengths that add up at right angles."""

import math

from determinize import determinize
from semiring import check_laws
from wfsa import WFSA, families


class Euclidean:
    dtype = float  # the opt-in: store floats, and compile the methods
    zero, one = 0.0, 1.0

    def plus(self, x, y):
        return math.hypot(x, y)

    def times(self, x, y):
        return x * y

    def inverse(self, x):
        return 1 / x


check_laws(Euclidean(), [0.5, 2.0, 3.0])

a = WFSA(Euclidean(), [(0, "a", 1, 3.0), (0, "a", 2, 4.0)], initial=[0], final=[1, 2])
print(round(determinize(a).weight("a"), 9))

# This run is large, so it moves to the compiled kernel by itself.
graph = families.kth_from_end(17)
large = WFSA(Euclidean(), [arc[:3] for arc in graph.arcs()], initial=[0], final=[17])
print(determinize(large))
