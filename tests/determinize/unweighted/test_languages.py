"""`includes`, `complement` and `difference` against brute force."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import BudgetExceeded, complement, determinize, difference, includes
from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, REAL, TROPICAL, finite_field
from tests.support import att, automata, brute_weight, close
from tests.support import words as all_words
from wfsa import EPSILON, WFSA, families, regex, words

UNWEIGHTED = automata(BOOLEAN, epsilon=True)


def test_the_complement_of_a_partial_automaton():
    c = complement(WFSA.from_words(BOOLEAN, ["a", "ab"]))
    assert ["".join(w) for w in all_words("ab", 2) if c.weight(w)] == ["", "b", "aa", "ba", "bb"]


@given(UNWEIGHTED, st.sampled_from(["", "a", "ab", "abc"]))
def test_complement(a, alphabet):
    c = complement(a, alphabet=alphabet)
    assert c.is_deterministic
    assert c.alphabet == set(alphabet)
    assert all(c.weight(word) != brute_weight(a, word) for word in all_words(alphabet, 3))


@given(
    st.sampled_from([LOG, RATIONAL, COUNTING]).flatmap(lambda r: automata(r, epsilon=True)),
    UNWEIGHTED,
)
def test_difference(a, b):
    d = difference(a, b)
    for word in all_words("ab", 4):
        expected = a.semiring.zero if brute_weight(b, word) else brute_weight(a, word)
        assert close(d.weight(word), expected)


def test_difference_determinizes_only_what_it_meets():
    a = WFSA.from_words(TROPICAL, {"a" * 50: 1, "b" * 50: 2})
    d = difference(a, families.kth_from_end(40), budget=1000)
    assert [(word, d.weight(word)) for word in words(d)] == [(("b",) * 50, 2)]
    with pytest.raises(BudgetExceeded):
        complement(families.kth_from_end(40), budget=1000)


@given(UNWEIGHTED, UNWEIGHTED)
def test_includes(a, b):
    assert includes(a | b, b)
    assert includes(a, b) == (determinize(difference(b, a)).num_states == 0)


def test_weights_are_never_ignored():
    assert complement(regex("a+", REAL)).weight("") == 1.0
    assert includes(regex("a*", TROPICAL), regex("aa"))
    twice = att("0 1 a; 0 2 a; 1; 2", finite_field(2))
    for weighted in att("0 1 a 2; 1"), twice:
        for call in complement, lambda b: difference(b, b), lambda b: includes(b, b):
            with pytest.raises(ValueError, match=r"convert\(a, BOOLEAN\)"):
                call(weighted)
    with pytest.raises(ValueError, match="letters"):
        complement(regex("a"), alphabet=[EPSILON])
