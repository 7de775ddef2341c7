import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, analyze, determinize
from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    MAX_MIN,
    RATIONAL,
    REAL,
    TROPICAL,
    finite_field,
)
from tests.support import att, automata
from wfsa import WFSA, convert, families, transition_monoid, trim

ON_THE_MONOID = {"monoid", "one-letter", "commutative", "r-indecomposable"}


def values(a, timeout=60):
    return {bound.name: bound.value for bound in analyze(a, timeout=timeout).bounds}


def check_boolean_bounds(a):
    b = trim(a)
    monoid = transition_monoid(WFSA(BOOLEAN, b.arcs(), b.initial, b.final))  # of the used letters
    found = values(a)
    for name, value in found.items():
        assert value >= determinize(a).num_states, name
        assert name not in ON_THE_MONOID or value >= len(monoid), name
    return found


@settings(max_examples=150)
@given(automata(BOOLEAN))
def test_no_boolean_bound_is_too_low(a):
    assert analyze(a).verdict == "terminates"
    check_boolean_bounds(a)


@pytest.mark.parametrize(
    ("a", "name"),
    [
        *((families.wielandt(n), "one-letter") for n in (2, 3, 7)),
        (families.coprime_cycles([2, 3, 5]), "one-letter"),
        *((families.commuting(n, 2), "commutative") for n in (1, 2, 5, 8)),
        *(
            (families.indecomposable(n, r, s), "r-indecomposable")
            for n, r, s in [(2, 1, 2), (7, 1, 1), (7, 2, 3)]
        ),
        *((families.bounded_tree_width(n, k), "tree width") for n, k in [(3, 2), (6, 2)]),
        (WFSA(BOOLEAN, [], [0, 1, 2], [0, 1, 2]), "tree width"),
        (WFSA.from_words(BOOLEAN, ["ab", "aa", "b"]), "acyclic"),
    ],
    ids=str,
)
def test_each_class_gets_its_bound(a, name):
    assert name in check_boolean_bounds(a)


@pytest.mark.parametrize(
    "ring", [TROPICAL, EXACT_TROPICAL, RATIONAL, REAL, finite_field(3)], ids=str
)
@given(data=st.data())
def test_no_weighted_claim_is_wrong(ring, data):
    a = data.draw(automata(ring, max_states=3, epsilon=True, weights=[1, 2]))
    report = analyze(a, timeout=0.1)
    if report.verdict == "terminates":
        assert all(determinize(a).num_states <= bound.value for bound in report.bounds)
    elif report.verdict == "diverges":
        assert (report.certificate.verify(), report.bound) == (True, None)
        with pytest.raises(BudgetExceeded):
            determinize(a, budget=300)


def test_boolean_bounds_are_not_claimed_for_weights(interpreted):
    report = analyze(att("0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; 1; 2"))
    assert (report.verdict, report.bounds, report.certificate.pair) == ("diverges", (), (1, 2))
    assert analyze(att("0 0 a; 0 1 a; 1 1 a; 0; 1", REAL)).verdict == "unknown"


def test_twins_give_a_verdict_without_a_bound(interpreted):
    report = analyze(convert(families.kth_from_end(20), TROPICAL), timeout=4)
    assert (report.verdict, report.bound) == ("terminates", None)
    assert "monoid" in report.skipped


def test_the_trial_run_sees_the_start():
    a = families.wielandt(40)
    everywhere = WFSA(BOOLEAN, a.arcs(), a.states, a.final)
    assert values(everywhere)["one-letter"] == 1_523
    assert analyze(everywhere, timeout=60).bound == 1
    b = families.indecomposable(60, 8)
    assert analyze(b + b, timeout=2).bound == determinize(b + b).num_states == 15


def test_whether_an_equivalent_exists():
    loops = "0 1 a; 0 2 a; 1 1 a 1; 2 2 a 2; "
    for rest, exists in ("1; 2", True), ("1 3 b; 2 3 c; 3", False):
        report = analyze(att(loops + rest), timeout=60)
        assert (report.verdict, report.determinizable) == ("diverges", exists)
        assert f"determinizable  {'yes' if exists else 'no'}" in str(report)
    assert analyze(families.moore(3)).determinizable


@pytest.mark.parametrize("ring", [MAX_MIN, COUNTING], ids=str)
@given(data=st.data())
def test_no_claim_is_wrong_without_an_inverse(ring, data):
    a = data.draw(automata(ring, max_states=3, weights=[1, 2]))
    report = analyze(a, timeout=0.05)
    assert report.verdict == "terminates" or ring is COUNTING
    assert all(determinize(a).num_states <= bound.value for bound in report.bounds)


def test_the_monoid_bounds_a_run_without_division():
    class Fuzzy:
        zero, one, plus, times = 0, 10, staticmethod(max), staticmethod(min)

    a = WFSA(Fuzzy(), [(0, "a", 0, 5), (0, "a", 1, 8), (1, "a", 1, 3), (1, "b", 0, 6)], [0], [1])
    assert values(a)["monoid"] == len(transition_monoid(a)) >= determinize(a).num_states


def test_wielandts_automaton():
    found = values(families.wielandt(200), timeout=4)
    assert found["powerset"] == 2**200
    assert determinize(families.wielandt(200)).num_states <= found["one-letter"] <= 200**2 - 200 + 2


def test_the_printed_formulas_fail_at_the_edges():
    dead_letter = WFSA(BOOLEAN, [], [0], [0], alphabet="a")
    assert len(transition_monoid(dead_letter)) == 2 > 1 ** (2 * 1)
    n, k = 2, 8  # a tree width above the number of states
    assert n**k / math.factorial(k - 1) + 1 < 2


def test_the_estimate_is_shown_apart():
    report = analyze(families.random(60, 0.5))
    assert "not a guarantee" in report.estimate.reason
    assert report.estimate not in report.bounds
    assert analyze(families.moore(12)).estimate is None


def test_the_report_prints_as_a_table(request):
    assert "1.61e60" in str(analyze(families.wielandt(200)))
    request.getfixturevalue("interpreted")  # so that no time goes to the compiler
    hostile = WFSA(
        TROPICAL, [("<b>", "a", "<b>", 1), ("q", "a", "q", 2)], ["<b>", "q"], ["<b>", "q"]
    )
    assert "&lt;b&gt;" in analyze(hostile)._repr_html_()
    assert analyze(WFSA(TROPICAL)).bound == 0
