import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from semiring import BOOLEAN, COUNTING, LOG, REAL, TROPICAL, Matrix
from tests.support import SEMIRINGS, assert_same_weights, att, automata, contents
from wfsa import EPSILON, WFSA, trim


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(st.data())
def test_weights_survive_trimming_and_pickling(ring, data):
    a = data.draw(automata(ring, epsilon=True))
    assert_same_weights(a, a, 3)
    copy = pickle.loads(pickle.dumps(trim(a)))
    assert contents(copy) == contents(trim(a))
    assert_same_weights(copy, a, 3)


@given(a=automata(BOOLEAN, max_states=7))
def test_trim_keeps_just_the_useful_states(a, each_mode):
    import networkx

    graph = networkx.DiGraph([(p, q) for p, _, q, _ in a.arcs()])
    graph.add_edges_from([*(("in", q) for q in a.initial), *((q, "out") for q in a.final)])
    assert set(trim(a).states) == networkx.descendants(graph, "in") & networkx.ancestors(
        graph, "out"
    )


def test_any_hashable_names():
    arcs = [((0, 1), None, "end", 2.0), ("end", frozenset("x"), None)]
    a = WFSA(TROPICAL, arcs, {(0, 1): 1}, [None])
    assert a.weight([None, EPSILON, frozenset("x")]) == 3
    assert a.weight(["unknown"]) == math.inf
    assert a.alphabet == {None, frozenset("x")}
    assert list(a.arcs("end")) == [("end", frozenset("x"), None, 0.0)]
    assert repr(a) == "<WFSA over TROPICAL: 3 states, 2 arcs, 2 letters, deterministic>"


def test_it_is_immutable():
    weights = np.array([1.0])
    a = WFSA.from_arrays(TROPICAL, [0], ["a"], [1], weights, initial=[0], final=[1])
    weights[0] = 9
    assert a.weight("a") == 1
    with pytest.raises(TypeError):
        a.final[0] = 1
    with pytest.raises(AttributeError):
        a.num_states = 5


@pytest.mark.parametrize(
    ("ring", "total"), [(TROPICAL, 1), (REAL, 3), (LOG, -math.log(math.e**-1 + math.e**-2))]
)
def test_parallel_arcs_are_added(ring, total):
    a = att("0 1 a 1; 0 1 a 2; 1", ring)
    assert a.num_arcs == 1
    assert a.weight("a") == pytest.approx(total)


def test_arcs_that_cancel_or_weigh_zero_are_no_arcs():
    assert att("0 1 a 1; 0 1 a -1; 0 1 b 0; 1", REAL).num_arcs == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 a; 1 1 a; 1", True),
        ("0 1 a; 0 2 a", False),
        ("0 1 <eps>", False),
        ("0 1 a; 0 1 b", True),
    ],
)
def test_is_deterministic(text, expected):
    assert att(text).is_deterministic == expected


def test_from_words():
    a = WFSA.from_words(COUNTING, ["ab", "", "ab", ("a",)], weights=[1, 5, 2, 7])
    assert [a.weight(word) for word in ("", "a", "ab", "b")] == [5, 7, 3, 0]
    assert WFSA.from_words(TROPICAL, {"cat": 1.5}).weight("cat") == 1.5


def test_from_arrays():
    columns = np.array([[1, 0], [7, 0], [2, 1]])
    a = WFSA.from_arrays(BOOLEAN, *columns, initial=[0], final=[2], epsilon=0, num_states=9)
    assert (a.weight([7]), a.num_states, a.alphabet) == (True, 9, {7})


def test_matrices_both_ways():
    a = att("0 1 a 2; 1 1 a 3; 1 0 b 0; 1 4")
    assert a.matrix("a") == Matrix(TROPICAL, [[math.inf, 2], [math.inf, 3]])
    b = WFSA.from_matrices(TROPICAL, {x: a.matrix(x) for x in "ba"}, [0, math.inf], {1: 4})
    assert contents(b) == contents(a)


def test_a_stored_zero_of_a_sparse_matrix_is_a_free_arc():
    m = sparse.coo_array(([0.0, 5.0, 3.0], ([0, 1, 1], [1, 2, 2])), shape=(3, 3))
    assert WFSA.from_matrices(TROPICAL, {"a": m}, {0: 0}, {2: 0}).weight("aa") == 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: WFSA(REAL, [(0, 1)]), r"an arc is \(source, label, target\)"),
        (lambda: WFSA(REAL, [(0, ["a"], 1)]), "hashable"),
        (lambda: WFSA(REAL, initial="q0"), r"such as \['q0'\]"),
        (lambda: WFSA(REAL, final={"q": "1"}), "final state 'q'"),
        (lambda: WFSA.from_words(REAL, "word"), "collection of words"),
        (lambda: WFSA.from_arrays(REAL, [0], [1, 2], [0]), "equally long"),
        (lambda: WFSA.from_arrays(REAL, [0.5], [1], [0]), "integer state numbers"),
        (lambda: WFSA.from_arrays(REAL, [0], [1], [10**15]), "holds state"),
        (lambda: WFSA.from_arrays(REAL, [0], [1], [2], [np.nan]), r"arc 0, \(0, 1, 2\)"),
        (lambda: WFSA.from_matrices(REAL, {"a": [[1]]}, [1, 0], [1]), "sizes are"),
        (lambda: trim("a.att"), "wfsa.read"),
    ],
)
def test_bad_input_is_explained(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_a_word_is_never_rejected_by_underflow():
    with pytest.raises(FloatingPointError, match="underflows"):
        att("0 0 a 0.5; 0", REAL).weight("a" * 2000)
    assert att("0 1 a 1; 0 2 a -1; 1; 2", REAL).weight("a") == 0
