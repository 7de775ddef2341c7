import gc
import itertools
import math
import pickle
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, REAL, TROPICAL, BudgetExceeded, DivergentSum
from tests.support import SEMIRINGS, Languages, att, close, contents
from wfsa import (
    BACKOFF,
    EPSILON,
    WFSA,
    WFST,
    compose,
    intersect,
    read,
    relabel,
    total_weight,
    trim,
    write,
)
from wfsa._algorithms.compose import assembly, operands
from wfsa._algorithms.compose.product import _explore
from wfsa._core import machine_of

from .oracle import assert_relation, compiling, composition, relation, transducers


def assert_well_formed(t):
    """Trim, with distinct names, and with the arcs that the constructor would make of its arcs."""
    rebuilt = type(t)(t.semiring, t.arcs(), t.initial, t.final, states=t.states)
    assert trim(t).num_states == t.num_states == rebuilt.num_states
    assert contents(rebuilt) == contents(t)


def check_composition(t, u):
    both = compose(t, u)
    assert_relation(both, expected := composition(t, u))
    assert_well_formed(both)
    for (x, z), weight in list(expected.items())[:2]:
        assert close(both.weight(x, z), weight)
    return both


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@settings(max_examples=12)
@given(data=st.data())
def test_composition_against_enumeration_in_both_modes(ring, data, interpreted):
    t, u = data.draw(transducers(ring)), data.draw(transducers(ring, inputs="abc"))
    expected = contents(check_composition(t, u))
    with compiling(_explore, assembly._list_live, assembly._assemble):
        assert contents(compose(t, u)) == expected


def test_live_pairs_on_a_path_that_zigzags_through_their_numbers(each_mode):
    order = (1 + np.random.default_rng(0).permutation(60)).tolist()
    arcs = [(0, q, q) for q in order] + list(zip(order, [0] * 59, order[1:], strict=False))
    everything = WFSA(TROPICAL, [(0, x, 0) for x in range(61)], [0], [0])
    both = intersect(WFSA(TROPICAL, arcs, [0], [order[50]]), everything)
    assert {p for p, _ in both.states} == {0, *order[:51]}
    assert_well_formed(both)


@given(t=transducers(COUNTING), u=transducers(COUNTING, backoff=True))
def test_backoff_of_any_shape_on_the_right(t, u, each_mode):
    assert_relation(compose(t, u), composition(t, u))


@given(*[transducers(COUNTING, outputs=None, backoff=True)] * 2)
def test_backoff_of_any_shape_on_both_sides_of_an_intersection(a, b):
    assert_relation(intersect(a, b), composition(a, b))


@st.composite
def models(draw):
    """Acceptors in which each state backs off to one later state at most, as in an n-gram model."""
    arcs = [
        arc for arc in draw(transducers(COUNTING, outputs=None)).arcs() if arc[1] is not EPSILON
    ]
    arcs += [(p, BACKOFF, p + step, 5) for p in range(4) if (step := draw(st.integers(0, 2)))]
    return WFSA(COUNTING, arcs, [0], draw(st.dictionaries(st.integers(0, 5), st.integers(1, 3))))


@given(a=models() | transducers(COUNTING, outputs=None), b=models())
def test_chains_of_backoff_arcs(a, b, each_mode):
    for both in intersect(a, b), intersect(b, a):
        assert_relation(both, composition(a, b))
        assert_well_formed(both)


@given(transducers(COUNTING, backoff=True), st.text("abc", max_size=2))
def test_apply_and_weight_against_enumeration(t, word):
    outputs = {y: weight for (x, y), weight in relation(t).items() if x == tuple(word)}
    assert_relation(t.apply(word), {(y, y): weight for y, weight in outputs.items()})
    for y in (), ("a",), ("b", "a"), *outputs:
        assert t.weight(word, y) == outputs.get(y, 0)


@given(transducers(COUNTING, outputs=None), transducers(COUNTING))
def test_an_acceptor_stands_for_its_identity(a, t):
    for left, right in (a, t), (t, a), (a, a):
        check_composition(left, right)
        assert contents(left @ right) == contents(compose(left, right))


def test_epsilon_on_both_sides_counts_once():
    t, u = (
        WFST(LOG, [(0, "a", EPSILON, 1, 1)], [0], [1]),
        WFST(LOG, [(0, EPSILON, "x", 1, 2)], [0], [1]),
    )
    assert relation(compose(t, u)) == {(("a",), ("x",)): 3}


def test_epsilon_cycles_on_both_sides_count_once():
    t = WFST(RATIONAL, [(0, "a", EPSILON, 0, 0.5), (0, EPSILON, EPSILON, 0, 0.25)], [0], [0])
    u = WFST(RATIONAL, [(0, EPSILON, "x", 0, 0.25), (0, EPSILON, EPSILON, 0, 0.5)], [0], [0])
    assert compose(t, u).weight("aa", "x") == t.weight("aa", "") * u.weight("", "x") > 0
    assert total_weight(compose(t, u)) == 16
    with pytest.raises(DivergentSum, match="state 'loop'"):
        WFST(LOG, [("loop", EPSILON, EPSILON, "loop")], ["loop"], ["loop"]).weight("", "")


def test_labels_match_by_name_whatever_their_order():
    x, y = ("x",), None  # labels that do not sort are numbered as they come
    t = WFST(BOOLEAN, [(0, "a", x, 1), (0, "b", y, 1), (0, "c", 7, 1)], [0], [1])
    u = WFST(BOOLEAN, [(0, y, "Q", 1), (0, x, "P", 1)], [0], [1])
    larger = u | WFST.from_pairs(BOOLEAN, [("long", "word")])
    for right in u, larger:
        assert set(relation(compose(t, right))) == {(("a",), ("P",)), (("b",), ("Q",))}


def test_an_intersection_has_both_alphabets():
    a, b = WFSA.from_words(BOOLEAN, ["ab", "c"]), WFSA.from_words(BOOLEAN, ["ab", "dddd"])
    assert (a & b).alphabet == (b & a).alphabet == set("abcd")


@pytest.mark.parametrize("size", [9_999, 10_000])
def test_a_large_alphabet_is_not_extended(size):
    large = WFSA(BOOLEAN, [(0, 7, 0)], [0], [0], alphabet=range(size))
    both = large & WFSA.from_words(BOOLEAN, [[7], ["new"]])
    assert set(relation(both)) == {((7,), (7,))}
    assert both.alphabet - large.alphabet == ({"new"} if size < 10_000 else set())


@pytest.mark.parametrize("size", [46_339, 46_340])
def test_about_two_billion_possible_labels(size):
    a = WFSA(TROPICAL, [(0, 0, 1), (0, size - 1, 1)], [0], [1], alphabet=range(size))
    assert [arc[1:3] for arc in compose(a, a).arcs()] == [(0, 0), (size - 1, size - 1)]


def test_backoff_is_taken_only_where_nothing_matches():
    model = relabel(att("0 9 a 5; 0 1 phi 1; 1 9 a 2; 1 9 b 3; 9; 1 7"), {"phi": BACKOFF})
    words = WFSA.from_words(TROPICAL, ["a", "b", "c", ""])
    for both in intersect(words, model), intersect(model, words), compose(words, model):
        assert {x: w for (x, _), w in relation(both).items()} == {("a",): 5, ("b",): 4, (): 8}


def test_a_cycle_of_backoff_arcs_reads_nothing():
    model = WFSA(TROPICAL, [(0, BACKOFF, 1, 1), (1, BACKOFF, 0, -5), (1, "a", 2)], [0], [2])
    assert relation(intersect(model, WFSA.from_words(TROPICAL, ["a", "b"]))) == {(("a",),) * 2: 1}


def test_backoff_is_refused_where_it_is_not_followed():
    reads, writes = (WFST(LOG, [(0, *x, 1)], [0], [1]) for x in ([BACKOFF, "a"], ["a", BACKOFF]))
    for t, u in (reads, reads), (writes, reads), (WFST(LOG), writes):
        with pytest.raises(ValueError, match=r"compose .*BACKOFF"):
            compose(t, u)
    with pytest.raises(ValueError, match=r"apply .*BACKOFF"):
        writes.apply("a")


def test_arguments_of_the_wrong_kind():
    with pytest.raises(ValueError, match=r"compose .* LOG and REAL"):
        compose(WFST(LOG), WFST(REAL))
    with pytest.raises(TypeError, match="intersect takes a WFSA, not a WFST"):
        intersect(WFSA(LOG), WFST(LOG, [(0, "a", "b", 0)]))
    assert compose(WFST(LOG), WFST(LOG)).num_states == WFST(LOG).apply("a").num_states == 0


def test_weights_that_do_not_commute():
    ring, x, y = Languages(), frozenset("x"), frozenset("y")
    t = WFST(ring, [(0, "a", "a", 1, x), (1, "b", EPSILON, 2, y)], [0], [2])
    assert t.weight("ab", "a") == t.apply("ab").weight("a") == {"xy"}
    assert compose(t, WFSA.from_words(ring, ["a"])).weight("ab", "a") == {"xy"}
    behind_backoff = WFSA(ring, [(0, "a", 1), (1, BACKOFF, 2), (2, BACKOFF, 3, x)], [0], [3])
    for u in WFSA.from_words(ring, {"a": x}), behind_backoff:
        with pytest.raises(TypeError, match="Composition needs a commutative"):
            compose(t, u)


def test_sums_and_products_that_vanish_leave_nothing_behind():
    class ModSix:
        zero, one = 0, 1
        plus, times = staticmethod(lambda x, y: (x + y) % 6), staticmethod(lambda x, y: x * y % 6)

    two, three = (WFSA.from_words(ModSix(), {"a": weight}) for weight in (2, 3))
    t = WFST(RATIONAL, [(0, "a", "x", 1, 1), (0, "a", "y", 1, -1)], [0], [1])
    u = WFST(RATIONAL, [(0, "x", "b", 1), (0, "y", "b", 1)], [0], [1])
    assert (two & three).num_states == compose(t, u).num_states == 0


@pytest.mark.parametrize("weight", [1e-200, 1e200])
def test_floats_that_leave_their_range(weight):
    def backing_off(last):
        arcs = [(0, BACKOFF, 1, weight), (1, BACKOFF, 2, weight), *last]
        return WFSA(REAL, arcs, [0], {2: 1 / weight} if not last else [3])

    on_arc = WFSA(REAL, [(0, "a", 1, weight)], [0], [1])
    plain = WFSA.from_words(REAL, ["a", ""])
    cases = [
        (a, a) for a in (on_arc, WFSA(REAL, [], {0: weight}, [0]), WFSA(REAL, [], [0], {0: weight}))
    ]
    cases += [(plain, backing_off([])), (plain, backing_off([(2, "a", 3, 1 / weight)]))]
    for a, b in cases:
        with pytest.raises(FloatingPointError):
            intersect(a, b)
    with pytest.raises(FloatingPointError):
        WFST(REAL, [(0, "a", "b", 0, weight)], [0], [0]).weight("aa", "bb")
    dead_end = WFSA(REAL, [(0, "a", 1, weight)], [0], [0])
    assert (dead_end & on_arc).num_states == 0


@pytest.mark.parametrize("beam", [None, 1])
def test_costs_that_cancel_lose_no_digits(beam):
    huge, small = att("0 1 a 1e30; 1 2 b -1e30; 2"), att("0 1 a 1; 1 2 b; 2")
    with pytest.raises(FloatingPointError, match="cancel"):
        intersect(huge, small, beam=beam)
    model = relabel(att("0 1 phi 1e30; 1 2 phi 1; 2 3 a -1e30; 3"), {"phi": BACKOFF})
    assert intersect(model, att("0 1 a 2; 1"), beam=beam).weight("a") == 3


def cycle(size, ring=TROPICAL):
    states = np.arange(size)
    return WFSA.from_arrays(ring, states, ["a"] * size, (states + 1) % size, initial=[0], final=[0])


@pytest.mark.parametrize("beam", [None, 1])
@pytest.mark.parametrize("limit", [{"max_memory": "1M"}, {"timeout": 0}])
def test_limits(limit, beam):
    a = cycle(3001) + WFSA.from_words(TROPICAL, ["b"])
    with pytest.raises(BudgetExceeded, match="Composition stopped") as caught:
        compose(a, cycle(3000), beam=beam, **limit)
    assert caught.value.limit in limit


@pytest.mark.parametrize("sizes", [(1, 1), (63, 65), (17, 241)])
def test_products_around_the_first_buffers(sizes, each_mode):
    both = cycle(sizes[0]) & cycle(sizes[1])
    assert both.num_states == both.num_arcs == math.prod(sizes)


def test_one_state_with_many_arcs_in_a_new_order(each_mode):
    size = 300
    t = WFST(TROPICAL, [(0, i * 7 % size, i, 1, i) for i in range(size)], [0], [1])
    both = compose(t, WFST(TROPICAL, [(0, i, -i, 1) for i in range(size)], [0], [1]))
    assert [arc[1:3] for arc in both.arcs()] == sorted((i * 7 % size, -i) for i in range(size))


def test_names_do_not_nest_without_bound(tmp_path):
    a = b = s = WFSA(TROPICAL, [(0, "a", 0, 1)], [0], [0])
    assert list((s & s & s).states) == [((0, 0), 0)]
    for _ in range(1000):
        a = a & s
    for _ in range(40):
        b = b & b
    write(a, tmp_path / "a.json")
    for copy in a, pickle.loads(pickle.dumps(a)), read(tmp_path / "a.json"):
        assert [arc[-1] for arc in copy.arcs()] == [1001]
    assert len(repr(a.states)) < 1000 > len(repr(b.states))


def test_the_larger_operand_is_prepared_once_and_then_let_go(monkeypatch):
    sorted_sizes, with_keys = [], operands.sorted_by

    def spy(operand, keys, limits):
        sorted_sizes.append(len(keys))
        return with_keys(operand, keys, limits)

    monkeypatch.setattr(operands, "sorted_by", spy)
    large = WFST.from_pairs(TROPICAL, [([i], [-i]) for i in range(100)])
    for i in range(3):
        assert compose(large, WFSA.from_words(TROPICAL, [[-i], ["new"]])).weight([i], [-i]) == 0
    assert sorted_sizes == [100, 2, 2, 2]
    machine = weakref.ref(machine_of(large, "", transducers=True))
    del large
    gc.collect()
    assert machine() is None


@pytest.mark.parametrize("ring", [TROPICAL, BOOLEAN, RATIONAL], ids=str)
@pytest.mark.parametrize("count", [300, 17_000])
def test_word_lists_meet_in_their_common_words_whether_or_not_they_fit_the_cache(
    ring, count, each_mode
):
    def listed(numbers):
        arcs = [arc for n in numbers for arc in [(0, n, (n, 1), value(n)), ((n, 1), "a", (n, 2))]]
        return WFSA(ring, arcs, [0], [(n, 2) for n in numbers])

    def value(n):
        return True if ring is BOOLEAN else 1 + n % 5

    many, few = listed(range(count)), listed(range(count - 280, count + 280, 7))
    for both in intersect(many, few), intersect(few, many):
        common = range(count - 280, count, 7)
        assert both.num_arcs == 2 * len(common)
        for n in common:
            assert both.weight((n, "a")) == ring.times(value(n), value(n))


def backoff_chain(length):
    """State i loops on letter i, and backs off to the next."""
    arcs = [(i, i, i, 1) for i in range(length + 1)]
    arcs += [(i, BACKOFF, i + 1, 1) for i in range(length)]
    return WFSA(TROPICAL, arcs, [0], range(length + 1))


@pytest.mark.parametrize("beam", [None, 1e9])
def test_a_long_chain_of_backoff_arcs_takes_linear_time(beam, compiled):
    chain, letters = backoff_chain(40_000), WFSA.from_words(TROPICAL, np.arange(40_001)[:, None])
    for both in (chain, letters), (letters, chain):
        assert intersect(*both, beam=beam).weights([[0], [123], [40_000]]) == [1, 124, 40_001]
    everything = WFSA(TROPICAL, [(0, i, 0) for i in range(40_001)], [0], [0])
    for other, limit in itertools.product(
        [everything, chain], [{"timeout": 0.05}, {"max_memory": "30M"}]
    ):
        with pytest.raises(BudgetExceeded):
            intersect(chain, other, beam=beam, **limit)


@pytest.mark.parametrize("length", [1414, 1415])
def test_two_long_chains_of_backoff_arcs_on_either_side_of_being_spelled_out(length, compiled):
    def chain(weight):
        arcs = [(i, BACKOFF, i + 1, weight) for i in range(length)]
        return WFSA(
            TROPICAL,
            [*arcs, (5, "a", length), (length, "a", length), (9, "b", length)],
            [0],
            [length],
        )

    assert (chain(1) & chain(2)).weights(["a", "ba", "", "ab"]) == [15, 27, 3 * length, math.inf]
