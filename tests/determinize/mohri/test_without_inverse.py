"""Semirings that only divide, or cannot divide at all."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import BudgetExceeded, determinize, lazy
from semiring import COUNTING, TROPICAL
from semiring._builtin import MAX_MIN, k_best, product
from tests.support import assert_same_weights, att, automata, contents
from wfsa import EPSILON, WFSA, WFST, closure

from . import transducers as t


class Residues:
    """Whole numbers modulo 6, in which 2 times 3 is zero."""

    zero, one, dtype = 0, 1, int

    def plus(self, x, y):
        return (x + y) % 6

    def times(self, x, y):
        return x * y % 6


class Whole:
    zero, one = 0, 1

    def plus(self, x, y):
        return x + y

    def times(self, x, y):
        return x * y


class Dividing(Whole):
    def divide(self, x, y):
        return x / y


WEIGHTS = {
    COUNTING: [1, 2, 6],
    MAX_MIN: [0.2, 0.5, 1.0],
    Residues(): [2, 3, 5],
    k_best(2): [(0.0,), (1.0, 2.0), (0.5,)],
    product(TROPICAL, COUNTING): [(0.0, 2), (2.0, 6), (1.0, 0)],
}


@pytest.mark.parametrize("ring", WEIGHTS, ids=lambda ring: type(ring).__name__)
@given(data=st.data())
def test_against_path_enumeration(ring, data, interpreted):
    is_finite = ring is MAX_MIN or isinstance(ring, Residues)
    a = data.draw(automata(ring, acyclic=not is_finite, epsilon=True, weights=WEIGHTS[ring]))
    d = determinize(a)
    assert d.is_deterministic
    assert_same_weights(d, a, 3)
    assert_same_weights(lazy(a), a, 3)


@pytest.mark.parametrize("ring", list(WEIGHTS)[1:3], ids=["divide", "neither"])
def test_machine_code_gives_the_same(ring, request):
    def sampled(draw):
        arcs = [
            (draw.randrange(4), x, draw.randrange(4), draw.choice(WEIGHTS[ring])) for x in "ab" * 5
        ]
        return WFSA(ring, arcs, [0], [3])

    inputs, results = [sampled(random.Random(seed)) for seed in range(20)], []
    for mode in "interpreted", "compiled":
        request.getfixturevalue(mode)
        results.append([contents(determinize(a)) for a in inputs])
    assert results[0] == results[1]


def test_counting_takes_out_the_greatest_common_divisor():
    d = determinize(att("0 1 a 4; 0 2 a 6; 1 1 b 5; 2 2 b 5; 1; 2", COUNTING))
    assert list(d.arcs()) == [(0, "a", 1, 2), (1, "b", 1, 5)]
    assert d.residuals(1) == {1: 2, 2: 3}


def test_without_division_the_final_weights_carry_everything():
    d = determinize(WFSA(Whole(), [(0, "a", 1, 4), (0, "a", 2, 6)], [0], [1, 2]))
    assert (list(d.arcs()), d.final[1], d.residuals(1)) == ([(0, "a", 1, 1)], 10, {1: 4, 2: 6})


def test_an_endless_run_stops_and_says_that_divide_might_help():
    arcs = [(0, "a", 0, 2)]
    with pytest.raises(BudgetExceeded, match="`divide") as caught:
        determinize(WFSA(Whole(), arcs, [0], [0]), budget=50)
    assert "does end" not in str(caught.value)
    assert determinize(WFSA(Dividing(), arcs, [0], [0]), budget=50).num_states == 1


def test_a_finite_monoid_is_known_to_end_the_run():
    a = WFSA(MAX_MIN, [(0, "a", 0, 0.5), (0, "a", 1, 0.8), (1, "a", 0, 0.3)], [0], [1])
    with pytest.raises(BudgetExceeded, match="does end"):
        determinize(a, budget=1)
    assert_same_weights(determinize(a), a)
    b = WFSA(Residues(), [(0, "a", 0, 5), (0, "a", 1, 2), (1, "a", 0, 3)], [0], [1])
    assert_same_weights(determinize(b, budget="monoid"), b)


def test_epsilon_on_demand(interpreted):
    spellings = [f"{i:03}" for i in range(400)]
    a = closure(WFSA.from_words(MAX_MIN, spellings, weights=[1 + i % 3 for i in range(400)]))
    assert determinize(a).weight("002001") == lazy(a).weight("002001") == 2


def test_a_transducer_whose_second_output_vanishes():
    arcs = [(0, "a", "X", 1, 2), (0, "a", "Y", 1, 3), (1, "b", EPSILON, 2, 3)]
    d = determinize(WFST(Residues(), arcs, [0], [2]))
    assert t.outputs(d, "ab") == {("Y",): 3}
