import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import LOG, TROPICAL, VITERBI
from tests.support import ORDERED, att, automata
from wfsa import WFSA, NegativeCycle, compose, families, intersect, prune, shortest_path

from .oracle import composition, relation, transducers

SIGNED = [-4, -1, 0, 1, 2, 7]


def parts(a):
    return set(a.arcs()), dict(a.initial), dict(a.final)


@pytest.mark.parametrize("ring", ORDERED, ids=str)
@settings(max_examples=15)
@given(data=st.data(), beam=st.sampled_from([1, 2, 3]))
def test_a_beam_gives_what_pruning_would(ring, data, beam):
    t, u = data.draw(transducers(ring)), data.draw(transducers(ring, backoff=True))
    assert parts(compose(t, u, beam=beam)) == parts(prune(compose(t, u), beam))


@given(
    t=transducers(TROPICAL, weights=SIGNED), u=transducers(TROPICAL, backoff=True, weights=SIGNED)
)
def test_every_pair_within_the_beam_keeps_its_weight(t, u, each_mode):
    expected = composition(t, u)
    for beam in 0, 3, math.inf:
        found = relation(compose(t, u, beam=beam))
        for pair, weight in expected.items():
            assert weight > min(expected.values()) + beam or found[pair] == weight


@given(*[automata(TROPICAL, epsilon=True, weights=[0.0, 0.1, 0.2, 0.3, 1.0])] * 2)
def test_a_beam_over_cycles(a, b):
    assert parts(intersect(a, b, beam=0.3)) == parts(prune(a & b, 0.3))


def test_what_is_outside_the_beam_is_never_built(each_mode):
    def detour(size):
        arcs = [(0, "b", "end", -3), (0, "a", 1, -50), (1, "c", "end", 60)]
        return WFSA(
            TROPICAL, arcs + [(i, "a", i % size + 1) for i in range(1, size + 1)], [0], ["end"]
        )

    near = intersect(detour(2000), detour(2001), beam=20, max_memory="2M")
    assert relation(near) == {(("b",), ("b",)): -6}


def test_a_search_that_outgrows_its_buffers(compiled):
    a, b = (families.random(30, 0.1, semiring=TROPICAL, seed=seed) for seed in (1, 2))
    near = intersect(a, b, beam=30)
    assert near.num_arcs > 4096
    assert parts(near) == parts(prune(a & b, 30))


def test_a_negative_cycle_matters_only_in_the_product():
    gains = att("0 0 a -1; 0")
    assert shortest_path(intersect(gains, att("0 1 a; 1 2 a; 1; 2"), beam=0)).weight == -2
    assert intersect(gains, att("0 0 a 2; 0"), beam=1).weight("a") == 1
    with pytest.raises(NegativeCycle):
        intersect(gains, gains, beam=1)


def test_a_search_never_loses_a_path_to_underflow():
    arcs = [(0, "a", 1, 1e-100), (1, "a", 2, 1e-100), (2, "a", 3, 1e150), (3, "a", 4, 1e150)]
    a = WFSA(VITERBI, [*arcs, (0, "b", 4)], [0], [4])
    with pytest.raises(FloatingPointError):
        intersect(a, a, beam=10)


def test_a_beam_needs_an_order_and_a_width():
    with pytest.raises(TypeError, match="A beam needs an idempotent semiring"):
        intersect(att("0", LOG), att("0", LOG), beam=1)
    with pytest.raises(ValueError, match="at least 0"):
        intersect(att("0"), att("0"), beam=-1)
