import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    BudgetExceeded,
    DivergentSum,
    finite_field,
    rational_functions,
)
from tests.support import (
    SEMIRINGS,
    Languages,
    Likeliest,
    P,
    assert_same_weights,
    att,
    automata,
    close,
    words,
)
from wfsa import EPSILON, WFSA, NegativeCycle, remove_epsilon


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(data=st.data())
def test_against_path_enumeration(ring, data, each_mode):
    a = data.draw(automata(ring, max_states=5, epsilon=True))
    b = remove_epsilon(a)
    assert all(label is not EPSILON for _, label, _, _ in b.arcs())
    assert_same_weights(b, a, 2)


LIGHT = {
    BOOLEAN: [True],
    TROPICAL: [0.0, 0.5, 2.0],
    EXACT_TROPICAL: [0, Fraction(1, 2), 2],
    MAX_PLUS: [0.0, -0.5, -2.0],
    VITERBI: [1.0, 0.5, 0.1],
    LOG: [2.5, 3.0],
    REAL: [0.05, -0.07, 0.02],
    RATIONAL: [Fraction(1, 20), Fraction(-1, 15)],
}


@pytest.mark.parametrize("ring", LIGHT, ids=str)
@given(data=st.data())
def test_cycles_against_a_long_partial_sum(ring, data, each_mode):
    cyclic = data.draw(automata(ring, weights=LIGHT[ring]))
    arcs = [(p, EPSILON if x == "b" else x, q, w) for p, x, q, w in cyclic.arcs()]
    a = WFSA(ring, arcs, cyclic.initial, cyclic.final)
    silent, letter = cyclic.matrix("b"), cyclic.matrix("a")
    identity = star = silent**0
    for _ in range(40):
        star = identity + silent @ star
    start, end = ([ends.get(q, ring.zero) for q in cyclic.states] for ends in (a.initial, a.final))
    for word in words("a", 2):
        row = start @ (star @ (letter @ star) ** len(word))
        expected = ring.zero
        for x, y in zip(row, end, strict=True):
            expected = ring.plus(expected, ring.times(x, y))
        assert close(float(a.weight(word)), float(expected))


def test_a_diamond_counts_both_paths():
    a = att("0 1 <eps> 0.5; 0 2 <eps> 0.5; 1 3 <eps> 1; 2 3 <eps> 1; 3 4 a 1; 4", REAL)
    assert remove_epsilon(a).weight("a") == 1


def test_a_loop_is_summed_in_closed_form():
    a = WFSA(LOG, [(0, EPSILON, 0, -math.log(0.9999))], [0], [0])
    assert a.weight("") == pytest.approx(-9.210340, abs=1e-6)
    symbolic = WFSA(rational_functions("p"), [(0, EPSILON, 0, P)], [0], [0])
    assert sympy.simplify(symbolic.weight("") - 1 / (1 - P)) == 0
    assert att("0 0 <eps> 3; 0", finite_field(5)).weight("") == 2
    assert (
        WFSA(Likeliest(), [(0, EPSILON, 1, 0.5), (1, EPSILON, 0, 2.0)], [0], [1]).weight("") == 0.5
    )


@pytest.mark.parametrize(
    ("text", "ring"),
    [
        ("0 0 <eps> 0; 0", LOG),
        ("0 0 <eps> 0.3; 0 1 <eps> 0.7; 1 0 <eps> 1; 0", REAL),
        ("0 0 <eps> -1; 0", RATIONAL),
        ("0 1 <eps>; 1 0 <eps>; 0", COUNTING),
        ("0 0 <eps> 1; 0", finite_field(3)),
    ],
)
def test_a_divergent_cycle_is_named(text, ring):
    with pytest.raises(DivergentSum, match=r"through states? 0"):
        remove_epsilon(att(text, ring))


def test_negative_cycles_count_only_where_they_are_real_and_useful(each_mode):
    with pytest.raises(NegativeCycle):
        remove_epsilon(att("0 1 <eps> 1; 1 0 <eps> -2; 1"))
    assert att("0 1 a; 0 2 <eps>; 2 2 <eps> -1; 1").weight("a") == 0
    rounded = att("0 1 <eps> 0.3; 1 2 <eps> -0.1; 2 0 <eps> -0.2; 0")
    assert rounded.weight("") == pytest.approx(0, abs=1e-12)


def test_products_keep_their_order():
    x, y, z = (frozenset(c) for c in "xyz")
    a = WFSA(Languages(), [(0, EPSILON, 1, x), (1, "a", 2, y), (2, EPSILON, 3, z)], [0], [3])
    assert a.weight("a") == {"xyz"}


def test_a_missing_star_is_named():
    with pytest.raises(TypeError, match="no `star`"):
        WFSA(Languages(), [(0, EPSILON, 0, frozenset("x"))], [0], [0]).weight("")


def test_a_long_chain():
    n = 300_000
    states = np.arange(n)
    a = WFSA.from_arrays(
        TROPICAL, states, states * 0, states + 1, np.ones(n), initial=[0], final=[n], epsilon=0
    )
    assert a.weight("") == n


def test_quadratic_growth_meets_the_limits():
    arcs = [(q, label, q + 1) for q in range(20_000) for label in ("a", EPSILON)]
    with pytest.raises(BudgetExceeded, match="ε-removal"):
        remove_epsilon(WFSA(TROPICAL, arcs, [0], [20_000]), max_memory="20M")


def test_a_word_is_weighed_without_a_quadratic_removal():
    arcs = [(q, label, q + 1, 1) for q in range(20_000) for label in ("a", EPSILON)]
    assert WFSA(TROPICAL, arcs, [0], [20_000]).weight("aa") == 20_000


def test_a_divergent_cycle_spares_the_words_that_avoid_it():
    a = att("0 1 a 2; 0 2 b; 2 2 <eps>; 1; 2", LOG)
    assert a.weight("a") == 2
    with pytest.raises(DivergentSum, match="state 2"):
        a.weight("b")


def test_a_long_cycle_with_one_entry_stays_linear():
    n = 20_000
    a = WFSA(REAL, [(q, EPSILON, (q + 1) % n, 0.999) for q in range(n)], [0], range(n))
    assert remove_epsilon(a, max_memory="100M").weight("") == pytest.approx(1000)


def test_cancellation_spoils_no_weight():
    signed = "0 1 <eps> 1e17; 0 2 <eps> 1; 0 3 <eps> -1e17; 1 4 a; 2 4 a; 3 4 a; 4"
    assert remove_epsilon(att(signed, REAL)).weight("a") == 1
    assert remove_epsilon(att("0 1 <eps> 1e30; 1 2 <eps> 1; 2 3 a -1e30; 3")).weight("a") == 1
