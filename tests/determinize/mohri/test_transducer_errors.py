"""A transducer that cannot be determinized is refused, with evidence."""

import pickle

import pytest

from determinize import BudgetExceeded, NonTerminating, NotFunctional, determinize
from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, REAL, TROPICAL, finite_field
from wfsa import EPSILON, WFST, closure

from .transducers import assert_same_pairs, att, outputs

TWO_LOOPS = "0 1 a {}; 1 1 a {}; 1 3 b -; 0 2 a {}; 2 2 a {}; 2 3 c -; 3"


def raised(kind, t, **options):
    with pytest.raises(kind) as caught:
        determinize(t, **options)
    return pickle.loads(pickle.dumps(caught.value))


def test_two_outputs_are_named(each_mode):
    error = raised(NotFunctional, att("0 1 a X 1; 0 1 a Y 2; 1"))
    assert isinstance(error, ValueError)
    assert (error.word, error.outputs) == (("a",), (("X",), ("Y",)))
    assert '"a" gives both "X" and "Y"' in str(error)


def test_a_lexicon_needs_disambiguation_symbols():
    error = raised(NotFunctional, closure(WFST.from_pairs(TROPICAL, [("a", "X"), ("aa", "Y")])))
    assert (error.word, error.outputs) == (("a", "a"), (("X", "X"), ("Y",)))
    assert "disambiguation symbols" in str(error)
    mended = closure(WFST.from_pairs(TROPICAL, [("a#", "X"), ("aa", "Y")]))
    assert_same_pairs(determinize(mended), mended, length=5)


def test_a_clash_is_found_long_before_the_word_ends():
    arcs = [(0, "a", "X", 1), (0, "a", "Y", 1), *((q, "b", "Z", q + 1) for q in range(1, 100))]
    error = raised(NotFunctional, WFST(TROPICAL, arcs, [0], [100]), budget=2)
    assert error.word == ("a", *"b" * 99)
    assert error.outputs == (("X", *"Z" * 99), ("Y", *"Z" * 99))


@pytest.mark.parametrize("semiring", [TROPICAL, RATIONAL], ids=str)
def test_a_cycle_that_writes_without_reading_gives_two_outputs(semiring):
    error = raised(NotFunctional, att("0 1 a X; 1 2 - Y; 2 1 - -; 1 3 b Z; 3", semiring))
    assert (error.word, error.outputs) == (("a", "b"), (("X", "Y", "Z"), ("X", "Z")))


@pytest.mark.parametrize("semiring", [RATIONAL, REAL, finite_field(5)], ids=str)
def test_an_output_that_cancels_is_no_witness(semiring):
    cancelled = "0 1 a X; 0 1 a Y; 0 2 a Y -1; 1 3 b -; 2 3 b -; 3"
    t = att(cancelled, semiring)
    assert_same_pairs(determinize(t), t)
    t = att(f"{cancelled}; 1 4 c -; 4 3 c -", semiring)
    error = raised(NotFunctional, t)
    assert error.word == ("a", "c", "c")
    assert set(error.outputs) == outputs(t, error.word).keys()


def test_writing_cycles_that_cancel_are_refused():
    with pytest.raises(ValueError, match="seem to cancel"):
        determinize(att("0 1 a -; 0 2 a - -1; 1 1 - X; 2 2 - X; 1; 2", RATIONAL))


@pytest.mark.parametrize("semiring", [TROPICAL, BOOLEAN, LOG, finite_field(5)], ids=str)
@pytest.mark.parametrize("loops", ["xxyy", "xxx-", "yxxx"])
def test_drifting_outputs_are_proved(semiring, loops):
    error = raised(NonTerminating, att(TWO_LOOPS.format(*loops), semiring))
    assert (error.prefix, error.loop, error.pair) == (("a",), ("a",), (1, 2))
    assert error.rates == tuple(tuple(x.strip("-")) for x in loops[1::2])
    assert error.verify()
    error.loop = ("b",)
    assert not error.verify()


def test_a_constant_delay_is_no_drift():
    t = att("0 1 a x; 1 2 a y; 2 1 a x; 1 5 b -; 0 3 a -; 3 4 a x; 4 3 a y; 3 5 c -; 5")
    assert_same_pairs(determinize(t), t, length=6)


@pytest.mark.parametrize("semiring", [TROPICAL, LOG, REAL, RATIONAL], ids=str)
def test_drifting_weights_are_proved(semiring):
    error = raised(NonTerminating, att(TWO_LOOPS.format("x", "x 1", "-", "x 2"), semiring))
    assert (error.loop, error.pair, error.rates) == (("a",), (1, 2), (1, 2))
    assert error.verify()


def test_only_the_best_paths_can_drift(each_mode):
    assert raised(NonTerminating, att(TWO_LOOPS.format(*"xxyy")), keep="best").verify()
    overtaken = att(TWO_LOOPS.format("x", "x", "y", "y 1") + "; 1 2 a x 3")
    d = determinize(overtaken, keep="best")
    assert outputs(d, "aac") == {("y", "y"): 1.0}
    assert outputs(d, "aaaaaac") == {("x",) * 6: 3.0}


def test_the_default_budget_stops_outputs_that_grow_without_a_proof(monkeypatch):
    monkeypatch.setattr("determinize._guard.transducers._MAX_DELAY", 20)
    branches = {"x": (1, 2), "y": (3, 4)}  # within each, all paths tie
    arcs = [(p, "a", y, q) for y, states in branches.items() for p in (0, *states) for q in states]
    tied = WFST(BOOLEAN, [*arcs, (1, "b", "x", 5), (3, "c", "y", 5)], [0], [5])
    assert "pending outputs keep growing" in str(raised(BudgetExceeded, tied, keep="best"))


@pytest.mark.parametrize(
    "limit", [{"budget": 100}, {"max_memory": "1M"}, {"timeout": 0.05}], ids="".join
)
def test_limits_stop_a_large_run(limit, each_mode):
    arcs = [(0, x, "x", 0) for x in "ab"] + [(0, "a", EPSILON, 1)]
    arcs += [(q, x, "x", q + 1) for q in range(1, 30) for x in "ab"]
    assert raised(BudgetExceeded, WFST(TROPICAL, arcs, [0], [30]), **limit).limit in limit


def test_chains_count_against_the_budget():
    t = WFST.from_pairs(TROPICAL, [("a", "vwxyz")])
    assert determinize(t, budget=6).num_states == 6
    assert raised(BudgetExceeded, t, budget=5).limit == "budget"


@pytest.mark.parametrize(
    ("semiring", "options", "cause"),
    [
        (TROPICAL, {"keep": "first"}, "keep"),
        (TROPICAL, {"beam": -1}, "beam"),
        (TROPICAL, {"complete": True}, "complete"),
        (TROPICAL, {"trim": False}, "trim"),
        (TROPICAL, {"budget": "monoid"}, "monoid"),
        (LOG, {"keep": "best"}, "idempotent"),
        (COUNTING, {"keep": "best"}, "idempotent"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(semiring, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        determinize(att("0 1 a X; 1", semiring), **options)


def test_a_vast_gain_does_not_swallow_a_later_cost():
    """The result would need an arc of 10¹⁷ + 0.3 after one of -10¹⁷."""
    t = att("0 1 a X; 0 2 a Y -1e17; 1 3 b - 0.3; 2 3 c -; 3")
    assert "EXACT_TROPICAL" in str(raised(FloatingPointError, t))
