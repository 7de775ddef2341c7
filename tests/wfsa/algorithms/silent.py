"""Random automata with ε-arcs and back-off arcs, and their weights by listing paths."""

import functools

from hypothesis import strategies as st

from tests.support import SAMPLES
from wfsa import BACKOFF, EPSILON, WFSA


@st.composite
def silent_automata(draw, ring, weights=None):
    """Automata over "ab" whose ε-arcs and back-off arcs lead to higher states."""
    state, weight = st.integers(0, 4), st.sampled_from(weights or SAMPLES[ring])
    label = st.sampled_from(["a", "b", EPSILON, BACKOFF])
    drawn = draw(st.lists(st.tuples(state, label, state, weight), min_size=6, max_size=14))
    arcs = [
        (p, x, q, w) if x in ("a", "b") else (min(p, q), x, max(p, q), w)
        for p, x, q, w in drawn
        if x in ("a", "b") or p != q
    ]
    initial = {0: draw(weight)} | draw(st.dictionaries(state, weight, max_size=1))
    final = {4: draw(weight)} | draw(st.dictionaries(state, weight, max_size=2))
    return WFSA(ring, arcs, initial, final, states=range(5), alphabet="ab")


def weight_by_paths(a, word):
    ring = a.semiring

    def paths(state, rest, weight):
        if weight == ring.zero:
            return
        arcs = list(a.arcs(state))
        is_stuck = all(x != rest[0] for _, x, _, _ in arcs) if rest else state not in a.final
        if not rest and state in a.final:
            yield ring.times(weight, a.final[state])
        for _, label, target, w in arcs:
            if label is EPSILON or (label is BACKOFF and is_stuck):
                yield from paths(target, rest, ring.times(weight, w))
            elif rest[:1] == (label,):
                yield from paths(target, rest[1:], ring.times(weight, w))

    weights = (w for q, start in a.initial.items() for w in paths(q, tuple(word), start))
    return functools.reduce(ring.plus, weights, ring.zero)
