import pickle
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, NonTerminating, best_words, determinize, lazy, twins
from determinize._guard import certificate, find_drift, guard
from determinize._guard.run import residuals_after
from semiring import (
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    finite_field,
    rational_functions,
)
from semiring._runtime.limits import Limits
from tests.support import ROOT, Likeliest, att, automata, run_python, words
from wfsa import EPSILON, WFSA, convert, families, transition_monoid, trim, union
from wfsa._core import machine_of

EXACT = [EXACT_TROPICAL, RATIONAL]


def two_loops(x, y, ring=TROPICAL):
    return att(f"0 1 a; 0 2 a; 1 1 a {x}; 2 2 a {y}; 1 3 b; 2 3 c; 3", ring)


def proof_for(a, **options):
    with pytest.raises(NonTerminating) as caught:
        determinize(a, **options)
    assert pickle.loads(pickle.dumps(caught.value)).verify()
    return caught.value


@pytest.mark.parametrize(
    ("ring", "x", "y"),
    [
        (TROPICAL, "1", "2"),
        (TROPICAL, "0", "0.0004"),
        (EXACT_TROPICAL, "1/3", "1/2"),
        (MAX_PLUS, "1", "-2"),
        (LOG, "1", "2"),
        (VITERBI, "0.5", "0.25"),
        (REAL, "1/2", "1/3"),
        (REAL, "1e-200", "1"),
        (RATIONAL, "1/2", "1/3"),
        (RATIONAL, "-2", "3"),
        (rational_functions("p"), "p", "1-p"),
    ],
    ids=str,
)
@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_two_loops_drift_apart(ring, x, y, mode, request):
    request.getfixturevalue(mode if ring in (TROPICAL, LOG, REAL) else "interpreted")
    proof = proof_for(two_loops(x, y, ring))
    assert (set(proof.prefix), proof.loop, proof.pair) == ({"a"}, ("a",), (1, 2))
    expected = ring.parse(x), ring.parse(y)
    assert proof.rates == (pytest.approx(expected) if isinstance(ring.one, float) else expected)


@pytest.mark.parametrize(("ring", "tolerance"), [(TROPICAL, 0.5), (TROPICAL, 0.9), (LOG, 0.5)])
def test_a_drift_above_a_wide_tolerance_is_proved(ring, tolerance):
    assert proof_for(two_loops(1, 2, ring), tolerance=tolerance, budget=500).rates == (1, 2)
    longer = att("0 1 a; 0 2 a; 1 3 b; 3 5 c; 5 1 a 1; 2 4 b; 4 6 c; 6 2 a 2; 1; 2", ring)
    assert len(proof_for(longer, tolerance=tolerance, budget=500).loop) == 3


def test_the_message_claims_only_that_the_algorithm_diverges():
    message = str(proof_for(att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2")))
    assert "determinizable" not in message
    assert '"a" weighs 1.0 at state 1 but 2.0 at state 2' in message


@pytest.mark.parametrize(
    ("ring", "x", "y", "is_ranked"),
    [
        (TROPICAL, "1", "2", True),
        (TROPICAL, "-1", "2", False),
        (LOG, "1", "2", True),
        (REAL, "0.5", "0.25", True),
        (REAL, "2", "3", False),
        (REAL, "-0.5", "0.25", False),
        (RATIONAL, "1/2", "1/3", False),
    ],
    ids=str,
)
def test_the_advice_works(ring, x, y, is_ranked):
    a = two_loops(x, y, ring)
    message = str(proof_for(a, budget=50))
    assert "`lazy`" in message
    assert lazy(a).weight("aac") == pytest.approx(a.weight("aac"))
    assert ("`beam`" in message) == ("`best_words`" in message) == is_ranked
    if is_ranked:
        assert len(best_words(a, 3)) == 3
        assert determinize(a, beam=5).weight("ab") == pytest.approx(a.weight("ab"))


def test_a_forged_certificate_does_not_verify():
    proof = proof_for(two_loops(1, 2))
    for prefix, loop in [("", "a"), ("a", "b"), ("a", ""), ("z", "a")]:
        proof.prefix, proof.loop = tuple(prefix), tuple(loop)
        assert not proof.verify()


def test_cycles_that_drift_only_in_one_phase():
    arcs = [(0, "a", 1, 0), (1, "a", 0, 0), (2, "a", 3, 1), (3, "a", 2, 1), (0, "a", 2, 0)]
    assert len(proof_for(WFSA(TROPICAL, arcs, [0, 2], range(4))).loop) == 2


def test_polynomial_drift_is_proved_on_exact_weights_only():
    text = "0 0 a; 0 1 a; 1 1 a; 0; 1"
    assert proof_for(att(text, RATIONAL)).loop == ("a",)
    with pytest.raises(BudgetExceeded, match="No proof was found") as caught:
        determinize(att(text, REAL))
    assert (type(caught.value), caught.value.states) == (BudgetExceeded, 2_000_000)


def test_an_irrational_rotation_never_repeats_but_a_quarter_turn_does():
    def rotation(c, s):
        return WFSA.from_matrices(RATIONAL, {"a": [[c, s], [-s, c]]}, [1, 0], [1, 1])

    assert proof_for(rotation(Fraction(3, 5), Fraction(4, 5))).loop
    assert determinize(rotation(1, 1)).num_states == 4


def test_pumping_is_incomplete():
    arcs = [("z", "a", "z", 0), ("x", "a", "x", 1), ("y", "a", "x", 1), ("y", "a", "y", 0)]
    arcs += [("z", "b", "z", 0), ("z", "b", "x", 0), ("x", "b", "y", 0), ("y", "b", "y", 1)]
    with pytest.raises(BudgetExceeded) as caught:
        determinize(WFSA(TROPICAL, arcs, [*"zxy"], [*"zxy"]), budget=2000)
    assert type(caught.value) is BudgetExceeded


@pytest.mark.parametrize(
    ("text", "ring", "size"),
    [
        ("0 0 a; 0 1 a; 1 1 a 1; 0; 1", TROPICAL, 2),
        ("0 1 a; 0 2 a; 1 1 a 1; 2 2 a -1; 1; 2", RATIONAL, 3),
        ("0 1 a; 0 3 a; 1 2 a 0.1; 2 1 a 0.2; 3 4 a 0.3; 4 3 a; 1; 3", TROPICAL, 3),
        ("0 0 a 1; 0", TROPICAL, 1),
    ],
)
def test_runs_that_end_against_appearances(text, ring, size):
    assert determinize(att(text, ring)).num_states == size


@pytest.mark.parametrize("depth", ["shallow", "deep"])
def test_loops_buried_in_a_large_automaton(depth):
    n = 100_000
    chain = [(q, "x", q + 1) for q in range(n)]
    at = 5 if depth == "shallow" else n
    loops = [(at, "a", "p"), (at, "a", "q"), ("p", "a", "p", 1), ("q", "a", "q", 2)]
    proof = proof_for(WFSA(TROPICAL, chain + loops, [0], [n, "p", "q"]))
    assert (proof.pair, proof.prefix.count("x")) == (("p", "q"), at)


def test_a_weighted_run_without_a_proof_stops_by_default():
    arcs = [(0, "a", 1), (0, "a", 2), (1, "a", 1, 10**60), (2, "a", 2, 3)]

    class Fractions(Likeliest):
        zero, one = Fraction(0), Fraction(1)

    with pytest.raises(BudgetExceeded, match="exact weights keep growing"):
        determinize(WFSA(Fractions(), arcs, [0], [1, 2]))


def projective_orbit(a, vector, labels, limit):
    """Vectors up to a factor, by dense products: each is divided by its first non-zero entry."""
    ring, matrices = a.semiring, {letter: a.matrix(letter) for letter in a.alphabet}

    def canonical(v):
        lead = next((w for w in v if w != ring.zero), None)
        return None if lead is None else tuple(ring.times(w, ring.inverse(lead)) for w in v)

    orbit = {canonical(vector): None}
    waiting = list(orbit)
    while waiting and len(orbit) <= limit:
        v = waiting.pop()
        for word in labels:
            u = v
            for letter in word:
                u = u @ matrices[letter]
            if (u := canonical(u)) is not None and u not in orbit:
                orbit[u] = None
                waiting.append(u)
    return set(orbit), canonical


def dense(a, weights):
    return tuple(weights.get(state, a.semiring.zero) for state in a.states)


@pytest.mark.parametrize("ring", EXACT, ids=str)
@settings(max_examples=60)
@given(data=st.data())
def test_states_are_the_orbit_and_certificates_are_right(ring, data):
    a = trim(data.draw(automata(ring, max_states=3)))
    assume(a.num_states)
    orbit, canonical = projective_orbit(a, dense(a, a.initial), "ab", 60)
    try:
        d = determinize(a, budget=60)
    except BudgetExceeded as error:
        proof = error
    else:
        assert {canonical(dense(a, d.residuals(state))) for state in d.states} == orbit
        assert d.num_states == len(orbit)
        return
    assert len(orbit) > 60
    if isinstance(proof, NonTerminating):
        vector = dense(a, a.initial)
        for letter in proof.prefix:
            vector = vector @ a.matrix(letter)
        assert len(projective_orbit(a, vector, [proof.loop], 200)[0]) > 200


@pytest.mark.parametrize("ring", [*EXACT, TROPICAL, MAX_PLUS, VITERBI, LOG, REAL], ids=str)
@given(data=st.data())
def test_no_word_certifies_a_run_that_ends(ring, data):
    a = trim(data.draw(automata(ring, max_states=3)))
    try:
        determinize(a, budget=100)
    except BudgetExceeded:
        assume(False)
    a = machine_of(a, "test")
    for prefix in words([1, 2], 2):
        residuals = residuals_after(a, a.start, list(prefix), Limits())
        for loop in words([1, 2], 2)[1:]:
            assert find_drift(a, residuals, list(loop), 1e-9, Limits()) is None


@pytest.mark.parametrize("ring", [*EXACT, finite_field(3)], ids=str)
@given(data=st.data())
def test_a_finite_monoid_caps_the_run(ring, data):
    weights = [0, 0, 0, 1] if ring is EXACT_TROPICAL else [1, -1]
    a = trim(data.draw(automata(ring, max_states=3, weights=weights)))
    try:
        size = len(transition_monoid(a, budget=200))
    except BudgetExceeded:
        assume(False)
    projective = len(transition_monoid(a, projective=True))
    assert determinize(a, budget="monoid", complete=True).num_states <= projective <= size


def test_an_infinite_monoid_is_reported_though_the_run_ends():
    a = att("0 0 a; 0 1 b; 1 1 a 1; 1")
    with pytest.raises(BudgetExceeded, match="no finite projective monoid"):
        determinize(a, budget="monoid")
    assert determinize(a).num_states == 2


def test_the_budget_is_exact(each_mode):
    a = families.moore(6)
    assert determinize(a, budget=63).num_states == 63
    for options in {"budget": 62}, {"budget": 63, "complete": True}:
        with pytest.raises(
            BudgetExceeded, match=f"monoid has more than {options['budget']} elements"
        ):
            determinize(a, **options)


def test_a_small_budget_stops_a_huge_run():
    a = families.kth_from_end(21)
    with pytest.raises(BudgetExceeded, match="The run does end") as caught:
        determinize(a, budget=1000)
    assert (caught.value.limit, caught.value.states) == ("budget", 1000)
    assert caught.value.memory < 10 << 20
    assert a.weight("a" + "b" * 20)


@pytest.mark.parametrize("budget", [0, -1, 2.5, "many", True, float("nan")])
def test_bad_budgets(budget):
    with pytest.raises(ValueError, match="budget must be"):
        determinize(att("0"), budget=budget)


@pytest.mark.parametrize(
    "a",
    [
        families.moore(6),
        convert(families.moore(6), finite_field(3)),
        convert(families.moore(6), TROPICAL),
        convert(families.bounded_tree_width(8, 3), REAL),
        WFSA.from_words(LOG, map(str, range(100))),
        convert(families.coprime_cycles([50]), LOG),
    ],
    ids=["Boolean", "finite", "twins", "twins and width", "acyclic", "deterministic"],
)
def test_the_default_never_refuses_a_run_known_to_end(a, monkeypatch):
    monkeypatch.setattr(guard, "COMPILED_BUDGET", 10)
    assert determinize(a).num_states > 40


@pytest.mark.parametrize("ring", [None, TROPICAL, EXACT_TROPICAL], ids=str)
@pytest.mark.parametrize(("limit", "value"), [("max_memory", 8 << 20), ("timeout", 0.1)])
def test_memory_and_time_limits(ring, limit, value):
    a = convert(families.moore(40), ring) if ring else families.moore(40)
    with pytest.raises(BudgetExceeded, match=limit) as caught:
        determinize(a, **{limit: value})
    assert caught.value.limit == limit
    assert limit == "timeout" or (caught.value.memory <= value and caught.value.states > 0)


@pytest.mark.parametrize(("limit", "value"), [("max_memory", "20M"), ("timeout", 0.1)])
def test_limits_hold_on_long_epsilon_paths(limit, value):
    arcs = [(q, label, q + 1) for q in range(50_000) for label in ("a", EPSILON)]
    with pytest.raises(BudgetExceeded) as caught:
        determinize(WFSA(TROPICAL, arcs, [0], [50_000]), **{limit: value})
    assert caught.value.limit == limit


def test_growing_digits_count_as_memory():
    def chain(factor):
        arcs = [
            ((side, i), "a", (side, i + 1), w)
            for i in range(300)
            for side, w in enumerate([1, factor])
        ]
        return WFSA(RATIONAL, arcs, [(0, 0), (1, 0)], [(0, 300), (1, 300)])

    assert determinize(chain(2), max_memory="1M").num_states == 301
    with pytest.raises(BudgetExceeded, match="max_memory"):
        determinize(chain(10**50), max_memory="1M")


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_the_interpreter_outlives_a_run_that_outgrows_the_address_space():
    code = """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        from determinize import BudgetExceeded, determinize
        from wfsa.families import moore
        try:
            determinize(moore(40))
        except BudgetExceeded as error:
            print(error.limit, "needs" in str(error), determinize(moore(12)).num_states)
    """
    assert run_python(code) == "max_memory True 4095\n"


def test_ctrl_c_stops_a_compiled_run():
    code = """if True:
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        from determinize import determinize
        from wfsa.families import moore
        determinize(moore(18))
        determinize(moore(40), progress=True)
    """
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT, stderr=subprocess.PIPE
    ) as process:
        process.stderr.read(300)  # the bar has been redrawn, so the run is under way
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


@pytest.mark.parametrize(
    ("text", "ring", "verdict", "terminates"),
    [
        ("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2", TROPICAL, "fails", False),
        ("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1", TROPICAL, "holds", True),
        ("0 1 a; 0 3 a; 1 2 a 0.1; 2 1 a 0.2; 3 4 a 0.3; 4 3 a; 1; 3", TROPICAL, "holds", True),
        ("0 0 a; 0 1 a 1; 1 0 a 1; 1 1 a; 0; 1", TROPICAL, "undecided", None),
        ("0 0 a; 0 1 a; 1 1 a 1; 0; 1", TROPICAL, "fails", None),
        ("0 0 a; 0 1 a; 1 1 a; 0; 1", REAL, "holds", None),
        ("0 1 a; 0 2 a; 1 1 a 1; 2 2 a -1; 1; 2", RATIONAL, "fails", None),
        ("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2", RATIONAL, "fails", False),
        ("0 1 a; 0 3 a; 1 1 a; 1 2 a; 2 1 a; 3 3 a; 1; 3", REAL, "undecided", None),
    ],
)
def test_twins_claims_only_what_it_knows(text, ring, verdict, terminates, each_mode):
    outcome = twins(att(text, ring))
    assert (outcome.verdict, outcome.terminates, bool(outcome)) == (
        verdict,
        terminates,
        verdict == "holds",
    )


@pytest.mark.parametrize("ring", EXACT, ids=str)
@settings(max_examples=40)
@given(data=st.data())
def test_twins_against_its_definition(ring, data):
    a = trim(data.draw(automata(ring, max_states=3)))
    outcome = twins(a)

    def between(initial, word, state):
        return WFSA(ring, a.arcs(), initial, [state]).weight(word)

    if outcome.verdict == "fails":
        assert tuple(between([q], outcome.loop, q) for q in outcome.pair) == outcome.weights
        assert len({*outcome.weights, ring.zero}) == 3
    for prefix in words("ab", 2) if outcome else []:
        siblings = [q for q in a.states if between(a.initial, prefix, q) != ring.zero]
        for loop in words("ab", 2):
            assert len({between([q], loop, q) for q in siblings} - {ring.zero}) <= 1
    if outcome.terminates:
        assert determinize(a).is_deterministic
    elif outcome.terminates is False:
        proof_for(a, budget=100)


def test_twins_finds_the_drift_behind_a_blow_up():
    wide = convert(families.kth_from_end(30), TROPICAL)
    late = WFSA.from_words(TROPICAL, ["z" * 40]) + two_loops(1, 2)
    assert np.ptp(proof_for(union(wide, late), budget=1000).rates) > 0


def test_a_certificate_in_many_rational_dimensions():
    assert proof_for(families.random(30, 0.1, semiring=RATIONAL)).loop


@pytest.mark.parametrize("n", [2, 3, 6, 7])
def test_a_scaled_rotation_of_the_states_repeats(n):
    a = WFSA(RATIONAL, [(q, "a", (q + 1) % n, q + 2) for q in range(n)], range(n), [0])
    a = machine_of(a, "test")
    assert find_drift(a, a.start, [1], 0, Limits()) is None


def test_an_early_proof_reads_only_the_early_arcs(compiled, monkeypatch):
    lengths, tree = [], certificate.DiscoveryTree
    monkeypatch.setattr(
        certificate, "DiscoveryTree", lambda *x: lengths.append(len(x[2])) or tree(*x)
    )
    assert proof_for(two_loops(1, 2)).states > 1000
    assert max(lengths) < 20
