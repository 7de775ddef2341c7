"""`equivalent` where determinizing both sides together never ends, or nothing divides."""

import itertools
import math
import operator
import random

import pytest

from determinize import BudgetExceeded, counterexample, equivalent, minimal
from determinize._comparing.quotients import by_quotient
from determinize._comparing.side_by_side import path_by_path, side_by_side
from semiring import EXACT_TROPICAL, MAX_PLUS, TROPICAL
from semiring._runtime import Limits, finish
from tests.determinize.minimal.test_weighted import SMALL_GAP, random_automaton
from tests.support import att, words
from wfsa import WFSA, trim
from wfsa._core import machine_of, on_one_alphabet

AMBIGUOUS = "0 0 a 1; 0 1 a 1; 1 1 a 2; 1 0 a 3; 0 2 a; 2 2 a 3; 0; 1; 2 1"


class Fuzzy:
    zero, one = 0, 9
    plus, times = staticmethod(max), staticmethod(min)


class DividingFuzzy(Fuzzy):
    def divide(self, x, y):
        return self.one if x == y else x


def chain(length, cost, ring=TROPICAL):
    """Only the word of so many letters a, at this cost."""
    return WFSA.from_words(ring, ["a" * length], weights=[cost])


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL], ids=str)
@pytest.mark.parametrize("text", [SMALL_GAP, AMBIGUOUS])
def test_one_side_is_or_can_be_made_deterministic(ring, text):
    a = att(text, ring)
    assert equivalent(a, minimal(a))
    assert equivalent(minimal(a), a)
    assert counterexample(a, a | minimal(a)) is None


@pytest.mark.parametrize("method", [side_by_side, path_by_path])
def test_each_method_finds_the_first_of_the_shortest_words(method):
    generator, compared = random.Random(2), 0
    for _ in range(60):
        a = trim(random_automaton(generator))
        arcs = [(p, x, q, w + (generator.random() < 0.3)) for p, x, q, w in a.arcs()]
        b = WFSA(TROPICAL, arcs, a.initial, a.final)
        everything = (w for n in range(5) for w in itertools.product("ab", repeat=n))
        if first := next((w for w in everything if a.weight(w) != b.weight(w)), None):
            x, y = on_one_alphabet("test", [machine_of(side, "test") for side in (a, b)])
            labels = finish(method(x, y, 20_000, 1e-9, Limits()))
            assert tuple(x.labels[label] for label in labels) == first
            compared += 1
    assert compared > 10


def test_a_difference_far_beyond_the_budget():
    a, d = att(AMBIGUOUS), minimal(att(AMBIGUOUS))
    assert not equivalent(a | chain(3000, 2999), d, budget=50)
    assert equivalent(a | chain(3000, 3000), d, budget=5000)
    assert counterexample(a | chain(300, 299), d) == ("a",) * 300


@pytest.mark.parametrize("ring", [TROPICAL, MAX_PLUS], ids=str)
def test_the_quotient_agrees_with_weighing_words(ring):
    generator, verdicts = random.Random(2), []
    for _ in range(40):
        a = trim(random_automaton(generator, ring, [-0.1, 0, 0.2, 0.3]))
        arcs = list(a.arcs())
        try:
            d = minimal(a, budget=30)
        except BudgetExceeded:
            continue
        if d.num_arcs and d.num_states < 6:
            p, x, q, w = arcs.pop(generator.randrange(len(arcs)))
            changed = (p, x, q, w + generator.choice([-0.1, 0, 0.1]))
            b = WFSA(ring, [*arcs, changed], a.initial, a.final, alphabet=a.alphabet)
            sides = machine_of(b, "test"), machine_of(d, "test")
            verdicts.append(finish(by_quotient(*sides, 1000, 1e-9, Limits())))
            same = (b.weight(word) == pytest.approx(d.weight(word)) for word in words("ab", 7))
            assert verdicts[-1] == all(same)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize("ring", [Fuzzy(), DividingFuzzy()], ids=["plain", "dividing"])
def test_semirings_without_an_inverse(ring):
    generator = random.Random(3)
    for _ in range(25):
        a = random_automaton(generator, ring, range(1, 10))
        assert equivalent(a, d := minimal(a))
        assert all(d.weight(word) == a.weight(word) for word in words("ab", 4))
        b = WFSA(ring, a.arcs(), a.initial, {**a.final, 0: generator.randint(1, 9)})
        differences = [word for word in words("ab", 6) if a.weight(word) != b.weight(word)]
        word = counterexample(a, b)
        assert word is None if not differences else len(word) == len(differences[0])


def test_the_advice_to_divide_works():
    class Costs:
        zero, one = math.inf, 0
        plus, times = staticmethod(min), staticmethod(operator.add)

    class DividingCosts(Costs):
        divide = staticmethod(operator.sub)

    def both(ring):
        a = WFSA(ring, [(0, "a", 0, 1), (0, "a", 1, 2), (1, "a", 1, 1)], [0], [0, 1])
        return a, WFSA(ring, [(0, "a", 0, 1)], [0], [0])

    a, b = both(Costs())
    for call in lambda: minimal(a, budget=20), lambda: equivalent(a, b, budget=20):
        with pytest.raises(BudgetExceeded, match=r"`divide\(x, y\)` might help"):
            call()
    a, b = both(DividingCosts())
    assert equivalent(a, b, budget=20)
    assert equivalent(minimal(a, budget=20), b)


def test_a_small_weight_hides_what_follows_it():
    ring = DividingFuzzy()
    a, b = (WFSA(ring, [(0, "a", 1, 2), (0, "b", 1, 6), (1, "c", 2, w)], [0], [2]) for w in (5, 7))
    assert counterexample(a, b) == ("b", "c")
