"""`minimal` over semifields, and the proofs that nothing deterministic exists."""

import itertools
import math
import operator
import pickle
import random
import sys

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from determinize import (
    BudgetExceeded,
    NonTerminating,
    NotDeterminizable,
    determinize,
    equivalent,
    minimal,
)
from determinize._minimal import by_bounded_gaps, is_determinizable
from determinize._minimal.domination import without_dominated
from determinize._minimal.impossibility import find_proof
from semiring import (
    BOOLEAN,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    TROPICAL,
    VITERBI,
    finite_field,
)
from semiring._runtime import Limits, finish, race
from tests.determinize.comparing.semirings import SEMIFIELDS as USERS
from tests.support import ORDERED, SEMIFIELDS, Likeliest, att, automata, close, contents
from wfsa import WFSA, WFST, closure, convert, families, minimize, trim
from wfsa._core import acceptor, machine_of

TWO_SUFFIXES = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3"
ONE_SUFFIX = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2"
SMALL_GAP = "0 2 a 1; 0 1 b 0; 1 0 b 2; 2 1 b 3; 2 2 b 3; 0 2"
ONE_LOOP = "0 0 a 2; 0 1 a 3; 0 0 b 3; 1 1 b 1; 0; 1 1"
TWO_LOOPS = "0 0 a 1; 0 1 a 0; 0 0 b 1; 1 0 a 1; 1 1 b 0; 0 2; 1 3"
LONG_LOOP = "0 1 a 2; 0 2 b 2; 1 0 a 2; 1 2 a 2; 1 2 b 2; 2 0 a 2; 2 1 a 1; 2 0 b 3; 0"
HUGE = convert(families.kth_from_end(40), TROPICAL, weight=lambda _: 1)
FEWER_OF_TWO = WFSA(
    TROPICAL, [(0, "a", 0, 1), (0, "b", 0), (1, "a", 1), (1, "b", 1, 1)], [0, 1], [0, 1]
)


def assert_weighs_like(d, a):
    assert d.is_deterministic
    generator = random.Random(0)
    for length in [*range(6)] * 3 + [30] * 5:
        word = generator.choices("ab", k=length)
        assert close(d.weight(word), a.weight(word)), word


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@settings(max_examples=15)
@given(data=st.data())
def test_is_minimize_of_determinize(ring, data):
    a = data.draw(automata(ring, epsilon=True, max_states=3))
    try:
        expected = minimize(determinize(a, budget=12))
    except (BudgetExceeded, FloatingPointError):
        assume(False)
    d = minimal(a)
    assert (d.num_states, d.num_arcs) == (expected.num_states, expected.num_arcs)
    assert_weighs_like(d, a)


def guessed(a, budget, *, dominates):
    b, limits = machine_of(trim(a), "test"), Limits()
    prune = finish(without_dominated(b, budget, 1e-9, limits)) if dominates else None
    return acceptor(finish(by_bounded_gaps(b, budget, 1e-9, limits, prune)))


def proof_for(a, **options):
    with pytest.raises(NotDeterminizable) as caught:
        minimal(a, **options)
    assert pickle.loads(pickle.dumps(caught.value)).verify()
    return caught.value


def assert_loop_weighs_as_told(proof, a):
    """Over twelve more readings, which is a multiple of every period here."""
    for (before, loop, after), rate in zip(proof.suffixes, proof.rates, strict=True):
        suffix = before + 1200 * loop + after
        x, y = (a.weight(proof.prefix + k * proof.loop + suffix) for k in (36, 48))
        assert (y - x) / 12 == pytest.approx(rate)
    assert proof.rates[0] != proof.rates[1]


def random_automaton(generator, ring=TROPICAL, costs=range(4)):
    states = range(generator.randint(2, 5))
    arcs = [
        (p, letter, q, generator.choice(costs))
        for p, letter, q in itertools.product(states, "ab", states)
        if generator.random() < 1.3 / len(states)
    ]
    return WFSA(ring, arcs, [0], {q: generator.choice(costs) for q in states[::2]})


@pytest.mark.parametrize("dominates", [False, True])
@given(a=st.sampled_from(ORDERED).flatmap(automata))
def test_each_way_to_guess_alone(dominates, a):
    assume(trim(a).num_states)
    try:
        d = guessed(a, 60, dominates=dominates)
    except BudgetExceeded:
        assume(False)
    assert_weighs_like(d, a)


@pytest.mark.parametrize(
    ("ring", "costs"), [(TROPICAL, range(4)), (MAX_PLUS, [-0.1, 0, 0.2, 0.3])], ids=str
)
def test_random_automata_get_an_equivalent_or_a_proof_and_never_both(ring, costs):
    generator, outcomes = random.Random(1), []
    for _ in range(40):
        a = random_automaton(generator, ring, costs)
        try:
            d = minimal(a, budget=200)
        except NotDeterminizable as error:
            proof = error
        except BudgetExceeded:
            continue
        else:
            for u, v, w in itertools.product(["", "a", "ab"], ["a", "b", "ab"], ["", "b", "aa"]):
                assert close(d.weight(word := u + 40 * v + w), a.weight(word))
            b = machine_of(trim(a), "test")
            with pytest.raises(BudgetExceeded, match="no proof"):
                finish(find_proof(b, b, [], 10_000, 1e-9, Limits()))
            outcomes.append(True)
            continue
        assert proof.verify()
        assert_loop_weighs_as_told(proof, a)
        with pytest.raises(BudgetExceeded):
            guessed(a, 30, dominates=False)
        outcomes.append(False)
    assert len(outcomes) > 36
    assert set(outcomes) == {True, False}


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL], ids=str)
def test_a_small_gap_suffices(ring, request):
    request.getfixturevalue("compiled" if ring is TROPICAL else "interpreted")
    a = att(SMALL_GAP, ring)
    with pytest.raises(NonTerminating):
        determinize(a)
    assert minimal(a).num_states == 6
    assert_weighs_like(minimal(a), a)


@pytest.mark.parametrize(("text", "loops"), [(ONE_LOOP, 1), (TWO_LOOPS, 2), (LONG_LOOP, None)])
def test_proofs_by_one_loop_and_by_two(text, loops):
    proof = proof_for(a := att(text))
    assert loops in (None, 1 + bool(proof.suffixes[1].loop))
    assert ("far more repetitions" in str(proof)) == bool(proof.suffixes[1].loop)
    assert_loop_weighs_as_told(proof, a)
    proof.suffixes = proof.suffixes[0], proof.suffixes[0]
    assert not proof.verify()


@pytest.mark.parametrize("ring", [VITERBI, Likeliest()], ids=["VITERBI", "own"])
def test_probabilities_are_decided_too(ring):
    small_gap, one_loop = (
        convert(att(text), ring, weight=lambda cost: 0.5**cost) for text in (SMALL_GAP, ONE_LOOP)
    )
    assert minimal(small_gap).num_states == 6
    if ring is VITERBI:
        assert proof_for(one_loop).rates == pytest.approx((0.5, 0.125))


class Scores:
    """Whole numbers under max and +, whose `cost` has another unit."""

    zero, one = -math.inf, 0
    plus, times, inverse = map(staticmethod, (max, operator.add, operator.neg))

    def cost(self, x):
        return -x / 1000


@pytest.mark.parametrize(
    "text",
    [
        "0 0 a 1; 0 1 a -3; 0 1 b; 1 1 a -3; 1 0 b 2; 1 1 b; 1 2 b 2; 2 2 a -3; 2 0 b -1; 2 1 b; 2",
        "0 1 x; 0 2 x; 0 3 x; 1 2 a -1; 2 1 a; 3 3 a -2; 1 4 b; 2 4 b; 3 4 c; 4",
    ],
    ids=["first readings differ", "no weight is the mean"],
)
def test_the_rates_of_a_users_semifield_are_those_of_the_long_run(text):
    a = convert(att(text, MAX_PLUS), Scores(), weight=int)
    assert_loop_weighs_as_told(proof_for(a), a)


@pytest.mark.parametrize("favoured", range(4))
def test_a_small_result_does_not_depend_on_who_wins(favoured, monkeypatch):
    def unfair(strategies, *rest):
        shares = [1e-9] * favoured + [1] + [1e-9] * 3
        return race([(s, share) for (s, _), share in zip(strategies, shares, strict=False)], *rest)

    def outcomes():
        text = "0 2 a .3; 0 0 b .2; 1 2 a .1; 2 0 a .1; 2 0 b .1; 2 1 b .3; 2 2 b .3; 0 .7; 2 .2"
        found = minimal(att(text), budget=100)
        return contents(found), str(proof_for(att(ONE_LOOP), budget=100))

    expected = outcomes()
    monkeypatch.setattr(sys.modules["determinize._minimal.minimal"], "race", unfair)
    assert outcomes() == expected


def test_rates_that_underflow_are_told_as_costs():
    loops = "1 4 a 1e-200; 4 1 b 1e-200; 2 5 a 1e-300; 5 2 b 1e-200"
    proof = proof_for(att(f"0 1 a; 0 2 a; {loops}; 1 3 b; 2 3 c; 3", VITERBI))
    assert "costs 921.03" in str(proof)
    assert "but 1151.29" in str(proof)


def test_a_difference_below_the_tolerance_proves_nothing():
    a = att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 1.001; 1 3 b; 2 3 c; 3")
    assert minimal(a, tolerance=0.01).num_states == 3
    assert proof_for(a).rates == (1, 1.001)
    assert proof_for(att(TWO_SUFFIXES), tolerance=0.5).rates == (1, 2)


def test_epsilon_arcs_that_are_followed_on_demand():
    words = WFSA.from_words(TROPICAL, [f"{number}#" for number in range(400)])
    expected = minimal(closure(words) + minimal(att(SMALL_GAP)))
    assert minimal(closure(words) + att(SMALL_GAP)).num_states == expected.num_states
    assert set(proof_for(closure(words) + att(ONE_LOOP)).loop) == {"b"}


def test_large_gaps_in_one_component_do_not_widen_another():
    wide = att("0 1 x; 0 2 x 5000; 1 0 y; 2 0 z; 0")
    assert minimal(wide + att(SMALL_GAP), budget=60).num_states == 8


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL, MAX_PLUS, VITERBI], ids=str)
def test_dominated_residuals_are_dropped(ring):
    a = att(ONE_SUFFIX, ring)
    pruned = guessed(a, 10, dominates=True)
    assert minimize(pruned).num_states == minimal(a).num_states == 2
    assert_weighs_like(pruned, a)


def test_weights_on_no_common_grid():
    """State 1 always does as well as state 2, whose residuals would lie dense below any bound."""
    loops = [(1, "a", 1, 1), (1, "b", 1, 1), (2, "a", 2, 1 + 2**-0.5), (2, "b", 2, 1.3)]
    a = WFSA(TROPICAL, [(0, "a", 1), (0, "a", 2), *loops, (1, "c", 3, 9)], [0], [1, 2, 3])
    assert minimal(a).num_states == 3


def test_the_quick_verdict():
    small_gap, one_loop, still_open = (
        is_determinizable(machine_of(a, "test"), 1e-9, Limits(timeout=seconds))
        for a, seconds in [(att(SMALL_GAP), None), (att(ONE_LOOP), None), (HUGE, 0.05)]
    )
    assert (small_gap, one_loop.states, still_open) == ((6, None), None, (None, None))
    assert one_loop.proof.verify()


def test_users_semifields():
    lexicographic, weight = USERS["lexicographic"]
    for a in (
        convert(att(ONE_SUFFIX), Likeliest(), weight=lambda cost: math.exp(-cost)),
        convert(att(ONE_SUFFIX), lexicographic, weight=weight),
    ):
        assert minimal(a, budget=50).num_states == 2


def test_a_finite_explosion_is_avoided():
    assert minimal(HUGE | att("0 0 a; 0 0 b; 0"), max_memory="200M").num_states == 1


def test_a_dominated_residual_may_underflow():
    a = att("0 1 a; 0 2 a 1e-200; 1 1 a; 2 3 a 1e-200; 3 3 a; 1; 3", VITERBI)
    assert minimal(a).num_states == 2


def test_cycles_that_differ_by_rounding_are_no_proof():
    a = att("0 1 a; 0 2 a; 1 3 a .1; 3 1 a .2; 2 4 a .3; 4 2 a; 1 5 b; 2 5 c; 5")
    assert minimal(a).num_states == 3


@pytest.mark.parametrize(
    "a",
    [
        att(TWO_SUFFIXES),
        att(TWO_SUFFIXES, MAX_PLUS),
        att(TWO_SUFFIXES) | att(TWO_SUFFIXES),
        att(TWO_SUFFIXES, EXACT_TROPICAL),
        att(TWO_SUFFIXES, RATIONAL),
        att(ONE_SUFFIX, RATIONAL),
    ],
)
def test_proofs_of_impossibility_verify(a):
    with pytest.raises(NotDeterminizable, match="No deterministic automaton") as caught:
        minimal(a)
    proof = pickle.loads(pickle.dumps(caught.value))
    assert set(proof.loop) == {"a"}
    assert proof.verify()
    proof.loop = ("b",)
    assert not proof.verify()


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL, RATIONAL, finite_field(5)], ids=str)
@settings(max_examples=15)
@given(data=st.data())
def test_a_disguise_is_seen_through(ring, data):
    """Noise is added and cancelled again, or is a copy in which every arc is worse."""
    a = data.draw(automata(ring, max_states=3))
    arcs = list({(p, x): (p, x, q, w) for p, x, q, w in a.arcs()}.values())
    d = WFSA(ring, arcs, [0], a.final)
    if ring in ORDERED:
        noise = WFSA(ring, [(p, x, q, w + 1 + q) for p, x, q, w in arcs], [0], a.final)
    else:
        negated = {q: ring.negate(w) for q, w in a.final.items()}
        noise = a | WFSA(ring, a.arcs(), a.initial, negated)
    found = minimal(noise | d)
    assert found.num_states == minimize(d).num_states
    assert equivalent(found, d)


def test_the_fewer_of_two_letters_needs_two_loops():
    assert {*proof_for(FEWER_OF_TWO).suffixes[1].loop} in ({"a"}, {"b"})


def test_no_claim_is_made_without_a_theorem():
    with pytest.raises(BudgetExceeded, match="nor a proof") as caught:
        minimal(att(SMALL_GAP), budget=3)
    assert not isinstance(caught.value, NonTerminating)
    with pytest.raises(NonTerminating) as caught:
        minimal(att(TWO_SUFFIXES, LOG))
    assert not isinstance(caught.value, NotDeterminizable)
    assert "minimal" not in str(caught.value)


def test_limits_and_arguments(capsys):
    with pytest.raises(BudgetExceeded) as caught:
        minimal(HUGE, timeout=0.05)
    assert caught.value.limit == "timeout"
    with pytest.raises(ValueError, match="budget"):
        minimal(FEWER_OF_TWO, budget=0)
    assert minimal(att(ONE_SUFFIX), progress=True).num_states == 2
    assert "minimal" in capsys.readouterr().err


def test_a_transducer():
    pairs = [("ab", "X"), ("cb", "X"), ("ad", "Y"), ("cd", "Y")]
    t = minimal(WFST.from_pairs(TROPICAL, pairs, weights=[1, 2, 3, 4]))
    assert t.num_states == 3
    assert [t.weight(*pair) for pair in [*pairs, ("ab", "Y")]] == [1, 2, 3, 4, math.inf]


def test_weights_that_are_all_one_take_the_boolean_methods():
    a = families.moore(4)
    assert minimal(convert(a, TROPICAL)).semiring is TROPICAL
    assert contents(convert(minimal(convert(a, TROPICAL)), BOOLEAN)) == contents(minimal(a))


def test_no_method_loses_a_cost_between_huge_ones_that_cancel():
    """The word "ab" weighs 0.25, and the residual that holds it cannot be added to 10¹⁷."""
    with pytest.raises(FloatingPointError, match="EXACT_TROPICAL"):
        minimal(att("0 1 a 0.25; 0 2 a; 1 3 b 1e17; 2 3 c 1e17; 3 -1e17"))
