"""`words` lists what brute force finds."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, REAL, BudgetExceeded, finite_field
from tests.support import att, automata, brute_weight
from tests.support import words as all_words
from wfsa import BACKOFF, WFSA, WFST, convert, cross, regex, scale, words


@given(
    st.sampled_from([BOOLEAN, LOG, COUNTING, RATIONAL, finite_field(5)]).flatmap(
        lambda semiring: automata(semiring, epsilon=True)
    )
)
def test_agrees_with_brute_force(a):
    expected = [word for word in all_words("ab", 4) if brute_weight(a, word) != a.semiring.zero]
    listed = list(itertools.islice(words(a), len(expected) + 1))
    assert listed[: len(expected)] == expected
    assert all(len(word) > 4 for word in listed[len(expected) :])


def test_needs_no_determinization_and_no_recursion():
    assert next(words(regex("[ab]*b[ab]{2000}"))) == ("b", *"a" * 2000)


def test_ends_despite_useless_cycles_and_epsilon_cycles():
    a = att("0 1 <eps>; 1 0 <eps>; 1 2 a; 0 3 b; 3 3 b; 4 4 a; 4 2 a; 2")
    assert list(words(a)) == [("a",)]


def test_letters_are_sorted_if_they_can_be():
    assert list(words(WFSA.from_words(BOOLEAN, [[(2,)], [(1,)]]))) == [((1,),), ((2,),)]
    assert list(words(WFSA.from_words(BOOLEAN, [["b"], [1]]))) == [("b",), (1,)]


def test_words_that_cancel_are_left_out(monkeypatch):
    a = att("0 1 a 1; 0 2 a -1; 1 1 a; 2 2 a; 1 1 b; 2 2 b; 1; 2; 0", RATIONAL)
    assert list(words(a)) == [()]
    monkeypatch.setattr("wfsa._regex.listing._MAX_CANCELLED", 3)
    with pytest.raises(BudgetExceeded, match="cancel"):
        list(words(a))


def test_words_that_underflow_are_kept():
    a = att("0 1 a 1e-200; 0 2 a 3e-200; 1 3 b 1e-200; 2 3 b 1e-200; 3", REAL)
    assert list(words(a)) == [("a", "b")]


def test_the_timeout_is_for_each_word(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    listed = words(regex("a*"), timeout=1)
    for length in range(3):
        assert len(next(listed)) == length
        clock[0] += 5
    monkeypatch.setattr("time.monotonic", itertools.count(100, 2).__next__)
    with pytest.raises(BudgetExceeded, match="timeout"):
        next(listed)


def test_refuses_at_the_call():
    with pytest.raises(ValueError, match="BACKOFF"):
        words(WFSA(BOOLEAN, [(0, BACKOFF, 1)], [0], [1]))


def test_the_first_word_takes_linear_memory():
    assert next(words(regex("a{3000}b*"), max_memory="4M")) == ("a",) * 3000


def test_a_transducer_lists_each_pair_once():
    pairs = {("b", "x"): 1, ("a", "yy"): 1, ("a", "z"): 2, ("c", "x"): 1}
    t = (
        WFST.from_pairs(RATIONAL, pairs)
        | cross("a", "z")
        | scale(convert(cross("c", "x"), RATIONAL), -1)
    )
    assert [("".join(x), "".join(y)) for x, y in words(t)] == [("a", "z"), ("a", "yy"), ("b", "x")]


def test_endless_outputs_take_turns():
    listed = list(itertools.islice(words(cross(regex("a*"), regex("x*"))), 21))
    assert sorted((len(x), len(y)) for x, y in listed) == [
        (i, j) for i in range(6) for j in range(6 - i)
    ]
