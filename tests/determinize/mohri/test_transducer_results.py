"""Deterministic transducers, against the enumeration of pairs."""

import itertools
import math
import pickle
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from determinize import BudgetExceeded, NonTerminating, NotFunctional, determinize
from determinize._mohri.algorithm import Pruning
from determinize._mohri.preparation import HUB, prepared_transducer
from determinize._mohri.transducers import TransducerDictTable
from semiring import BOOLEAN, LOG, RATIONAL, TROPICAL, DivergentSum
from semiring._algebra import alike, traits_of
from semiring._runtime import Limits
from tests.support import ORDERED, SAMPLES, SEMIFIELDS, close
from tests.zoo import ZOO
from wfsa import EPSILON, WFST, NegativeCycle, closure, minimize, read_transducer, union, write
from wfsa._core import machine_of

from .transducers import (
    arrivals,
    assert_same_pairs,
    att,
    best_output,
    in_both_modes,
    outputs,
    transducers,
)


def outcome(t, keep="all", budget=40):
    """The result, or None after an error whose evidence has been checked."""
    try:
        return determinize(t, keep=keep, budget=budget)
    except (NotFunctional, BudgetExceeded) as error:
        check_evidence(error, t, keep)
    return None


def check_evidence(error, t, keep):
    if isinstance(error, NotFunctional):
        assert keep == "all"
        assert len(set(error.outputs) & outputs(t, error.word).keys()) == 2
    else:
        assert error.verify() if isinstance(error, NonTerminating) else error.limit == "budget"


@pytest.mark.parametrize("semiring", SEMIFIELDS, ids=str)
@given(data=st.data())
@settings(max_examples=25)
def test_every_pair_keeps_its_weight(semiring, data):
    t = data.draw(transducers(semiring))
    if (d := outcome(t, budget=15)) is not None:
        assert_same_pairs(d, t)
        assert_same_pairs(minimize(d), t)


@pytest.mark.parametrize("semiring", [*ORDERED, BOOLEAN], ids=str)
@given(data=st.data())
@settings(max_examples=25)
def test_each_input_keeps_its_best_output(semiring, data):
    harmless = [w for w in SAMPLES[semiring] if semiring.plus(w, semiring.one) == semiring.one]
    t = data.draw(transducers(semiring, cycles=True, weights=harmless))
    if (d := outcome(t, "best", budget=15)) is not None:
        assert_same_pairs(d, t, best_output)


@pytest.mark.parametrize(("semiring", "keep"), [(TROPICAL, "best"), (LOG, "all")], ids=str)
@given(data=st.data())
def test_interpreted_and_compiled_agree(semiring, keep, data):
    t = data.draw(transducers(semiring, cycles=keep == "best", weights=[0.1, 1.0, 2.5]))
    in_both_modes(t, keep=keep, budget=20)


@given(transducers(RATIONAL, weights=[2, Fraction(1, 3)]))
def test_residuals_complete_what_was_written(t):
    if (d := outcome(t, budget=15)) is None:
        return
    d = pickle.loads(pickle.dumps(d))
    for word in "", "a", "ab", "ba":
        reached = arrivals(t, word)
        for (state, written), weight in arrivals(d, word).items():
            for member, (pending, residual) in d.residuals(state).items():
                assert reached[member, written + pending] == weight * residual


def test_output_waits_for_the_end_of_the_word():
    t = att("0 1 a X; 0 2 a Y 1; 2 3 b -; 1; 3")
    d = determinize(t)
    assert_same_pairs(d, t)
    assert list(d.arcs(0)) == [(0, "a", EPSILON, 1, 0.0)]
    assert [arc[1:3] for arc in d.arcs(1)] == [(EPSILON, "X"), ("b", "Y")]
    assert d.residuals(1) == {1: (("X",), 0.0), 2: (("Y",), 1.0)}


def test_several_letters_go_on_a_chain():
    t = WFST.from_pairs(TROPICAL, [("aaab", "xyz"), ("aaac", "zyx")])
    d = determinize(t)
    assert_same_pairs(d, t, length=4)
    assert sum(x is EPSILON for _, x, *_ in d.arcs()) == 4


def test_chains_that_end_alike_are_shared(each_mode, monkeypatch):
    monkeypatch.setattr("determinize._mohri.kernels.chains.FIRST_PAIRS", 1)
    t = att("0 1 a v; 1 2 - x; 2 3 - y; 3 9 - z; 0 4 b w; 4 5 - w; 5 6 - y; 6 9 - z; 9")
    d = determinize(t)
    assert_same_pairs(d, t)
    assert d.num_states == 6
    assert [d.residuals(q)[9][0] for *_, q, _ in d.arcs(0)] == [tuple("xyz"), tuple("wyz")]


@pytest.mark.parametrize(
    "text", ["0 1 a X 1; 0 1 a Y 2; 1", "0 1 - X 1; 1 2 a -; 0 2 a Y 2; 2"], ids=["arcs", "silent"]
)
def test_the_best_output_alone_is_kept(text):
    d = determinize(att(text), keep="best")
    assert list(d.arcs()) == [(0, "a", "X", 1, 0.0 if d.initial[0] else 1.0)]
    assert outputs(d, "a") == {("X",): 1.0}


def test_rounding_does_not_break_a_tie():
    t = att("0 1 a X 0.1; 1 2 - - 0.2; 0 2 a Y 0.3; 2 3 - Z 0.3; 3 4 - - -0.1; 4 2 - - -0.2; 2")
    assert list(outputs(in_both_modes(t, keep="best"), "a")) == [("X",)]


def test_cycles_that_neither_read_nor_write_are_summed():
    half = math.log(2)
    t = att(f"0 1 a X; 1 2 - - {half}; 2 1 - -; 2 3 - Y; 3 4 b -; 4", LOG)
    [(output, weight)] = outputs(in_both_modes(t), "ab").items()
    assert output == ("X", "Y")
    assert close(weight, 0.0)
    with pytest.raises(DivergentSum):
        determinize(att("0 1 a X; 1 1 - -; 1", LOG))


@pytest.mark.parametrize(("output", "keep"), [("-", "all"), ("X", "best")])
def test_a_negative_silent_cycle_is_named(output, keep):
    with pytest.raises(NegativeCycle):
        determinize(att(f"0 1 a X; 1 1 - {output} -1; 1"), keep=keep)


@pytest.mark.parametrize("size", [HUB - 1, HUB, 600])
def test_a_lexicon_becomes_its_trie_on_either_side_of_a_hub(size):
    spellings = ["".join(x) + "#" for x in itertools.product("abcde", repeat=4)][:size]
    entries = [WFST.from_pairs(LOG, [(x, [x])], weights=[i / 8]) for i, x in enumerate(spellings)]
    d = in_both_modes(closure(union(*entries)))
    assert d.num_states <= len({x[:k] for x in spellings for k in range(5)}) + 1
    [(output, weight)] = outputs(d, spellings[7] + spellings[60]).items()
    assert output == (spellings[7], spellings[60])
    assert close(weight, 67 / 8)


def test_a_compiled_step_pauses_between_arcs_and_grows_its_tables(monkeypatch):
    monkeypatch.setattr("determinize._mohri.kernels.tables.SLICE", 30)
    monkeypatch.setattr("determinize._mohri.kernels.transducers.FIRST_PAIRS", 1)
    pairs = [([i % 5, i % 7, *"aaaa", i], [i, i + 1, i + 2, i % 3, 0, i]) for i in range(200)]
    d = in_both_modes(WFST.from_pairs(LOG, pairs))
    assert all(outputs(d, word) == pytest.approx({tuple(y): 0}) for word, y in pairs)


@pytest.mark.parametrize("animal", [x for x in ZOO if "inverse" in x.has], ids=str)
def test_users_semifields_keep_their_weights(animal):
    x, y, z = animal.weights
    arcs = [(0, "a", "X", 1, x), (0, "a", EPSILON, 2, y), (2, EPSILON, "X", 1, z)]
    arcs += [(1, "b", "Y", 3, y), (2, "c", "Z", 3, x)]
    t = WFST(animal.ring, arcs, {0: z}, {1: x, 3: y})
    d = determinize(t, keep="best" if "order" in animal.has else "all")
    for word in "a", "ab", "ac":
        [(output, weight)] = outputs(t, word).items()
        assert alike(traits_of(animal.ring, [x]), outputs(d, word)[output], weight, 1e-5)


def test_vast_costs_that_cancel_leave_the_small_ones():
    d = determinize(att("0 1 a X 1e30; 1 2 - Y 1; 2 3 - - -1e30; 3"))
    assert outputs(d, "a") == {("X", "Y"): 1.0}
    assert pickle.loads(pickle.dumps(d)).residuals(1) == {3: ((), 0.0)}


def test_symbol_ids_are_kept(tmp_path):
    tables = {"input_symbols": {0: "-", 7: "a"}, "output_symbols": {0: "-", 9: "X", 4: "Y"}}
    (tmp_path / "in.att").write_text("0 1 7 9\n0 2 7 0\n2 1 0 9\n1 3 7 4\n3\n")
    t = read_transducer(tmp_path / "in.att", **tables)
    write(minimize(determinize(t)), tmp_path / "out.fst")
    assert outputs(read_transducer(tmp_path / "out.fst", **tables), "aa") == {("X", "Y"): 0.0}


@pytest.mark.parametrize("t", [WFST(TROPICAL), att("0 1 a X; 0 1 a Y; 2")], ids=["empty", "dead"])
def test_nothing_is_left_of_a_transducer_without_pairs(t):
    d = determinize(t)
    assert isinstance(d, WFST)
    assert d.num_states == 0


@pytest.mark.parametrize("size", [HUB - 1, HUB, 4 * HUB])
@pytest.mark.parametrize("writes", [False, True])
def test_many_letters_enter_one_silent_chain(size, writes):
    chain = [(q, EPSILON, "y" if writes else EPSILON, q + 1, 1) for q in range(1, size + 1)]
    entries = [(0, x, x, 1 if writes else x + 1, x) for x in range(size)]
    t = WFST(TROPICAL, [*chain, *entries, (size + 1, "z", "Z", size + 2, 0)], [0], [size + 2])
    d = in_both_modes(t)
    assert outputs(d, [5, "z"]) == {(5, *"y" * size * writes, "Z"): size + 5 * writes}
    if size >= HUB:
        limits = Limits()
        table = TransducerDictTable(
            prepared_transducer(machine_of(t, "test", transducers=True), False, 1e-9, limits),
            limits,
            Pruning(),
        )
        while not table.is_finished:
            table.advance(10**6)
        assert table.work < 100 * size
