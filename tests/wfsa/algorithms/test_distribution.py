import math
import sys
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import assume, given

from semiring import (
    BOOLEAN,
    LOG,
    RATIONAL,
    REAL,
    TROPICAL,
    BudgetExceeded,
    DivergentSum,
    finite_field,
)
from tests.support import Languages, att, automata
from tests.zoo import Log10
from wfsa import BACKOFF, EPSILON, WFSA, WFST, convert, posteriors, sample

LOOP = "0 0 a 0.6; 0 1 <eps> 0.1; 1 2 b 3; 0 3 c; 3 3 c 2; 1 1; 2 1"


def counts_by_paths(a):
    """The expected count of each arc, first state and last state of an acyclic LOG automaton."""
    counts, total = Counter(), 0
    paths = [(q, weight, [("first", q)]) for q, weight in a.initial.items()]
    for state, cost, events in paths:
        paths += [(q, cost + w, [*events, (p, x, q)]) for p, x, q, w in a.arcs(state)]
        if state in a.final:
            total += (weight := math.exp(-cost - a.final[state]))
            counts.update(dict.fromkeys([*events, ("last", state)], weight))
    return {event: count / total for event, count in counts.items()}


def counts_in(p):
    ends = {("first", q): w for q, w in p.initial.items()}
    ends |= {("last", q): w for q, w in p.final.items()}
    return {arc[:-1]: arc[-1] for arc in p.arcs()} | ends


@given(automata(LOG, max_states=5, acyclic=True, epsilon=True))
def test_posteriors_against_the_paths(a):
    assume(expected := counts_by_paths(a))
    p = posteriors(a)
    assert (p.semiring, p.states) == (REAL, a.states)
    assert counts_in(p) == pytest.approx(expected)


@pytest.mark.parametrize("ring", [REAL, RATIONAL, LOG, TROPICAL, Log10()], ids=str)
def test_a_loop_is_taken_more_than_once(ring):
    assert counts_in(posteriors(convert(att(LOOP, REAL), ring))) == pytest.approx(
        {(0, "a", 0): 1.5, (0, EPSILON, 1): 1, (1, "b", 2): 0.75}
        | {("first", 0): 1, ("last", 1): 0.25, ("last", 2): 0.75}
    )


def test_very_unlikely_arcs_stay():
    p = posteriors(att("0 1 a 5000; 0 1 b 9000; 0 1 c 1e30; 1", LOG))
    assert [weight for *_, weight in p.arcs()] == [1, sys.float_info.min, sys.float_info.min]


def test_samples_have_the_probabilities_of_their_words():
    a, n = att(LOOP, REAL), 20_000
    for word, count in Counter(sample(a, n, seed=0)).most_common(8):
        assert abs(count - n * a.weight(word)) < 4 * math.sqrt(n * a.weight(word))


def test_a_seed_fixes_the_samples(each_mode):
    a = WFSA.from_words(BOOLEAN, ["", "ab", [(1, 2)]])
    drawn = sample(a, 300, seed=1)
    assert set(drawn) == {(), ("a", "b"), ((1, 2),)}
    assert sample(a, 100, seed=1) == drawn[:100] != sample(a, 100, seed=2)
    assert sample(a, 0) == []


def test_a_transducer():
    arcs = [(0, "a", EPSILON, 1, 3), (0, EPSILON, "x", 1, Fraction(1))]
    t = WFST(RATIONAL, arcs, [0], [1])
    assert {arc[1]: arc[-1] for arc in posteriors(t).arcs()} == pytest.approx(
        {"a": 0.75, EPSILON: 0.25}
    )
    assert set(sample(t, 50, seed=0)) == {(("a",), ()), ((), ("x",))}


@pytest.mark.parametrize("function", [posteriors, lambda a: sample(a, 1)])
@pytest.mark.parametrize(
    ("a", "error", "message"),
    [
        (att("0 0 a"), ValueError, "accepts some word"),
        (att("0 0 a; 0"), DivergentSum, "state 0"),
        (att("0 1 a -1; 1", REAL), ValueError, "needs probabilities"),
        (att("0 1 a 2; 1", finite_field(5)), TypeError, "needs weights that are probabilities"),
        (WFSA(Languages(), [], [0], [0]), TypeError, "needs weights that are probabilities"),
        (WFSA(LOG, [(0, BACKOFF, 1)], [0], [1]), ValueError, "BACKOFF"),
        (att("0 1 a 1; 0 1 b 2; 1 1e30", LOG), FloatingPointError, "so large"),
    ],
)
def test_what_is_no_distribution_is_refused(function, a, error, message):
    with pytest.raises(error, match=message):
        function(a)


def test_an_endless_sample_meets_the_limits():
    with pytest.raises(BudgetExceeded, match="Sampling"):
        sample(att("0 0 a 1e-12; 0", LOG), 1, seed=0, max_memory="1M")
    with pytest.raises(ValueError, match="number of words"):
        sample(att("0"), -1)
