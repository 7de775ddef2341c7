"""Boolean automata with more states than `tests.support` draws."""

import itertools

from hypothesis import strategies as st

from semiring import BOOLEAN
from wfsa import EPSILON, WFSA, trim
from wfsa._core import machine_of


@st.composite
def languages(draw, max_states=9, labels=("a", "b", "c", "a", "b", EPSILON)):
    """Arcs are spread evenly, since Hypothesis would favour automata with few subsets."""
    size, rng = draw(st.integers(1, max_states)), draw(st.randoms(use_true_random=True))
    arcs = [
        (rng.randrange(size), rng.choice(labels), rng.randrange(size))
        for _ in range(rng.randint(size, 4 * size))
    ]
    initial, final = (set(rng.choices(range(size), k=rng.randint(1, 3))) for _ in range(2))
    return WFSA(BOOLEAN, arcs, initial, final, states=range(size), alphabet="abc")


def trim_machine(a):
    return machine_of(trim(a), "the test")


def shortest_slices(limits, first):
    """In place of `slices`: a kernel stops, and is resumed, wherever it can."""
    return itertools.repeat(1)
