"""`minimal` over semifields, and the proofs that nothing deterministic exists."""

import math
import pickle
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, NonTerminating, determinize, equivalent
from determinize._minimal import NotDeterminizable, minimal, weighted
from determinize._minimal.runs import Runs
from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    TROPICAL,
    VITERBI,
    finite_field,
)
from semiring._runtime import Limits
from tests.determinize.comparing.semirings import SEMIFIELDS as USERS
from tests.support import ORDERED, SEMIFIELDS, Likeliest, att, automata, close, contents
from wfsa import WFSA, WFST, convert, families, minimize, trim
from wfsa._core import acceptor, machine_of

TWO_SUFFIXES = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1 3 b; 2 3 c; 3"
ONE_SUFFIX = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2"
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


@pytest.mark.parametrize("route", [weighted._undominated, weighted.decided])
@given(a=st.sampled_from(ORDERED).flatmap(automata))
def test_each_route_alone(route, a):
    assume(trim(a).num_states)
    try:
        d = acceptor(route(machine_of(trim(a), "test"), 60, Runs(1e-9, Limits())))
    except NotDeterminizable as proof:
        is_proved = proof.verify()
        with pytest.raises(BudgetExceeded):
            determinize(a, budget=60)
        assert is_proved
    except BudgetExceeded:
        assume(False)
    else:
        assert_weighs_like(d, a)


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL, MAX_PLUS, VITERBI], ids=str)
def test_dominated_residuals_are_dropped(ring, request):
    if ring is TROPICAL:
        request.getfixturevalue("compiled")
    a = att(ONE_SUFFIX, ring)
    pruned = acceptor(weighted._undominated(machine_of(a, "test"), 10, Runs(1e-9, Limits())))
    assert minimize(pruned).num_states == minimal(a).num_states == 2
    assert_weighs_like(pruned, a)


def test_users_semifields():
    lexicographic, weight = USERS["lexicographic"]
    for a in (
        convert(att(ONE_SUFFIX), Likeliest(), weight=lambda cost: math.exp(-cost)),
        convert(att(ONE_SUFFIX), lexicographic, weight=weight),
    ):
        assert minimal(a, budget=50).num_states == 2


def test_a_finite_explosion_is_avoided():
    costly = convert(families.kth_from_end(40), TROPICAL, weight=lambda _: 1)
    assert minimal(costly | att("0 0 a; 0 0 b; 0"), max_memory="200M").num_states == 1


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


def test_no_claim_is_made_without_a_theorem():
    with pytest.raises(BudgetExceeded, match="nor a proof") as caught:
        minimal(FEWER_OF_TWO, budget=100)
    assert not isinstance(caught.value, NonTerminating)
    with pytest.raises(NonTerminating) as caught:
        minimal(att(TWO_SUFFIXES, LOG))
    assert not isinstance(caught.value, NotDeterminizable)
    assert "minimal" not in str(caught.value)


def test_limits_and_arguments(capsys):
    with pytest.raises(BudgetExceeded) as caught:
        minimal(FEWER_OF_TWO, timeout=0.05)
    assert caught.value.limit == "timeout"
    with pytest.raises(ValueError, match="budget"):
        minimal(FEWER_OF_TWO, budget=0)
    with pytest.raises(TypeError, match="minimal needs division"):
        minimal(WFSA(COUNTING))
    assert minimal(att(ONE_SUFFIX), progress=True).num_states == 2
    assert "minimal" in capsys.readouterr().err


def test_a_transducer():
    pairs = [("ab", "X"), ("cb", "X"), ("ad", "Y"), ("cd", "Y")]
    t = minimal(WFST.from_pairs(TROPICAL, pairs, weights=[1, 2, 3, 4]))
    assert t.num_states == 3
    assert [t.weight(*pair) for pair in [*pairs, ("ab", "Y")]] == [1, 2, 3, 4, math.inf]


def test_weights_that_are_all_one_take_the_boolean_routes():
    a = families.moore(4)
    assert minimal(convert(a, TROPICAL)).semiring is TROPICAL
    assert contents(convert(minimal(convert(a, TROPICAL)), BOOLEAN)) == contents(minimal(a))


def test_no_route_loses_a_cost_between_huge_ones_that_cancel():
    """The word "ab" weighs 0.25, and the residual that holds it cannot be added to 10¹⁷."""
    with pytest.raises(FloatingPointError, match="EXACT_TROPICAL"):
        minimal(att("0 1 a 0.25; 0 2 a; 1 3 b 1e17; 2 3 c 1e17; 3 -1e17"))
