"""Bounded repeats, scaling, and the expressions that repeats are built from."""

import functools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import COUNTING, RATIONAL, TROPICAL, BudgetExceeded
from tests.support import Languages, automata, brute_weight, words
from wfsa import WFSA, WFST, closure, concat, convert, cross, regex, scale, union


@given(automata(RATIONAL, max_states=3), st.integers(0, 2), st.integers(0, 2))
@settings(max_examples=25)
def test_a_bounded_closure_is_a_sum_of_powers(a, least, more):
    @functools.cache
    def power(word, n):
        if not n:
            return int(not word)
        return sum(brute_weight(a, word[:i]) * power(word[i:], n - 1) for i in range(len(word) + 1))

    expected = [sum(power(w, n) for n in range(least, least + more + 1)) for w in words(length=3)]
    assert closure(a, least, least + more).weights(words(length=3)) == expected


def test_a_closure_with_a_lower_bound_counts_each_split_once():
    a = WFSA.from_words(COUNTING, ["a", "aa"])
    assert closure(a, 2).weights(["a" * n for n in range(6)]) == [0, 0, 1, 3, 5, 8]
    assert closure(cross("a", "xy"), 1).weight("aa", "xyxy")


def test_bounds_are_checked():
    with pytest.raises(ValueError, match="least=2 and most=1"):
        closure("a", 2, 1)
    with pytest.raises(TypeError):
        closure("a", 0.5)
    with pytest.raises(BudgetExceeded):
        closure("a", 0, 10**12)


def test_strings_and_patterns_take_the_semiring_of_the_others():
    t = concat("a", union(WFST.from_pairs(COUNTING, {("b", "b"): 5}), regex("b|b")))
    assert t.weight("ab", "ab") == 6


def test_scale_multiplies_from_the_right():
    a = WFSA.from_words(Languages(), {"a": frozenset("x")})
    assert scale(a, frozenset("y")).weight("a") == {"xy"}
    assert scale(a, frozenset()).weight("a") == set()


def test_scale_needs_a_semiring():
    with pytest.raises(TypeError, match="convert"):
        scale(regex("a"), 1.5)
    assert scale(convert(regex("a"), TROPICAL), 1.5).weight("a") == 1.5
