"""Arcs as arrays, in and out, and the arrays of other libraries as columns and words."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import (
    BOOLEAN,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    BudgetExceeded,
    expectation,
    k_best,
)
from tests.support import contents
from tests.wfsa.algorithms.oracle import transducers
from wfsa import BACKOFF, EPSILON, WFSA, WFST, convert, relabel, total_weight


@pytest.fixture(params=["numpy", "pandas", "torch", "tensor entries"])
def array(request):
    if request.param == "numpy":
        return np.array
    if request.param == "pandas":
        series = pytest.importorskip("pandas").Series
        return lambda values: series(values, index=range(len(values) + 10, 10, -1))
    tensor = pytest.importorskip("torch").tensor
    return tensor if request.param == "torch" else lambda values: list(tensor(values))


def rows(arrays):
    """The arcs, by name."""
    *columns, weights = (column.tolist() for column in arrays[: len(arrays) // 2 + 1])
    states, *letters = arrays[len(arrays) // 2 + 1 :]
    names = [
        [table[i] for i in x] for table, x in zip([states, *letters, states], columns, strict=True)
    ]
    return list(zip(*names, weights, strict=True))


@pytest.mark.parametrize("ring", [BOOLEAN, LOG, RATIONAL], ids=str)
@given(data=st.data(), outputs=st.sampled_from([None, [3, "x", (1, 2)]]))
def test_arrays_are_the_arcs_and_build_them_again(ring, data, outputs):
    a = data.draw(transducers(ring, inputs="ba", outputs=outputs, backoff=True))
    for b in a, WFSA(ring, [("s", x, "s") for x in "cba"], ["s"], ["s"]) @ a:
        arrays = pickle.loads(pickle.dumps(b.to_arrays()))
        assert rows(arrays) == list(b.arcs())
        for some in (b.states[:1], b.states[::-1]):
            assert rows(b.to_arrays(*some)) == list(b.arcs(*some))
        again = type(b).from_arrays(ring, **arrays._asdict(), initial=b.initial, final=b.final)
        assert contents(again) == contents(b.with_weights(arrays.weights)) == contents(b)
        assert list(again.arcs()) == list(b.arcs())


@pytest.mark.parametrize("ring", [BOOLEAN, LOG, RATIONAL], ids=str)
def test_arrays_cannot_change_the_automaton(ring):
    a, t = WFSA(ring, [(0, "a", 1), (0, "b", 1)]), WFST(ring, [(0, "a", "x", 1)])
    for column in *a.to_arrays(), *a.to_arrays(0), *t.to_arrays():
        if isinstance(column, np.ndarray):
            with pytest.raises(ValueError, match="read-only"):
                column[0] = column[-1]
            with pytest.raises(ValueError, match="WRITEABLE"):
                column.flags.writeable = True
    assert np.shares_memory(a.to_arrays().targets, a.to_arrays(0).targets)


def test_new_weights_are_copied_and_checked():
    a, weights = WFSA(REAL, [(0, "a", 1), (0, "b", 1)], {0: 2}, [1]), np.array([3.0, 4.0])
    b = a.with_weights(weights)
    weights[0] = 0
    assert (a.weights(["a", "b"]), b.weights(["a", "b"])) == ([2, 2], [6, 8])
    for bad, message in [
        (weights, r"arc 0, \(0, 'a', 1\).*would remove"),
        ([1, math.nan], r"arc 1, \(0, 'b', 1\).*NaN"),
        ([1], "2 arcs but 1 weights"),
        (np.ones((2, 1)), "one dimension"),
    ]:
        with pytest.raises(ValueError, match=message):
            a.with_weights(bad)
    assert WFSA.from_arrays(REAL, [0, 0], "ab", [1, 1], weights).num_arcs == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label_names": ["a"]}, "numbers below"),
        ({"state_names": "pp"}, "distinct"),
        ({"state_names": "p"}, "must be from 2"),
        ({"state_names": "pq", "num_states": 3}, "2 states have names"),
        ({"state_names": "pq", "final": ["r"]}, "'r' is initial or final"),
    ],
)
def test_names_that_do_not_fit(options, message):
    with pytest.raises(ValueError, match=message):
        WFSA.from_arrays(LOG, [0], [1], [1], **options)


def test_weights_that_are_tuples_may_be_rows():
    a = WFSA.from_arrays(
        expectation(), [0, 0], "ab", [1, 1], np.array([[1, 2], [3, 4]]), initial=[0], final=[1]
    )
    assert total_weight(a) == (4, 6)
    assert a.with_weights(a.to_arrays().weights[::-1]).weight("a") == (3, 4)


def test_a_chain_of_scores():
    p = np.array([[0.1, 0.2, 0.7], [0.5, 0.25, 0.25]])
    for ring, expected in (
        (LOG, -np.log(p)),
        (TROPICAL, -np.log(p)),
        (MAX_PLUS, np.log(p)),
        (REAL, p),
    ):
        a = WFSA.from_scores(ring, np.log(p), "cab")
        assert [arc[:3] for arc in a.arcs()] == [(i, x, i + 1) for i in (0, 1) for x in "cab"]
        assert a.to_arrays().weights == pytest.approx(expected.ravel())
        assert a.weight("bc") == pytest.approx(ring.times(expected[0, 2], expected[1, 0]))
    masked = WFSA.from_scores(LOG, [[-1, -math.inf, -2, -3]], [BACKOFF, "b", EPSILON, "a"])
    assert list(masked.arcs()) == [(0, EPSILON, 1, 2), (0, "a", 1, 3), (0, BACKOFF, 1, 1)]
    assert total_weight(WFSA.from_scores(REAL, [], "ab")) == 1


@pytest.mark.parametrize(
    ("scores", "labels", "message"),
    [
        ([[0, 0], [0, math.nan]], "ab", "'b' in row 1 is nan"),
        ([[math.inf, 0]], "ab", "'a' in row 0 is inf"),
        ([[0, 0]], "abc", "shape"),
        ([0, 0], "ab", "shape"),
        ([[0, 0]], "aa", "of its own"),
    ],
)
def test_scores_that_make_no_chain(scores, labels, message):
    with pytest.raises(ValueError, match=message):
        WFSA.from_scores(LOG, scores, labels)


def test_any_array_is_a_column(array):
    columns = [0, 1, 1], [7, 0, 8], [1, 2, 2], [0.5, 1.0, 2.0]
    ends = {"initial": [0], "final": [2]}
    a = WFSA.from_arrays(LOG, *columns, **ends)
    assert contents(
        WFSA.from_arrays(LOG, *map(array, columns), initial=array([0]), final=array([2]))
    ) == contents(a)
    assert contents(WFSA(LOG, zip(*map(array, columns), strict=True), **ends)) == contents(a)
    assert contents(a.with_weights(array(columns[3]))) == contents(a)
    columns = columns[0], columns[1], *columns[1:]
    t = WFST.from_arrays(LOG, *map(array, columns), **ends, epsilon=next(iter(array([0]))))
    assert t.weight([7], [7]) == 1.5
    assert WFST(LOG, zip(*map(array, columns), strict=True), **ends).weight([7, 8], [7, 8]) == 2.5
    assert WFSA.from_scores(LOG, [[-1.0, -2.0]], array([7, 8])).weight([8]) == 2
    assert list(WFSA(LOG, states=array([4, 3]), alphabet=array([5])).alphabet) == [5]


def test_any_array_is_a_word(array):
    word, other = array([7, 8]), array([9])
    a = WFSA.from_words(LOG, [word, other], weights=array([0.5, 2.0]))
    assert a.weights([[7, 8], word, other]) == [0.5, 0.5, 2.0]
    assert relabel(a, {7: next(iter(other))}).weight([9, 8]) == 0.5
    t = WFST.from_pairs(LOG, [(word, other)])
    assert t.weight([7, 8], [9]) == t.weight(word, other) == t.apply(word).weight(other) == 0


def test_tables_of_pandas_and_torch():
    pandas, torch = pytest.importorskip("pandas"), pytest.importorskip("torch")
    for table in pandas.DataFrame, torch.tensor:
        a = WFSA.from_words(BOOLEAN, table([[5, 6], [7, 8]]))
        assert a.weights(table([[7, 8], [0, 1]])) == [True, False]
        assert WFSA(BOOLEAN, table([[0, 5, 1]]), [0], [1]).weight([5])
        assert WFSA.from_matrices(REAL, {"a": table([[0.5]])}, [1], [1]).weight("aa") == 0.25
        assert WFSA.from_scores(LOG, table([[-1.0, -2.0]]), "ab").weight("b") == 2
        with pytest.raises(ValueError, match="one dimension"):
            a.weight(table([[5, 6]]))
    with pytest.raises(TypeError, match="cannot name"):
        a.weight(list(torch.tensor([[5], [6]])))
    learned = torch.tensor([[-1.0, -2.0]], dtype=torch.bfloat16, requires_grad=True)
    assert WFSA.from_scores(LOG, learned, "ab").with_weights(learned[0]).weight("b") == -2


@pytest.mark.parametrize("limit", [{"timeout": 0.05}, {"max_memory": "2M"}])
def test_limits_hold_on_a_word_without_end(limit):
    t = WFST.from_pairs(LOG, [("a", "b")])
    for call in t.apply, WFSA.from_words(LOG, ["a"]).weight, lambda x, **o: t.weight("a", x, **o):
        with pytest.raises(BudgetExceeded):
            call(itertools.repeat(EPSILON if "timeout" in limit else "a"), **limit)


@pytest.mark.parametrize("names", [{"b": 1, "a": 0}, {"a", "b"}, {0: "a", 1: "b"}])
def test_names_whose_order_is_not_that_of_their_numbers(names):
    builders = [
        lambda x: WFSA.from_scores(LOG, [[-1.0, -2.0]], x).weight("b") == 2,
        lambda x: WFSA.from_arrays(LOG, [0], [1], [0], label_names=x).to_arrays().labels[0] == 2,
        lambda x: next(WFSA.from_arrays(LOG, [1], [7], [0], state_names=x).arcs())[0] == "b",
    ]
    vocabulary = {"b": 1, "a": 0}
    for build in builders:
        with pytest.raises(TypeError, match="order of their numbers"):
            build(names)
        assert build(sorted(vocabulary, key=vocabulary.get))
        assert build({"a": 0, "b": 1})


def test_scores_in_a_semiring_that_gives_them_no_meaning():
    with pytest.raises(TypeError, match="over LOG, and `convert`"):
        WFSA.from_scores(k_best(2), [[-1.0]], "a")
    a = convert(WFSA.from_scores(LOG, [[-1.0]], "a"), k_best(2), weight=lambda cost: (cost,))
    assert a.weight("a") == (1.0,)


@pytest.mark.parametrize("weight", [1.0, np.array(1.0)])
def test_one_weight_is_not_one_for_each_arc(weight):
    with pytest.raises(TypeError, match="for each arc"):
        WFSA(LOG, [(0, "a", 0)]).with_weights(weight)
