"""Lazy runs and best words: what needs only a part of the determinization."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import BudgetExceeded, best_words, determinize, lazy
from semiring import BOOLEAN, TROPICAL, VITERBI
from tests.support import (
    ORDERED,
    SAMPLES,
    SEMIFIELDS,
    assert_same_weights,
    att,
    automata,
    brute_weight,
    close,
    words,
)
from wfsa import WFSA, NegativeCycle, convert, families

DIVERGENT = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3"


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@given(data=st.data())
def test_lazy_against_path_enumeration(ring, data):
    a = data.draw(automata(ring, max_states=3, epsilon=True))
    assert_same_weights(lazy(a, cache=data.draw(st.sampled_from([1, 3, 100]))), a, 3)


def test_lazy_walks_an_infinite_automaton_in_a_bounded_cache():
    d = lazy(att(DIVERGENT), cache=50)
    state = first = d.step(d.start, "a")[0]
    for _ in range(3000):
        state, _ = d.step(state, "a")
    assert d.residuals(state) == {1: 0, 2: 3000}
    assert len(d._cache) <= 50
    assert [(label, weight) for _, label, _, weight in d.arcs(first)] == [
        ("a", 1),
        ("b", 0),
        ("c", 0),
    ]
    assert (d.step(first, "z"), d.final_weight(first)) == (None, math.inf)


def test_lazy_has_the_states_of_the_eager_run():
    a = att("0 1 a; 0 3 a; 1 2 a 0.1; 2 1 a 0.2; 3 4 a 0.3; 4 3 a; 1; 3")
    d = lazy(a)
    seen = [d.start]
    for state in seen:
        seen += [target for _, _, target, _ in d.arcs(state) if target not in seen]
    assert len(seen) == determinize(a).num_states


@pytest.mark.parametrize("ring", ORDERED, ids=str)
@given(data=st.data())
def test_best_words_against_path_enumeration(ring, data, each_mode):
    a = data.draw(automata(ring, max_states=6, acyclic=True, epsilon=True))
    weights = {w: weight for w in words("ab", 5) if (weight := brute_weight(a, w)) != ring.zero}
    found, expected = best_words(a, 6), sorted(weights.values(), key=ring.cost)[:6]
    assert len(dict(found)) == len(expected)
    for (word, weight), wanted in zip(found, expected, strict=True):
        assert close(weight, wanted)
        assert close(weight, weights[word])


@pytest.mark.parametrize("ring", [TROPICAL, VITERBI, BOOLEAN], ids=str)
def test_best_words_do_not_depend_on_the_compiler(ring, request):
    def draw(generator):
        return generator.choice([w for w in SAMPLES[ring] if ring.cost(w) >= 0])

    inputs = [
        families.random(n, 2 / n, 3, semiring=ring, seed=n, weight=draw) for n in range(3, 30)
    ]

    def listed(mode):
        request.getfixturevalue(mode)
        return [best_words(a, 6000 if a.num_states == 18 else 100) for a in inputs]

    expected = listed("interpreted")
    assert max(map(len, expected)) == 6000
    assert listed("compiled") == expected


def test_best_words_may_be_long_and_have_any_letters(each_mode):
    long = (None, 0) * 10_000
    a = WFSA.from_words(TROPICAL, {long: 1.0, (*long, None): 2.0, (): 3.0})
    assert best_words(a, 5) == [(long, 1.0), ((*long, None), 2.0), ((), 3.0)]


@pytest.mark.parametrize(("limit", "value"), [("max_memory", "30M"), ("timeout", 0.2)])
def test_limits_stop_an_endless_list_of_words(limit, value, each_mode):
    with pytest.raises(BudgetExceeded) as caught:
        best_words(att("0 0 a 1; 0 0 b 2; 0"), 10**15, **{limit: value})
    assert caught.value.limit == limit


def test_a_best_word_that_underflows_is_an_error(each_mode):
    with pytest.raises(FloatingPointError, match="underflows"):
        best_words(WFSA(VITERBI, [(0, "a", 0, 1e-100)], [0], [0]), 5)


def test_best_words_are_distinct():
    assert best_words(att("0 1 a 1; 0 2 a 2; 0 1 b 3; 1; 2"), 5) == [(("a",), 1), (("b",), 3)]
    assert best_words(att("0 0 a"), 3) == best_words(att("0"), 0) == []


def test_best_words_need_no_finite_determinization(each_mode):
    found = best_words(att(DIVERGENT), 5)
    assert [weight for _, weight in found] == [0, 0, 1, 2, 2]
    with pytest.raises(NegativeCycle):
        best_words(att("0 0 a -1; 0"), 1)


def test_ties_and_free_cycles_do_not_stall_best_words(each_mode):
    a = convert(families.kth_from_end(60), TROPICAL)
    noisy = WFSA(
        TROPICAL, [(p, x, q, 0.1 * (p % 3) * (p != q)) for p, x, q, _ in a.arcs()], [0], [60]
    )
    for b in a, noisy:
        found = dict(best_words(b, 200))
        assert len(found) == 200
        assert all(word[-60] == "a" for word in found)
