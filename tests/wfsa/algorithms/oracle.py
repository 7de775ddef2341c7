"""Random transducers, and their relations by enumeration of paths."""

import itertools
import math
from random import Random
from unittest import mock

from hypothesis import strategies as st

from semiring._runtime import Kernel
from tests.support import SAMPLES, close
from wfsa import BACKOFF, EPSILON, WFSA, WFST


def transducers(semiring, *, inputs="ab", outputs="ab", backoff=False, weights=None):
    """Without cycles, and with ε for about half of the labels. `outputs=None` gives a WFSA."""
    weights, kind = weights or SAMPLES[semiring], WFSA if outputs is None else WFST
    sides = [[*inputs, EPSILON, BACKOFF if backoff else EPSILON]]
    sides += [] if outputs is None else [[*outputs, EPSILON, EPSILON]]

    def build(seed, size):
        random, states = Random(seed), range(size)
        steps = (sorted(random.sample(states, 2)) for _ in range(random.randint(size, 3 * size)))
        arcs = [(p, *map(random.choice, sides), q, random.choice(weights)) for p, q in steps]
        initial, final = (
            {state: random.choice(weights) for state in (end, random.choice(states))}
            for end in (0, size - 1)
        )
        return kind(semiring, arcs, initial, final, states=states)

    return st.builds(build, st.integers(0, 2**32), st.integers(2, 5))


def summed(ring, items):
    """A dict of the non-zero sums for each key."""
    sums = {}
    for key, weight in items:
        sums[key] = ring.plus(sums[key], weight) if key in sums else weight
    return {key: weight for key, weight in sums.items() if weight != ring.zero}


def relation(t):
    """The weight of each (input, output) of an automaton or transducer without cycles."""
    ring, leaving = t.semiring, {state: [] for state in t.states}
    for source, *labels, target, weight in t.arcs():
        leaving[source].append((labels[0], labels[-1], target, weight))

    def paths(state, read, written, weight, barred):
        """`barred` holds what the states just backed off from could read; None is the end."""
        own = {x for x, *_ in leaving[state]} | ({None} if state in t.final else set())
        if state in t.final and None not in barred:
            yield (read, written), ring.times(weight, t.final[state])
        for x, y, target, w in leaving[state]:
            longer = written if y in (EPSILON, BACKOFF) else (*written, y)
            if x in (EPSILON, BACKOFF):
                still = barred | own if x is BACKOFF else barred
                yield from paths(target, read, longer, ring.times(weight, w), still)
            elif x not in barred:
                yield from paths(target, (*read, x), longer, ring.times(weight, w), set())

    return summed(ring, (p for q, w in t.initial.items() for p in paths(q, (), (), w, set())))


def composition(t, u):
    """The relation that composing two ought to give."""
    ring, pairs = t.semiring, itertools.product(relation(t).items(), relation(u).items())
    return summed(
        ring, (((x, z), ring.times(v, w)) for ((x, y), v), ((s, z), w) in pairs if y == s)
    )


def assert_relation(t, expected):
    found, zero = relation(t), t.semiring.zero
    for pair in found.keys() | expected.keys():
        assert close(found.get(pair, zero), expected.get(pair, zero)), (pair, found, expected)


def compiling(*kernels):
    """A block in which these kernels run as machine code, and the others are interpreted."""

    def threshold(self, ring=None):
        return -1 if self in kernels and (ring is None or ring.compiles) else math.inf

    return mock.patch.object(Kernel, "threshold", threshold)
