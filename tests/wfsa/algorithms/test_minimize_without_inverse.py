"""`minimize` over semirings that are no semifields."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import COUNTING, MAX_MIN, RATIONAL
from tests.support import Languages, assert_same_weights
from wfsa import WFSA, convert, minimize


class Divisors:
    """The divisors of 12 under gcd and lcm. Two non-zero weights can have the product zero."""

    zero, one = 12, 1

    def plus(self, x, y):
        return math.gcd(x, y)

    def times(self, x, y):
        return math.gcd(x * y, 12)

    def divide(self, x, y):
        return x // y


@st.composite
def deterministic(draw, ring, weights):
    state, weight = st.integers(0, 4), st.sampled_from(weights)
    moves = st.dictionaries(
        st.tuples(state, st.sampled_from("ab")), st.tuples(state, weight), min_size=3
    )
    arcs = [(*key, *value) for key, value in draw(moves).items()]
    final = draw(st.dictionaries(state, weight, min_size=1))
    return WFSA(ring, arcs, {0: draw(weight)}, final, alphabet="ab")


@pytest.mark.parametrize(
    ("ring", "weights"),
    [
        (MAX_MIN, [0.5, 1.0, 3.0]),
        (Divisors(), [1, 2, 3, 4]),
        (Languages(), [frozenset([""]), frozenset("xy")]),
    ],
    ids=["max-min", "divisors", "languages"],
)
@given(data=st.data())
@settings(max_examples=25)
def test_weights_stay(ring, weights, data):
    m = minimize(a := data.draw(deterministic(ring, weights)))
    assert_same_weights(m, a)
    assert m.is_deterministic


@given(deterministic(COUNTING, [1, 2, 4, 6]))
def test_counting_gets_as_few_states_as_the_rationals(a):
    assert_same_weights(m := minimize(a), a)
    assert m.num_states == minimize(convert(a, RATIONAL)).num_states


def test_common_factors_move_forward():
    assert minimize(WFSA.from_words(COUNTING, {"ax": 2, "bx": 3})).num_states == 3
    arcs = [(0, "a", 1), (0, "b", 2), (1, "x", 1, 2), (2, "x", 2, 2)]
    assert minimize(WFSA(COUNTING, arcs, [0], {1: 3, 2: 5})).num_states == 2


def test_without_division_states_with_the_same_weights_merge():
    x, y = frozenset("x"), frozenset("y")
    assert minimize(WFSA.from_words(Languages(), {"ac": x, "bc": x, "dc": y})).num_states == 5
