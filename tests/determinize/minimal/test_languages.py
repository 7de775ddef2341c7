"""`includes`, `complement` and `difference` against brute force."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import BudgetExceeded
from determinize._minimal import complement, difference
from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, TROPICAL
from tests.support import automata, brute_weight, close
from tests.support import words as all_words
from wfsa import WFSA, families
from wfsa._regex import words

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
